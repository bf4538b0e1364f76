package explain

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

const (
	maxRoutes = 256
	// maxPlaces bounds the PEs, and the addresses of a MAC, that are looked into.
	maxPlaces = 16
)

func inTenant(r *bgpview.Route) bool { return r.Kind != bgpview.Unicast && r.Kind != bgpview.Labeled }

// bitsOf says how specific a route is. A host's route beats any prefix.
func bitsOf(r *bgpview.Route) int {
	const host = 129
	if r.Prefix.IsValid() {
		return r.Prefix.Bits()
	}
	return host
}

func appendNew[T comparable](list []T, items ...T) []T {
	for _, item := range items {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

func (q *inquiry) lookup(query bgpview.Query) []bgpview.Route {
	if q.View == nil {
		return nil
	}
	routes, more := q.View.Lookup(query, make([]bgpview.Route, 4))
	if more {
		routes, _ = q.View.Lookup(query, make([]bgpview.Route, maxRoutes))
	}
	return routes
}

// locate finds the subject's tenant, routes, addresses and PEs.
func (q *inquiry) locate() {
	live, past := q.routesOfSubject()
	tenant := q.subject.Tenant
	q.scope.global = tenant.Global
	switch {
	case tenant.named():
		q.scopeFromTenant()
	case !tenant.Global:
		q.scopeFromRoutes(live, past)
	}
	q.scopeFromKernel()
	// The global table's default route does not lead to a tenant's address.
	foreign := func(r *bgpview.Route) bool {
		return !q.scope.hasRoute(r) || !inTenant(r) && bitsOf(r) == 0 && (tenant.named() || len(q.scope.rds) > 0)
	}
	q.live = mostSpecific(slices.DeleteFunc(live, func(r bgpview.Route) bool { return foreign(&r) }))
	q.past = slices.DeleteFunc(past, func(w bgpview.Withdrawal) bool { return foreign(&w.Route) })

	if q.subject.Prefix.IsValid() {
		q.targets = []netip.Prefix{q.subject.Prefix}
	}
	for _, r := range q.live {
		q.follow(&r, true)
	}
	for _, w := range q.past {
		q.follow(&w.Route, !replaced(&w.Route, q.live))
	}
	if q.subject.PE.IsValid() {
		q.pes = []netip.Addr{q.subject.PE}
	}
}

// follow notes what a route tells of the subject, and its PE if that still matters.
func (q *inquiry) follow(r *bgpview.Route, withPE bool) {
	if withPE && len(q.pes) < maxPlaces {
		q.pes = appendNew(q.pes, r.Path.NextHop)
	}
	if r.Kind != bgpview.MACIP {
		return
	}
	// A host's route may name the IP-VRF beside its bridge domain.
	q.scope.add(r)
	if !q.subject.Prefix.IsValid() && r.IP.IsValid() && len(q.targets) < maxPlaces {
		q.targets = appendNew(q.targets, forward.HostPrefix(r.IP))
	}
}

// routesOfSubject returns the routes that lead to the subject in any tenant.
func (q *inquiry) routesOfSubject() (live []bgpview.Route, past []bgpview.Withdrawal) {
	if q.View == nil {
		return nil, nil
	}
	s := q.subject
	var queries []bgpview.Query
	history := bgpview.WithdrawalQuery{Since: q.now.Add(-recent), Limit: maxRoutes}
	switch {
	case s.Prefix.IsValid():
		if history.Prefix = s.Prefix; s.Prefix.IsSingleIP() {
			queries = append(queries, bgpview.Query{Kind: bgpview.MACIP, IP: s.Prefix.Addr()})
		}
		for _, kind := range []bgpview.Kind{bgpview.IPPrefix, bgpview.VPN, bgpview.Labeled, bgpview.Unicast} {
			queries = append(queries, bgpview.Query{Kind: kind, Prefix: s.Prefix, Match: bgpview.Covering})
		}
	case !s.MAC.IsZero():
		history.MAC = s.MAC
		queries = append(queries, bgpview.Query{Kind: bgpview.MACIP, MAC: s.MAC})
	case s.PE.IsValid():
		history.NextHop = s.PE
		return nil, slices.DeleteFunc(q.View.Withdrawals(history), func(w bgpview.Withdrawal) bool {
			return w.Route.Kind != bgpview.InclusiveMulticast && w.Route.Kind != bgpview.EthernetAD
		})
	default:
		return nil, nil
	}
	for _, query := range queries {
		routes := q.lookup(query)
		// Where many tenants share the target, the subject's may not be among the first.
		if len(routes) == maxRoutes && s.Tenant.named() {
			query.Service, query.RD = cmp.Or(s.Tenant.L3, s.Tenant.L2), s.Tenant.RD
			routes = q.lookup(query)
		}
		live = append(live, routes...)
	}
	return live, q.View.Withdrawals(history)
}

// mostSpecific keeps the longest match of each tenant.
func mostSpecific(routes []bgpview.Route) []bgpview.Route {
	return slices.DeleteFunc(slices.Clone(routes), func(r bgpview.Route) bool {
		return slices.ContainsFunc(routes, func(other bgpview.Route) bool { return bitsOf(&other) > bitsOf(&r) && sameTable(&other, &r) })
	})
}

func sameTable(a, b *bgpview.Route) bool {
	if !inTenant(a) || !inTenant(b) {
		return inTenant(a) == inTenant(b)
	}
	return a.RD == b.RD || directory.ShareTarget(a.Path.RouteTargets, b.Path.RouteTargets) ||
		a.Path.Encapsulation == bgpview.VXLAN && a.Service() == b.Service()
}

// replaced reports whether a live route is at least as specific as a withdrawn one.
func replaced(past *bgpview.Route, live []bgpview.Route) bool {
	return slices.ContainsFunc(live, func(r bgpview.Route) bool { return sameTable(&r, past) && bitsOf(&r) >= bitsOf(past) })
}
