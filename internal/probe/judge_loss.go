package probe

import (
	"errors"
	"slices"
	"syscall"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/transport"
)

// losses says why requests went unanswered.
func (j judgement) losses() []finding.Finding {
	p := j.plan
	lost := j.lostInNetwork()
	switch {
	case p.via == "":
		return nil
	case p.agentless != nil:
		return j.agentlessLosses()
	case len(lost) > 0:
		return j.explainLoss(lost)
	case p.question.ReplyMode == ReplyNone:
		return here(finding.ProbeNoReplyWanted())
	case j.passed+j.failed+len(j.seen) == 0 && !j.wasOverLimit():
		return here(finding.ProbeStopped())
	case j.losesAtRandom():
		return []finding.Finding{j.randomLoss(nil)}
	}
	return j.returnLosses()
}

func here(fault finding.Fault) []finding.Finding { return []finding.Finding{fault.At(finding.Local)} }

func (j judgement) wasOverLimit() bool {
	return j.overLimit > 0 || j.isLimited() && len(j.lost) > 0
}

// isLimited reports whether silence may be the responder's doing.
func (j judgement) isLimited() bool {
	return j.responderDrops || j.followUp != nil && j.followUp.fate == overLimit
}

// lostInNetwork returns the lost requests, less those that the responder's limit may have cost.
func (j judgement) lostInNetwork() []*request {
	requests := slices.Clone(j.lost)
	for _, flow := range j.flows {
		if flow.last.fate == lost {
			requests = append(requests, flow.last)
		}
	}
	return slices.DeleteFunc(requests, func(req *request) bool { return j.isLimited() && isSilent(req) })
}

func (j judgement) explainLoss(lost []*request) (found []finding.Finding) {
	if i := slices.IndexFunc(lost, wasNotSent); i >= 0 {
		found = here(j.sendFault(lost[i]))
	} else if i := slices.IndexFunc(lost, drewICMP); i >= 0 {
		found = append(found, j.icmpFinding(lost[i]))
	}
	switch {
	case j.late == len(lost) && found == nil:
		return here(finding.ProbeRepliesLate(j.late, j.plan.question.Timeout.Std()))
	case j.passed+j.failed > 0:
		return append(found, j.placeLoss(lost))
	case found != nil:
		return found
	}
	return j.explainSilence()
}

func (j judgement) sendFault(req *request) finding.Fault {
	pe := j.plan.pe()
	if narrow, ok := errors.AsType[*mtuError](req.sendError); ok {
		return finding.ProbeOverMTU(req.sentSize, narrow.need, narrow.link, narrow.link.MTU)
	}
	switch err := req.sendError; {
	case errors.Is(err, syscall.EMSGSIZE):
		return finding.ProbeTooLarge(req.sentSize)
	case errors.Is(err, syscall.EPERM):
		return finding.ProbeFiltered(pe)
	case errors.Is(err, transport.ErrQueueFull), errors.Is(err, syscall.ENOBUFS):
		return finding.ProbeQueueFull(pe)
	case errors.Is(err, syscall.ENETUNREACH), errors.Is(err, syscall.EHOSTUNREACH),
		errors.Is(err, syscall.EINVAL), errors.Is(err, syscall.EACCES): // a blackhole and a prohibit route
		if j.plan.via != MPLS {
			return finding.ProbeNoUnderlayRoute(pe)
		}
	}
	return finding.ProbeRefusedByKernel(req.sendError.Error())
}

func (j judgement) icmpFinding(req *request) finding.Finding {
	p, from := j.plan, req.icmp.From.Addr()
	switch fault := req.icmp.Fault; {
	case fault == transport.TooBig:
		return finding.ProbeRouterMTU(from, req.icmp.MTU).On(from)
	case fault == transport.TimeExceeded:
		return finding.ProbeTTLExpired(from, p.pe()).On(from)
	case fault == transport.Unreachable && from == p.from.Source:
		return finding.ProbeReportedUnreachable(from, p.pe()).At(finding.Local)
	case fault == transport.Unreachable:
		return finding.ProbeReportedUnreachable(from, p.pe()).On(from)
	case p.via.isTunnel() && !req.direct:
		return finding.ProbeTunnelPortClosed(from, int(p.tunnelPort)).On(from)
	}
	return finding.ProbeNoAgent(from, int(p.echoPort)).On(from)
}

// followUpFindings are what the PE says over plain UDP, when nothing else has reached it.
func (j judgement) followUpFindings() []finding.Finding {
	if j.followUp == nil || j.followUp.reply == nil || j.passed+j.failed > 0 {
		return nil
	}
	return causesIn(j.followUp.reply)
}

// explainSilence is for a PE of which no request got an answer.
func (j judgement) explainSilence() []finding.Finding {
	p, asked := j.plan, j.followUp
	switch {
	case j.wayBack.came:
		return here(finding.ProbeOnlyCopies(p.pe(), finding.Return, p.traceCommand()))
	case asked == nil || asked.reply == nil && asked.icmp == nil:
		return here(finding.ProbeSilence(p.from.Source, p.traceCommand()))
	case asked.reply == nil:
		return []finding.Finding{j.icmpFinding(asked)}
	case finding.Has(j.followUpFindings(), finding.TunnelDropped):
		return nil
	}
	return here(finding.ProbeOnlyPlainUDP(p.pe(), string(p.via), finding.Forward, p.traceCommand()))
}

func (j judgement) agentlessLosses() []finding.Finding {
	p := j.plan
	switch {
	case j.echoes.underlay == echoLost:
		return here(finding.ProbeAgentlessSilent(p.pe()))
	case j.echoes.tunnel == echoLost:
		return here(finding.ProbeAgentlessTunnel(p.pe(), p.agentless.address, p.service, p.agentless.svi))
	}
	return nil
}
