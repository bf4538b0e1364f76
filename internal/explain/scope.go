package explain

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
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
	return s.open || slices.Contains(s.rds, rd) || directory.ShareTarget(s.targets, targets)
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
	var routed []bgpview.Service
	for _, vni := range q.scope.vnis {
		switch tunnel := q.Kernel.Tunnel(evpn.VNI(vni.ID)); {
		case tunnel == nil:
		case tunnel.VRF == nil:
			q.scope.global = true
		default:
			if l3, ok := q.L3VNI(tunnel.Table); ok {
				routed = appendNew(routed, l3.Service)
			}
		}
	}
	for _, service := range routed[:min(len(routed), maxPlaces)] {
		q.addService(service)
	}
}
