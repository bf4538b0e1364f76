package explain

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
)

const (
	maxRoutes = 256
	// maxPlaces bounds the PEs, and the addresses of a MAC, that are looked into.
	maxPlaces = 16
)

// scope recognises the routes and reports of the subject's tenant.
type scope struct {
	rds     []evpn.RD
	targets []evpn.RouteTarget
	vnis    []bgpview.Service
	// open means that nothing tells the tenant, so that any may be meant.
	open   bool
	global bool
}

func (s *scope) has(rd evpn.RD, targets []evpn.RouteTarget) bool {
	return s.open || slices.Contains(s.rds, rd) || overlap(s.targets, targets)
}

func (s *scope) hasRoute(r *bgpview.Route) bool {
	if !inTenant(r) {
		return s.global
	}
	l2, l3 := r.Services()
	return s.has(r.RD, r.Path.RouteTargets) || slices.Contains(s.vnis, l2) || slices.Contains(s.vnis, l3)
}

func (s *scope) add(r *bgpview.Route) {
	s.rds = appendNew(s.rds, r.RD)
	s.targets = appendNew(s.targets, r.Path.RouteTargets...)
	l2, l3 := r.Services()
	s.addVNI(l2)
	s.addVNI(l3)
}

// addVNI leaves out labels, which mean something else at each PE.
func (s *scope) addVNI(service bgpview.Service) {
	if service.Encapsulation == bgpview.VXLAN && service.ID != 0 {
		s.vnis = appendNew(s.vnis, service)
	}
}

func inTenant(r *bgpview.Route) bool { return r.Kind != bgpview.Unicast && r.Kind != bgpview.Labeled }

// bitsOf says how specific a route is. A host's route beats any prefix.
func bitsOf(r *bgpview.Route) int {
	const host = 129
	if r.Prefix.IsValid() {
		return r.Prefix.Bits()
	}
	return host
}

func overlap(a, b []evpn.RouteTarget) bool {
	return slices.ContainsFunc(a, func(target evpn.RouteTarget) bool { return slices.Contains(b, target) })
}

func appendNew[T comparable](list []T, items ...T) []T {
	for _, item := range items {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

func (e *Explainer) lookup(query bgpview.Query) []bgpview.Route {
	if e.View == nil {
		return nil
	}
	routes, more := e.View.Lookup(query, make([]bgpview.Route, 4))
	if more {
		routes, _ = e.View.Lookup(query, make([]bgpview.Route, maxRoutes))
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
	q.live = mostSpecific(slices.DeleteFunc(live, func(r bgpview.Route) bool { return !q.scope.hasRoute(&r) }))
	q.past = slices.DeleteFunc(past, func(w bgpview.Withdrawal) bool { return !q.scope.hasRoute(&w.Route) })

	if q.subject.Prefix.IsValid() {
		q.targets = []netip.Prefix{q.subject.Prefix}
	}
	routes := slices.Clone(q.live)
	for _, w := range q.past {
		routes = append(routes, w.Route)
	}
	for i, r := range routes {
		// A host's route may name the IP-VRF beside its bridge domain.
		if r.Kind == bgpview.MACIP {
			q.scope.add(&r)
		}
		if !q.subject.Prefix.IsValid() && r.Kind == bgpview.MACIP && r.IP.IsValid() && len(q.targets) < maxPlaces {
			q.targets = appendNew(q.targets, HostPrefix(r.IP))
		}
		if (i < len(q.live) || len(q.live) == 0) && len(q.pes) < maxPlaces {
			q.pes = appendNew(q.pes, r.Path.NextHop)
		}
	}
	if q.subject.PE.IsValid() {
		q.pes = []netip.Addr{q.subject.PE}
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

func (q *inquiry) scopeFromTenant() {
	t := q.subject.Tenant
	if !t.RD.IsZero() {
		q.scope.rds = append(q.scope.rds, t.RD)
	}
	q.scope.targets = slices.Clone(t.RouteTargets)
	q.addService(t.L2)
	q.addService(t.L3)
	if t.L2.IsZero() && t.L3.IsZero() && len(t.RouteTargets) == 0 {
		live, _ := q.routesOfSubject()
		for _, r := range live {
			if inTenant(&r) && r.RD == t.RD {
				q.scope.add(&r)
			}
		}
	}
}

// addService widens the scope by the RDs and route targets seen with a service.
func (q *inquiry) addService(service bgpview.Service) {
	if service.IsZero() {
		return
	}
	if service.Encapsulation != bgpview.MPLS {
		q.scope.addVNI(bgpview.VNIService(evpn.VNI(service.ID)))
	}
	var routes []bgpview.Route
	for _, kind := range []bgpview.Kind{bgpview.InclusiveMulticast, bgpview.IPPrefix, bgpview.VPN} {
		routes = append(routes, q.lookup(bgpview.Query{Kind: kind, Service: service})...)
	}
	if q.View != nil {
		for _, w := range q.View.Withdrawals(bgpview.WithdrawalQuery{Service: service, Since: q.now.Add(-recent)}) {
			routes = append(routes, w.Route)
		}
	}
	for _, r := range routes {
		givenBy := r.Own && !q.subject.PE.IsValid() || r.Path.NextHop == q.subject.PE
		if inTenant(&r) && r.Kind != bgpview.MACIP && (r.Path.Encapsulation == bgpview.VXLAN || givenBy) {
			q.scope.add(&r)
		}
	}
}

// scopeFromRoutes takes the tenants that have, or just had, a route for the
// subject. A default route says nothing about where an address belongs.
func (q *inquiry) scopeFromRoutes(live []bgpview.Route, past []bgpview.Withdrawal) {
	routes := slices.Clone(live)
	for _, w := range past {
		routes = append(routes, w.Route)
	}
	for _, r := range routes {
		switch {
		case bitsOf(&r) == 0:
		case inTenant(&r):
			q.scope.add(&r)
		default:
			q.scope.global = true
		}
	}
	if !q.scope.global && len(q.scope.rds) == 0 {
		q.scope.open, q.scope.global = true, true
	}
}

// scopeFromKernel adds the L3VNI of the tenant's VRF, or the global table if
// the tenant is in no VRF here.
func (q *inquiry) scopeFromKernel() {
	if q.Mirror == nil {
		return
	}
	var routed []bgpview.Service
	state := q.Mirror.Acquire()
	for _, vni := range q.scope.vnis {
		switch tunnel := state.Tunnel(evpn.VNI(vni.ID)); {
		case tunnel == nil:
		case tunnel.VRF == nil:
			q.scope.global = true
		default:
			if l3 := q.ServiceOfVRF(state, tunnel.VRF); l3.Encapsulation == bgpview.VXLAN {
				routed = appendNew(routed, l3)
			}
		}
	}
	q.Mirror.Release()
	for _, service := range routed[:min(len(routed), maxPlaces)] {
		q.addService(service)
	}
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
	return a.RD == b.RD || overlap(a.Path.RouteTargets, b.Path.RouteTargets) ||
		a.Path.Encapsulation == bgpview.VXLAN && a.Service() == b.Service()
}
