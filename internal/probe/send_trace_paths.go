package probe

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
)

// tracedFlows is how many flows of each uplink are traced, of those that arrive and of those that do not.
// IP routers do not tell their next hops, and Linux sends one source only six ICMP errors at once.
const tracedFlows = 6

// A flowGroup is flows that have taken the same path so far.
type flowGroup struct {
	flows []*flowResult
	// parent is the group's last hop in the tree, and last the latest router that answered.
	parent int
	last   netip.Addr
	silent int
}

// traceAllPaths finds out which flows get through, and then the paths of some of each kind.
func (t *tracer) traceAllPaths(ctx context.Context) error {
	requests, err := t.planFlows(coveringFlows)
	if err != nil {
		return err
	}
	t.tryFlows(ctx, requests, nil)
	groups := t.chooseFlows()
	for ttl := 1; ttl <= t.MaxHops && len(groups) > 0 && ctx.Err() == nil; ttl++ {
		var next []flowGroup
		for i, answers := range t.askGroups(ctx, groups, ttl) {
			next = append(next, t.split(groups[i], answers)...)
		}
		groups = next
	}
	flows := t.evidence.flows
	if len(flows) > 0 && !slices.ContainsFunc(flows, flowResult.arrived) {
		t.evidence.add(flows[0].last)
	}
	t.plan.note("%d of %d flows got there and back", count(flows, flowResult.works), len(flows))
	return nil
}

// chooseFlows returns a group for each way out.
func (t *tracer) chooseFlows() (groups []flowGroup) {
	for i := range t.evidence.flows {
		flow := &t.evidence.flows[i]
		if flow.last.sendError != nil || flow.last.fate == lost && flow.copied {
			continue // its last hop would be silent, though it arrives
		}
		at := slices.IndexFunc(groups, func(g flowGroup) bool { return g.flows[0].last.hop == flow.last.hop })
		isAlike := func(other *flowResult) bool { return other.arrived() == flow.arrived() }
		if at < 0 {
			groups = append(groups, flowGroup{flows: []*flowResult{flow}})
		} else if count(groups[at].flows, isAlike) < tracedFlows {
			groups[at].flows = append(groups[at].flows, flow)
		}
	}
	return groups
}

// askGroups sends each flow with a TTL, and returns the requests in the order of the groups and their flows.
func (t *tracer) askGroups(ctx context.Context, groups []flowGroup, ttl int) [][]*request {
	b := &batch{timeout: t.Timeout.Std(), endsOnICMP: true}
	requests := make([][]*request, len(groups))
	for i, group := range groups {
		for n, flow := range group.flows {
			// The flows of one uplink have one first hop, which is spared the other ICMP errors.
			if n > 0 && ttl == 1 && len(t.plan.uplinks) > 0 && (flow.last.hop != nil || len(t.plan.uplinks) == 1) {
				requests[i] = append(requests[i], requests[i][0])
				continue
			}
			req := &request{flow: flow.last.flow, hop: flow.last.hop, ttl: uint8(ttl), size: t.Size}
			requests[i] = append(requests[i], req)
			b.unsent = append(b.unsent, req)
		}
	}
	t.exchange(ctx, b)
	return requests
}

// split adds a hop for each router that answered a group's flows, and returns the groups that go on.
func (t *tracer) split(group flowGroup, requests []*request) (next []flowGroup) {
	heard := slices.ContainsFunc(requests, func(req *request) bool { return !isSilent(req) })
	reachedPE := slices.ContainsFunc(requests, func(req *request) bool { return req.reply != nil })
	branches := map[netip.Addr]int{}
	for i, req := range requests {
		flow := group.flows[i]
		// Silence beside an answer is the router's limit on ICMP, unless the flow is lost and the others are not.
		if isSilent(req) && heard && (flow.arrived() || reachedPE && t.losesOnReturn() || hasLostPeer(group, requests)) {
			continue
		}
		var from netip.Addr
		if a := cmp.Or(req.reply, req.icmp); a != nil {
			from = a.From.Addr()
		}
		if _, known := branches[from]; !known && len(t.hops) < maxTraceHops {
			branches[from] = len(next)
			next = append(next, t.branch(group, req, from))
		}
		if at, known := branches[from]; known && (passedRouter(req) || isSilent(req)) {
			next[at].flows = append(next[at].flows, flow)
			flow.lastRouter = next[at].last
		}
	}
	return slices.DeleteFunc(next, func(g flowGroup) bool { return len(g.flows) == 0 || g.silent >= maxSilentHops })
}

func (t *tracer) branch(group flowGroup, req *request, from netip.Addr) flowGroup {
	next := flowGroup{parent: t.addUnderlayHop(group.parent, req), last: cmp.Or(from, group.last)}
	if isSilent(req) {
		next.silent = group.silent + 1
	}
	t.checkTunnelTTL(req)
	return next
}

// hasLostPeer reports whether a router has answered for one of a group's lost flows.
func hasLostPeer(group flowGroup, requests []*request) bool {
	for i, req := range requests {
		if !group.flows[i].arrived() && passedRouter(req) {
			return true
		}
	}
	return false
}

// losesOnReturn reports whether some flows are known to be lost only on the way back.
func (t *tracer) losesOnReturn() bool {
	return slices.ContainsFunc(t.evidence.flows, func(f flowResult) bool { return f.arrived() && !f.works() })
}

func count[T any](items []T, counts func(T) bool) (n int) {
	for _, item := range items {
		if counts(item) {
			n++
		}
	}
	return n
}
