package probe

import (
	"context"
	"net/netip"
	"slices"
)

const (
	// coveringFlows by each uplink miss one of two branches behind it once in 65,536 times.
	coveringFlows = 16
	// sampledFlows by each uplink tell a dead PE from a dead branch.
	sampledFlows = 8
	// maxCoveringFlows bounds those of all uplinks together.
	maxCoveringFlows = 256
	// flowAttempts tell a flow whose path is dead from one that was unlucky.
	flowAttempts = 3
)

// flowResult is what one flow over the underlay has shown.
type flowResult struct {
	// last is its latest request.
	last *request
	// missed are the earlier requests that got no reply in time.
	missed []*request
	// copied tells that a reply's copy has come through the tunnel, and copyMissing that one was sent in vain.
	copied, copyMissing bool
	// lastRouter is the furthest that answered, if the flow was traced.
	lastRouter netip.Addr
}

// arrived reports whether the flow is known to reach the PE.
func (f flowResult) arrived() bool { return f.last.fate != lost || f.copied }

// works reports whether the flow got there and back.
func (f flowResult) works() bool { return f.last.fate != lost && !f.copyMissing }

// strayLosses counts the requests that were lost although their flow works.
func (f flowResult) strayLosses() int {
	if f.last.fate != answered {
		return 0
	}
	return count(f.missed, func(req *request) bool { return !req.answeredLate })
}

// planFlows returns a request for each of so many flows by every way out.
func (s *sender) planFlows(each int) ([]*request, error) {
	hops := s.plan.waysOut()
	if e := &s.evidence; len(hops) == 0 && len(s.plan.uplinks) > 1 && len(e.lost) > 0 && e.passed == 0 {
		hops = pointersTo(s.plan.uplinks) // the one that the kernel always chooses may be at fault
	}
	if len(hops) == 0 {
		hops = []*firstHop{nil, nil} // all branching lies behind the first hop
	}
	requests := make([]*request, min(each*len(hops), maxCoveringFlows))
	for flow := range requests {
		requests[flow] = &request{flow: flow, hop: hops[flow%len(hops)], size: s.Size, wantsCopy: true}
		if s.plan.via == MPLS && s.plan.from.Source.Is6() && s.plan.serviceLabels == 0 {
			requests[flow].destination = s.destinationOf(0) // Linux would route any other on from the egress
		}
	}
	return requests, s.openFlows(len(requests))
}

// tryFlows sends each flow until it works, or is taken for dead. Other requests go alongside the first attempt.
func (s *sender) tryFlows(ctx context.Context, flows, alongside []*request) {
	results := make([]flowResult, len(flows))
	timeout := s.shortWait()
	if s.AllPaths || s.Multipath {
		timeout = s.Timeout.Std()
	}
	for attempt := 1; attempt <= flowAttempts && len(flows)+len(alongside) > 0; attempt++ {
		s.exchange(ctx, &batch{
			unsent: slices.Concat(alongside, flows), timeout: timeout, endsOnICMP: s.plan.via != MPLS, surplus: noteLate,
		})
		s.awaitCopies(ctx, flows)
		if ctx.Err() != nil {
			return
		}
		flows = s.retryFlows(ctx, flows, results)
		alongside = nil
		if !slices.ContainsFunc(results, flowResult.arrived) || s.evidence.wayBack.isLost() {
			break // no attempt more would tell one flow from another
		}
	}
	s.addFlows(results)
}

func noteLate(req *request, _ *answer) { req.answeredLate = true }

// retryFlows notes the results of an attempt, and returns the requests of the next.
func (s *sender) retryFlows(ctx context.Context, flows []*request, results []flowResult) (again []*request) {
	for _, req := range flows {
		result := &results[req.flow]
		if result.last != nil && result.last.fate == lost {
			result.missed = append(result.missed, result.last)
		}
		result.last = req
		result.copied = result.copied || s.copyOf(ctx, req).Decapsulated
		result.copyMissing = wasCopied(req) && !result.copied
		if !result.works() && req.sendError == nil && req.icmp == nil {
			again = append(again,
				&request{flow: req.flow, hop: req.hop, size: req.size, destination: req.destination, wantsCopy: true})
		}
	}
	return again
}

func (s *sender) addFlows(results []flowResult) {
	e := &s.evidence
	e.flows = append(e.flows, results...)
	for _, result := range results {
		if result.last.fate == answered {
			e.addReply(result.last.reply)
		}
	}
}
