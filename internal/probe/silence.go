package probe

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/validate"
)

// followUpWait bounds the wait for the one request that asks what became of the others.
const followUpWait = time.Second

// explainSilence says why requests went unanswered. The specific findings rank
// above what BGP has to say, the general ones below.
func (r *run) explainSilence(ctx context.Context) (specific, general []explain.Finding) {
	e := &r.evidence
	answered := e.passed + e.failed
	switch {
	case r.plan.via == "":
		return nil, nil
	case r.ReplyMode == ReplyNone && e.lost == 0:
		return nil, []explain.Finding{localFinding(validate.NotValidated, "", "no reply was asked for, so nothing was validated")}
	case e.lost == 0 && answered == 0:
		return nil, []explain.Finding{localFinding(validate.NoReply, "", "the probe was stopped before any reply came")}
	case e.lost == 0:
		return nil, nil
	case e.sendError != nil:
		return []explain.Finding{r.sendFinding(e.sendError)}, nil
	case e.icmp != nil && answered == 0:
		return []explain.Finding{r.icmpFinding(e.icmp)}, nil
	case e.icmp != nil:
		return []explain.Finding{r.icmpFinding(e.icmp), r.lossFinding(answered)}, nil
	case e.late == e.lost:
		return []explain.Finding{localFinding(validate.NoReply, "", "%d replies came only after the time-out of %s; raise it with -W", e.late, time.Duration(r.Timeout))}, nil
	case answered > 0:
		return []explain.Finding{r.lossFinding(answered)}, nil
	}
	return r.followUp(ctx)
}

func (r *run) sendFinding(err error) explain.Finding {
	pe := r.plan.to.PE
	switch {
	case errors.Is(err, errOverMTU) || errors.Is(err, syscall.EMSGSIZE):
		return localFinding(validate.MTUTooSmall, "ip link show", "a request of %d octets cannot leave this host: %v", r.evidence.lastLost.size, err)
	case errors.Is(err, syscall.EPERM):
		return localFinding(validate.TunnelDropped, "nft list ruleset; iptables-save", "a firewall on this host drops the requests to %s", pe)
	case r.plan.via == MPLS:
		return localFinding(validate.PortDown, "ip link show", "the kernel refused to send the requests: %v", err)
	}
	return noUnderlayRoute(pe)
}

func (r *run) icmpFinding(a *answer) explain.Finding {
	from := a.From.Addr()
	f := explain.Finding{Code: validate.NoUnderlayRoute, Where: explain.Remote, Node: from, Next: "ip route get " + r.plan.to.PE.String()}
	switch {
	case a.Fault == transport.TooBig:
		f.Code, f.Next, f.Message = validate.MTUTooSmall, "ip link show", fmt.Sprintf("%s cannot pass the requests on: its MTU is %d", from, a.MTU)
	case a.Fault == transport.TimeExceeded:
		f.Code, f.Message = validate.PathBroken, fmt.Sprintf("the TTL ran out at %s: it is too low, or the underlay has a loop", from)
	case a.Fault == transport.Unreachable:
		f.Message = fmt.Sprintf("%s reports that %s is unreachable", from, r.plan.to.PE)
		if from == r.plan.source {
			f.Where = explain.Local
		}
	case r.plan.via == VXLAN && !r.requestOf(a).plain:
		f.Code, f.Next = validate.TunnelDropped, "ss -ulpn; nft list ruleset"
		f.Message = fmt.Sprintf("%s refuses UDP port %d: no VXLAN device there is up, or a firewall rejects it", from, r.plan.port)
	default:
		f.Code, f.Next = validate.NoResponder, "systemctl status lsp-ping"
		f.Message = fmt.Sprintf("%s is reachable, but nothing there listens on UDP port %d", from, r.options.Port)
	}
	return f
}

// lossFinding tells the loss of whole flows, which points to one ECMP branch, from other loss.
func (r *run) lossFinding(answered int) explain.Finding {
	alive := make([]bool, r.Flows)
	var deadHops []string
	for _, hop := range r.plan.hops {
		if !slices.ContainsFunc(r.requests, func(req *request) bool { return req.answered && req.hop.gateway == hop.gateway }) &&
			slices.ContainsFunc(r.requests, func(req *request) bool { return req.lost && req.hop.gateway == hop.gateway }) {
			deadHops = append(deadHops, hop.gateway.String())
		}
	}
	for _, req := range r.requests {
		alive[req.flow] = alive[req.flow] || req.answered
	}
	f := localFinding(validate.PacketLoss, r.command("trace")+" --multipath", "%d of %d requests got no reply", r.evidence.lost, r.evidence.lost+answered)
	if dead := len(slices.DeleteFunc(alive, func(a bool) bool { return a })); len(deadHops) > 0 {
		f.Message += fmt.Sprintf(": all that left towards %v", deadHops)
	} else if dead > 0 {
		f.Message += fmt.Sprintf(": %d of %d flows lost all, which points to a broken ECMP branch", dead, r.Flows)
	} else {
		f.Message += ": the path loses packets, or the responder's rate limit was reached"
	}
	return f
}

// followUp asks the PE over plain UDP, under the number of a lost request. That
// tells a dead PE from a broken path, and the agent there knows if it saw the request.
func (r *run) followUp(ctx context.Context) (specific, general []explain.Finding) {
	p := r.plan
	silent := localFinding(validate.NoReply, r.command("trace"),
		"no reply came: the PE is down or cut off, a firewall drops the probes, or its agent does not admit %s (responder.allow)", p.source)
	var admitted bool
	r.withKernel(func(v *validate.Validator) {
		admitted = p.to.PE.IsValid() && r.admissionFor(&r.Spec).accepts(p.to.PE, v.FIB)
	})
	if p.via == UDP || !admitted || p.to.PE.Is4() != p.source.Is4() || ctx.Err() != nil {
		return nil, []explain.Finding{silent}
	}
	lost := r.evidence.lastLost
	*lost = request{sequence: lost.sequence, hop: lost.hop, ttl: fullTTL, plain: true, lost: true}
	if evi, ok := (eviRef{}).fecFor(p.service); ok && r.Kind != EVI {
		lost.fecs = slices.Insert(slices.Clone(p.fecs), len(r.outer), evi)
	}
	var a *answer
	if r.awaitTurn(ctx) && r.send(lost) == nil {
		a = r.await(ctx, lost, min(time.Duration(r.Timeout), followUpWait))
	}
	switch {
	case a == nil:
		return nil, []explain.Finding{silent}
	case a.Fault != transport.NoFault:
		return []explain.Finding{r.icmpFinding(a)}, nil
	}
	specific = remoteFindings(a)
	if slices.ContainsFunc(specific, func(f explain.Finding) bool { return f.Code == validate.TunnelDropped }) {
		return specific, nil
	}
	return specific, []explain.Finding{localFinding(validate.PathBroken, r.command("trace"),
		"%s answers over plain UDP, but the requests sent by %s do not reach its agent", p.to.PE, p.via)}
}
