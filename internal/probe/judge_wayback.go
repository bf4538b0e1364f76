package probe

import (
	"fmt"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// refusedCopy is why the PE cannot send anything back through its tunnel.
func (j judgement) refusedCopy() []finding.Finding {
	if j.wayBack.refused == nil {
		return nil
	}
	reply := j.wayBack.refused.reply
	if found := causesIn(reply); len(found) > 0 {
		return found
	}
	return []finding.Finding{finding.ProbeNoRoomForCause().On(reply.From.Addr())}
}

// wayBackFaults judges the copies that the PE did send, and the size of its replies.
func (j judgement) wayBackFaults() []finding.Finding {
	p, w := j.plan, &j.wayBack
	for _, req := range j.delivered {
		if a := req.reply; p.question.CopyPad && a != nil && a.FragmentSize > 0 {
			return here(finding.ProbeReplyFragmented(p.pe(), finding.Return, a.size(), a.FragmentSize))
		}
	}
	if !w.isLost() {
		return nil
	}
	header := w.sent.reply.message.ReturnPath
	vni := bgpview.VNIService(header.VNI)
	switch {
	case w.smallWorks:
		return here(finding.ProbeLargeCopyLost(p.pe(), finding.Return, w.sent.sentSize))
	case w.dropped.OnUnderlay:
		return here(finding.ProbeCopyDropped(p.pe(), vni, finding.Return, p.tunnel.Device))
	}
	return []finding.Finding{finding.ProbeCopyLost(p.pe(), vni, finding.Return, describeCopy(header)).On(p.pe())}
}

func describeCopy(header echo.ReturnPath) string {
	text := fmt.Sprintf("from %s to UDP port %d", header.Address, header.Port)
	if header.TTL != 0 {
		text += fmt.Sprintf(", with a TTL of %d", header.TTL)
	}
	return text
}

// wayBackNotChecked says why a success does not speak for the tunnel from the PE to here, or nothing if it does.
func (j judgement) wayBackNotChecked() string {
	p := j.plan
	switch {
	case j.verdict == nil || p.via == UDP || !p.question.Kind.isTenants() || j.wayBack.came:
		return ""
	case !p.testsWayBack() || j.plain:
		return "the way back"
	case !j.wayBack.watched:
		return "the way back (seeing it takes CAP_NET_RAW)"
	case !j.verdict.message.ReturnPath.Present && j.verdict.message.HasDiagnosis():
		return "the way back (the PE's agent is too old to test it)"
	case p.question.Size != 0:
		return "the way back (the size leaves no room to test it)"
	}
	return "the way back (the PE did not test it)"
}

// returnSizeNotChecked is for a responder that copies the padding, but not the room for its diagnosis.
func (j judgement) returnSizeNotChecked() string {
	if len(j.delivered) == 0 || !j.plan.question.CopyPad {
		return ""
	}
	largest := j.delivered[len(j.delivered)-1]
	if largest.reply == nil || largest.reply.size() >= largest.sentSize {
		return ""
	}
	return fmt.Sprintf("the way back for more than %d octets (the replies were no larger)", largest.reply.size())
}
