package upa

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

// Rejection names the rule that a UPA fails.
type Rejection string

// The rules of section 5.1, in the order in which they are checked. Superseded
// is section 4.3: an ordinary route for the same prefix wins.
const (
	Malformed         Rejection = "malformed"
	NoOrigin          Rejection = "no-origin"
	NoAggregate       Rejection = "no-aggregate"
	NotSupernet       Rejection = "not-supernet"
	Superseded        Rejection = "superseded"
	IntermediateRoute Rejection = "intermediate-route"
	AggregateMissing  Rejection = "aggregate-missing"
	NextHopMismatch   Rejection = "next-hop-mismatch"
)

// ordinary returns the reachable routes that cover prefix, the longest first.
// Beyond 4,096 the shortest are left out, and a UPA within those lacks its aggregate.
func (t *Table) ordinary(prefix netip.Prefix) []bgpview.Route {
	const usual, most = 8, 4096
	var all []bgpview.Route
	for _, kind := range []bgpview.Kind{bgpview.Unicast, bgpview.Labeled} {
		query := bgpview.Query{Kind: kind, Prefix: prefix, Match: bgpview.Covering}
		routes, more := t.view.Lookup(query, make([]bgpview.Route, usual))
		for more && cap(routes) < most {
			routes, more = t.view.Lookup(query, make([]bgpview.Route, usual*cap(routes)))
		}
		all = append(all, routes...)
	}
	slices.SortStableFunc(all, func(a, b bgpview.Route) int { return b.Prefix.Bits() - a.Prefix.Bits() })
	return all
}

// judge validates the paths of a prefix, and returns a Route for each in order.
func (t *Table) judge(prefix netip.Prefix) []Route {
	paths := t.paths[prefix]
	if len(paths) == 0 {
		return nil
	}
	ordinary := t.ordinary(prefix)
	routes := make([]Route, len(paths))
	for i, p := range paths {
		r := Route{
			Prefix: prefix, Aggregate: p.aggregate, Origin: p.origin, ASN: originAS(p.Attributes.ASPath, t.config.ASN),
			Form: p.form, Drop: p.drop, Peer: p.From.Address, NextHop: p.NextHop, Received: p.received, Stale: p.Stale,
		}
		if p.Local() {
			aggregate, _ := aggregateOf(prefix, ordinary)
			r.Origin, r.Aggregate = t.config.RouterID, aggregate.Prefix
		}
		if r.Rejection, r.Detail = checkMarker(p, r); r.Rejection == "" {
			r.Rejection, r.Detail = t.checkRoutes(r, ordinary)
		}
		r.Valid = r.Rejection == ""
		routes[i] = r
	}
	if !t.config.SkipNextHopCheck {
		checkNextHops(routes, ordinary)
	}
	return routes
}

func originAS(path message.ASPath, own uint32) uint32 {
	for _, segment := range slices.Backward(path) {
		if segment.Type == message.ASSequence && len(segment.ASNs) > 0 {
			return segment.ASNs[len(segment.ASNs)-1]
		}
	}
	return own
}

// aggregateOf picks the aggregate for a UPA of our own: the longest route
// around it. A default route is no aggregate.
func aggregateOf(prefix netip.Prefix, ordinary []bgpview.Route) (bgpview.Route, bool) {
	for _, route := range ordinary {
		if bits := route.Prefix.Bits(); 0 < bits && bits < prefix.Bits() {
			return route, true
		}
	}
	return bgpview.Route{}, false
}

// checkMarker applies the rules that need no other route.
func checkMarker(p *path, r Route) (Rejection, string) {
	switch {
	case p.malformed != nil:
		return Malformed, fmt.Sprintf("the UPA attribute is malformed: %v", p.malformed)
	case r.Form == Community:
		return "", ""
	case !r.Origin.IsValid() || r.Origin.IsUnspecified():
		return NoOrigin, "the UPA attribute has no Origin TLV with a router ID"
	case !r.Aggregate.IsValid() && p.Local():
		return AggregateMissing, fmt.Sprintf("no BGP route other than a default route covers %s", r.Prefix)
	case !r.Aggregate.IsValid():
		return NoAggregate, "the UPA attribute has no Aggregate Prefix TLV"
	case r.Aggregate.Bits() >= r.Prefix.Bits() || !r.Aggregate.Contains(r.Prefix.Addr()):
		return NotSupernet, fmt.Sprintf("the aggregate %s is not a proper supernet of %s", r.Aggregate, r.Prefix)
	}
	return "", ""
}

// checkRoutes applies the rules about the routes around a UPA.
func (t *Table) checkRoutes(r Route, ordinary []bgpview.Route) (Rejection, string) {
	if len(ordinary) > 0 && ordinary[0].Prefix == r.Prefix {
		return Superseded, fmt.Sprintf("an ordinary route for %s exists, via %s", r.Prefix, ordinary[0].Path.NextHop)
	}
	if r.Form == Community {
		return "", ""
	}
	exists := func(prefix netip.Prefix) bool {
		return len(t.paths[prefix]) > 0 || slices.ContainsFunc(ordinary, func(o bgpview.Route) bool { return o.Prefix == prefix })
	}
	for bits := r.Prefix.Bits() - 1; bits > r.Aggregate.Bits(); bits-- {
		if between := shortened(r.Prefix, bits); exists(between) {
			return IntermediateRoute, fmt.Sprintf("the route %s lies between %s and the aggregate %s", between, r.Prefix, r.Aggregate)
		}
	}
	if !t.config.SkipAggregateCheck && !exists(r.Aggregate) {
		return AggregateMissing, fmt.Sprintf("there is no BGP route for the aggregate %s", r.Aggregate)
	}
	return "", ""
}

// checkNextHops rejects a UPA unless its next hop offers the aggregate, and
// every next hop that does so sends a UPA: any other may still reach the
// prefix (section 5.1.1).
func checkNextHops(routes []Route, ordinary []bgpview.Route) {
	var senders []netip.Addr
	own := false
	for _, r := range routes {
		if r.Valid {
			senders, own = append(senders, r.NextHop), own || !r.Peer.IsValid()
		}
	}
	for i := range routes {
		r := &routes[i]
		if !r.Valid || r.Form == Community || !r.Peer.IsValid() {
			continue
		}
		var other netip.Addr
		offers, silent := false, false
		for _, aggregate := range ordinary {
			switch via := aggregate.Path.NextHop; {
			case aggregate.Prefix != r.Aggregate:
			case via == r.NextHop:
				offers = true
			case !silent:
				other, silent = via, !slices.Contains(senders, via) && (!own || !aggregate.Own)
			}
		}
		if silent || !offers && other.IsValid() {
			r.Valid, r.Rejection = false, NextHopMismatch
			r.Detail = fmt.Sprintf("the UPA comes via %s, but the aggregate %s is reached via %s", r.NextHop, r.Aggregate, other)
		}
	}
}
