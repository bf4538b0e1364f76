package probe

import (
	"context"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

const (
	// maxSilentHops is how many hops in a row may stay silent before a branch is given up.
	maxSilentHops = 3
	// maxTraceHops bounds the tree of one trace.
	maxTraceHops = 512
)

// tracer grows the tree of a trace.
type tracer struct {
	*sender
	hops []Hop
}

// trace returns a trace that lacks only its verdict.
func (s *sender) trace(ctx context.Context) (Trace, error) {
	t := tracer{sender: s, hops: []Hop{}}
	trace := Trace{Path: s.plan.path()}
	err := t.run(ctx)
	if ctx.Err() != nil {
		s.plan.fail(finding.ProbeTraceStopped())
	}
	trace.Hops = t.hops
	return trace, err
}

func (t *tracer) run(ctx context.Context) error {
	switch {
	case t.plan.via == "":
		return nil
	case t.plan.via == MPLS:
		t.traceLabels(ctx)
	case t.Multipath && t.plan.agentless == nil:
		if err := t.traceAllPaths(ctx); err != nil {
			return err
		}
	default:
		t.traceOneFlow(ctx)
	}
	if t.plan.agentless != nil {
		t.echoAgentless(ctx)
		return nil
	}
	return t.followUp(ctx)
}

// add completes a hop from the answer to its request, adds it to the tree and returns its ID.
func (t *tracer) add(hop Hop, req *request, a *answer) int {
	hop.ID = len(t.hops) + 1
	hop.Silent = a == nil
	if a != nil {
		path, _ := roundTrip(req, a)
		hop.Address = a.From.Addr()
		hop.RTTSeconds = path.Seconds()
	}
	if a != nil && !a.isICMP() {
		code := a.message.ReturnCode
		hop.ReturnCode = uint8(code)
		hop.ReturnSubcode = a.message.ReturnSubcode
		hop.Meaning = code.String()
		hop.OK = hop.OK || code.Success()
	}
	t.hops = append(t.hops, hop)
	t.emit(Event{Hop: &hop})
	return hop.ID
}

// giveUp ends a branch short of the egress.
func (t *tracer) giveUp(f finding.Finding) { t.evidence.seen = appendNew(t.evidence.seen, f) }
