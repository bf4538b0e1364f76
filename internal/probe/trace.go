package probe

import (
	"context"
	"fmt"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/validate"
)

const (
	// maxSilentHops is how many hops in a row may stay silent before a branch is given up.
	maxSilentHops = 3
	// maxTraceHops bounds the tree of one trace.
	maxTraceHops = 512
)

// tracer grows the tree of a trace.
type tracer struct {
	*run
	hops []Hop
}

func (r *run) trace(ctx context.Context) (Trace, error) {
	t := tracer{run: r, hops: []Hop{}}
	switch r.plan.via {
	case "":
	case MPLS:
		t.traceLabels(ctx)
	default:
		t.chooseFlow(ctx)
		t.traceUnderlay(ctx)
	}
	if ctx.Err() != nil {
		r.plan.faults = append(r.plan.faults, localFinding(validate.NotValidated, "", "the trace was stopped before its end"))
	}
	v := r.conclude(ctx)
	return Trace{
		OK: v.ok, Kind: r.Kind, Target: r.Target, Path: r.plan.path(), Hops: t.hops,
		Matches: v.matches, Findings: v.findings, Reports: v.reports, Notes: v.notes,
	}, nil
}

// ask sends req and returns its answer, or nil for silence. It reports false if the branch cannot go on.
func (t *tracer) ask(ctx context.Context, req *request) (a *answer, ok bool) {
	t.awaitTurn(ctx)
	if err := t.send(req); err != nil {
		t.evidence.addLoss(req, err)
		return nil, false
	}
	a = t.await(ctx, req, time.Duration(t.Timeout))
	req.answered, req.lost = a != nil, a == nil
	return a, ctx.Err() == nil
}

// add completes a hop from its answer, adds it to the tree and returns its ID.
func (t *tracer) add(hop Hop, req *request, a *answer) int {
	hop.ID, hop.Silent = len(t.hops)+1, a == nil
	if a != nil {
		path, _ := roundTrip(req, a)
		hop.Address, hop.RTTSeconds = a.From.Addr(), path.Seconds()
	}
	if a != nil && a.Fault == transport.NoFault {
		code := a.message.ReturnCode
		hop.ReturnCode, hop.ReturnSubcode, hop.Meaning = uint8(code), a.message.ReturnSubcode, code.String()
		hop.OK = hop.OK || code.Success()
	}
	t.hops = append(t.hops, hop)
	t.emit(Event{Hop: &hop})
	return hop.ID
}

// traceUnderlay raises the outer TTL of the probe's own flow, so the hops are the ones that it takes.
func (t *tracer) traceUnderlay(ctx context.Context) {
	var req *request
	last, silent := "this host", 0
	for ttl := 1; ttl <= t.MaxHops && silent < maxSilentHops; ttl++ {
		req = &request{ttl: uint8(ttl), size: t.Size}
		a, ok := t.ask(ctx, req)
		if !ok {
			return
		}
		hop := Hop{Parent: len(t.hops), TTL: ttl, Underlay: a == nil || a.Fault != transport.NoFault}
		switch {
		case a == nil:
			silent++
			t.add(hop, req, a)
		case a.Fault == transport.TimeExceeded:
			hop.OK, hop.Meaning, last, silent = true, "underlay router", a.From.Addr().String(), 0
			t.add(hop, req, a)
		case a.Fault == transport.NoFault:
			t.add(hop, req, a)
			t.evidence.addReply(a)
			if limit := int(t.plan.tunnelTTL()); limit > 0 && limit < ttl {
				t.plan.faults = append(t.plan.faults, localFinding(validate.PathBroken, "ip -d link show type vxlan",
					"the PE is %d hops away, but %s sends with a TTL of %d", ttl, t.plan.tunnel.Device.Name, limit))
			}
			return
		default:
			hop.Meaning = "ICMP error"
			t.add(hop, req, a)
			t.evidence.icmp = a
			t.evidence.addLoss(req, nil)
			return
		}
	}
	t.evidence.addLoss(req, nil)
	t.plan.notes = append(t.plan.notes, fmt.Sprintf("the last to answer on the way was %s", last))
}
