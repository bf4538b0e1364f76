package probe

import (
	"cmp"
	"context"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/transport"
)

// traceOneFlow raises the outer TTL of the probe's own flow, so the hops are the ones that it takes.
func (t *tracer) traceOneFlow(ctx context.Context) {
	var req *request
	last := "this host"
	for ttl, silent := 1, 0; ttl <= t.MaxHops && silent < maxSilentHops; ttl++ {
		req = &request{ttl: uint8(ttl), size: t.Size, wantsCopy: true}
		t.ask(ctx, req, t.Timeout.Std())
		if ctx.Err() != nil {
			return
		}
		if req.sendError == nil {
			t.addUnderlayHop(len(t.hops), req)
		}
		switch {
		case passedRouter(req):
			last = req.icmp.From.Addr().String()
			silent = 0
		case isSilent(req):
			silent++
		default:
			t.evidence.add(req)
			t.checkTunnelTTL(req)
			return
		}
	}
	req.icmp = nil // its TTL was meant to run out
	t.evidence.add(req)
	t.plan.note("the last to answer on the way was %s", last)
}

func passedRouter(req *request) bool {
	return req.reply == nil && req.icmp != nil && req.icmp.Fault == transport.TimeExceeded
}

func isSilent(req *request) bool { return req.fate == lost && req.icmp == nil && req.sendError == nil }

// addUnderlayHop adds whoever answered a request with a low TTL.
func (t *tracer) addUnderlayHop(parent int, req *request) int {
	hop := Hop{Parent: parent, TTL: int(req.ttl), Underlay: req.reply == nil}
	if parent == 0 && req.hop != nil {
		hop.Interface = req.hop.link.Name
	}
	switch {
	case passedRouter(req):
		hop.OK = true
		hop.Meaning = "underlay router"
	case req.icmp == nil || req.reply != nil:
	case req.icmp.Fault == transport.PortUnreachable && t.plan.agentless != nil:
		hop.OK = true
		hop.Meaning = "the PE, which runs no agent"
	default:
		hop.Meaning = "ICMP error"
	}
	return t.add(hop, req, cmp.Or(req.reply, req.icmp))
}

func (t *tracer) checkTunnelTTL(req *request) {
	if limit := t.plan.tunnelTTL(); req.reply != nil && limit > 0 && limit < req.ttl {
		t.giveUp(finding.ProbeTunnelTTL(int(req.ttl), t.plan.tunnel.Device, int(limit)).At(finding.Local))
	}
}
