package probe

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// maxRoutes bounds the routes that one target is resolved from.
const maxRoutes = 16 * MaxPaths

func (r *resolver) plansFromView() ([]*plan, error) {
	if r.Kind == EVI {
		return r.eviPlans(), nil
	}
	query := routecheck.QueryFor(&r.asked)
	query.NextHop = r.vtep
	if r.Kind == IMET && !query.IP.IsValid() {
		query.Given &^= bgpview.FieldIP
	}
	if query.Match == bgpview.Longest {
		query.Match = bgpview.Covering // each tenant has a longest match of its own
	}
	inEVI := query
	if r.Kind != Segment && len(r.Labels) == 0 {
		inEVI.Service = r.evi.service
	}
	routes := r.lookUp(inEVI)
	if len(routes) > maxRoutes {
		return nil, usagef("%s fits over %d routes; narrow it with --pe, --evi or --rd", r.Target, maxRoutes)
	}
	if len(routes) == 0 && inEVI != query {
		// The other PE may have assigned a VNI of its own.
		routes = slices.DeleteFunc(r.lookUp(query), func(route bgpview.Route) bool { return !r.inEVI(r.planFor(&route)) })
	}
	var plans []*plan
	for _, route := range current(routes) {
		if p := r.planFor(&route); r.inEVI(p) {
			plans = append(plans, p)
			plans = append(plans, r.aliases(p)...)
		}
	}
	return r.withLabels(plans), nil
}

// current leaves out the routes that traffic from here would not follow.
func current(routes []bgpview.Route) []bgpview.Route {
	// A route without an address first, as a MAC probe sends that one.
	slices.SortStableFunc(routes, func(a, b bgpview.Route) int { return cmp.Compare(a.IP.BitLen(), b.IP.BitLen()) })
	return slices.DeleteFunc(slices.Clone(routes), func(route bgpview.Route) bool {
		return slices.ContainsFunc(routes, func(other bgpview.Route) bool { return displaces(&other, &route) })
	})
}

func displaces(other, route *bgpview.Route) bool {
	switch {
	case other.Prefix.Bits() > route.Prefix.Bits():
		return route.Prefix.Bits() == 0 || directory.SameTenant(other, route)
	case route.Kind == bgpview.EthernetAD && route.Tag == evpn.MaxTag:
		return other.Tag != evpn.MaxTag && other.Path.NextHop == route.Path.NextHop
	case route.Own && !other.Own && other.Prefix == route.Prefix && !directory.Supersedes(route, other):
		return route.Kind == bgpview.EthernetAD || directory.SameTenant(other, route)
	}
	return directory.Supersedes(other, route)
}

func (r *resolver) planFor(route *bgpview.Route) *plan {
	p := r.newPlan(route.Path.NextHop)
	p.route = route
	p.to = routecheck.DestinationOf(route)
	if route.Kind == bgpview.VPN && !route.Own && r.Kernel.IsLocal(p.to.PE) {
		p.to.PE = r.peBehind(route)
	}
	p.fill(p.to.FEC)
	switch {
	case r.Kind == MAC:
		p.to.FEC.IP = netip.Addr{}
		p.to.Routed = bgpview.Service{}
	case r.Kind == Host && route.IP.IsLinkLocalUnicast():
		p.to.Routed = bgpview.Service{} // it is never routed
	case r.Kind == Segment && route.Tag != evpn.MaxTag:
		p.to.Bridged = r.serviceOfAD(route)
	case r.Kind == Segment:
		p.target.Wild &^= fec.FieldTag
	}
	r.chooseService(p)
	return p
}

// peBehind finds the PE of a route to which FRR has given its own address, as it
// does where the side-session cannot carry an IPv4 route's IPv6 next hop.
func (r *resolver) peBehind(route *bgpview.Route) netip.Addr {
	for sibling := range r.View.All() {
		if sibling.RD == route.RD && !r.Kernel.IsLocal(sibling.Path.NextHop) {
			return sibling.Path.NextHop
		}
	}
	return cmp.Or(route.Path.OriginatorID, route.Path.NextHop)
}

// chooseService takes the bridged way, unless the routed one was asked for or the host's subnet is not on this PE.
func (r *resolver) chooseService(p *plan) {
	bridged := r.BridgedImporter(p.to.Bridged, p.to.PE, p.route.MAC)
	routed := r.RoutedImporter(p.to.Routed, p.to.PE, directory.PrefixOf(p.route))
	p.service = p.to.Bridged
	p.tunnel = bridged.Tunnel
	if p.to.Routed.IsZero() {
		p.missingL3VNI = r.missingL3VNI(p, bridged)
		return
	}
	isOnlyRouted := r.evi.service.IsZero() && bridged.IsZero() && !routed.IsZero()
	if p.service.IsZero() || !r.isInNamedEVI(p) || isOnlyRouted {
		p.service = p.to.Routed
		p.tunnel = routed.Tunnel
		p.to.Bridged = bgpview.Service{}
		return
	}
	if r.evi.service.IsZero() && r.routesFromOtherSubnet(routed, bridged) {
		p.alsoRouted = p.to.Routed
	}
}

// missingL3VNI returns the one that a host's route lacks, although its subnet is in that
// VRF here. Only that PE can say whether this is meant.
func (r *resolver) missingL3VNI(p *plan, bridged directory.EVI) bgpview.Service {
	if r.Kind != Host || !r.evi.service.IsZero() || bridged.Interface == nil || bridged.Interface.VRF == 0 {
		return bgpview.Service{}
	}
	routed, _ := r.L3VNI(bridged.Table())
	if routed.IsZero() || !p.route.IP.IsGlobalUnicast() || !r.routesFromOtherSubnet(routed, bridged) {
		return bgpview.Service{}
	}
	return routed.Service
}

// routesFromOtherSubnet reports whether a tenant here has hosts that reach a bridged EVI only by routing.
func (r *resolver) routesFromOtherSubnet(routed, bridged directory.EVI) bool {
	if routed.Interface == nil {
		return false
	}
	gateways := r.Gateways(make([]*netlinkfib.Link, 0, 3), routed.Table())
	return slices.ContainsFunc(gateways, func(gateway *netlinkfib.Link) bool { return r.OfLink(gateway) != bridged })
}

// serviceOfAD returns the VNI or label of a per-EVI A-D route. FRR reflects these
// with VNI 0; the flood route with the same RD has the real one.
func (r *resolver) serviceOfAD(route *bgpview.Route) bgpview.Service {
	if s := route.Service(); !s.IsZero() {
		return s
	}
	flood, ok := r.First(bgpview.Query{Kind: bgpview.InclusiveMulticast, NextHop: route.Path.NextHop, RD: route.RD})
	if !ok {
		return bgpview.Service{}
	}
	return flood.Service()
}

func (r *resolver) inEVI(p *plan) bool {
	if r.evi.table != 0 {
		route, ok := r.vpnRoute(p)
		return ok && route.Table == r.evi.table
	}
	return !r.evi.isOnlyID() && (len(r.Labels) > 0 || r.isInNamedEVI(p))
}

// isInNamedEVI accepts the other PE's VNI or label, and the VNI here that sends in it.
func (r *resolver) isInNamedEVI(p *plan) bool {
	return r.evi.admits(p.service) || p.tunnel != nil && r.evi.admits(bgpview.VNIService(p.tunnel.VNI))
}

// aliases returns the other PEs of an all-active segment, to which traffic for its MACs goes as well
// (RFC 7432 section 8.4).
func (r *resolver) aliases(p *plan) (plans []*plan) {
	if p.route.Kind != bgpview.MACIP || p.route.ESI.IsZero() || r.PE.IsValid() || p.service != p.to.Bridged {
		return nil
	}
	routes := r.lookUp(bgpview.Query{Kind: bgpview.EthernetAD, ESI: p.route.ESI})
	if slices.ContainsFunc(routes, func(route bgpview.Route) bool { return route.Path.SingleActive }) {
		return nil
	}
	for _, route := range routes {
		if route.Own || route.Tag == evpn.MaxTag || route.Path.NextHop == p.to.PE {
			continue
		}
		service := r.serviceOfAD(&route)
		isSameEVI := service.Encapsulation == bgpview.MPLS &&
			directory.ShareTarget(route.Path.RouteTargets, p.route.Path.RouteTargets)
		if service == p.service || isSameEVI {
			alias := *p
			alias.service = service
			alias.alsoRouted = bgpview.Service{}
			alias.to.PE = route.Path.NextHop
			alias.to.Bridged = service
			alias.to.Routed = bgpview.Service{}
			plans = append(plans, &alias)
		}
	}
	return plans
}

// withLabels keeps the one plan that given labels are for, and makes the last label its service.
func (r *resolver) withLabels(plans []*plan) []*plan {
	if len(r.Labels) == 0 || len(plans) == 0 {
		return plans
	}
	p := plans[max(0, slices.IndexFunc(plans, func(p *plan) bool { return p.service == r.evi.service }))]
	p.service = r.evi.service
	p.tunnel = nil
	return []*plan{p}
}
