package probe

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/validate"
)

// maxRoutes bounds the routes that one target is resolved from.
const maxRoutes = 16 * MaxPaths

func (r *resolver) lookUp(q bgpview.Query) (routes []bgpview.Route, more bool) {
	if r.RIB == nil {
		return nil, false
	}
	if routes, more = r.RIB.Lookup(q, make([]bgpview.Route, 0, 4)); more {
		routes, more = r.RIB.Lookup(q, make([]bgpview.Route, 0, maxRoutes))
	}
	return routes, more
}

func (r *resolver) plansFromView() ([]*plan, error) {
	if r.Kind == EVI {
		return r.eviPlans(), nil
	}
	query := validate.QueryFor(&r.asked)
	if query.NextHop = r.PE; r.Kind == IMET && !query.IP.IsValid() {
		query.Given &^= bgpview.FieldIP
	}
	if r.Kind != Segment && len(r.Labels) == 0 {
		query.Service = r.evi.service
	}
	if query.Match == bgpview.Longest {
		query.Match = bgpview.Covering // each tenant has a longest match of its own
	}
	routes, more := r.lookUp(query)
	if more {
		return nil, usagef("%s fits over %d routes; narrow it with --pe, --evi or --rd", r.Target, maxRoutes)
	}
	var plans []*plan
	for _, route := range r.current(routes) {
		if p := r.planFor(&route); r.inEVI(p) {
			plans = append(plans, p)
			plans = append(plans, r.aliases(p)...)
		}
	}
	return r.withLabels(plans), nil
}

// current leaves out the routes that traffic from here would not follow.
func (r *resolver) current(routes []bgpview.Route) []bgpview.Route {
	// A route without an address first, as a MAC probe sends that one.
	slices.SortStableFunc(routes, func(a, b bgpview.Route) int { return cmp.Compare(a.IP.BitLen(), b.IP.BitLen()) })
	return slices.DeleteFunc(slices.Clone(routes), func(route bgpview.Route) bool {
		return slices.ContainsFunc(routes, func(other bgpview.Route) bool {
			switch {
			case other.Prefix.Bits() > route.Prefix.Bits():
				return route.Prefix.Bits() == 0 || sameTenant(&other, &route)
			case route.Kind == bgpview.EthernetAD && route.Tag == evpn.MaxTag:
				return other.Tag != evpn.MaxTag && other.Path.NextHop == route.Path.NextHop
			case route.Own && !other.Own && other.Prefix == route.Prefix && !validate.Supersedes(&route, &other):
				return route.Kind == bgpview.EthernetAD || sameTenant(&other, &route)
			}
			return validate.Supersedes(&other, &route)
		})
	})
}

// sameTenant goes by the VNI, or by the route targets where each PE has labels of its own.
func sameTenant(a, b *bgpview.Route) bool {
	if a.Path.Encapsulation == bgpview.VXLAN {
		return a.Service() == b.Service()
	}
	return validate.ShareEVI(a, b)
}

func (r *resolver) planFor(route *bgpview.Route) *plan {
	p := r.newPlan(route.Path.NextHop)
	p.route, p.to = route, validate.DestinationOf(route)
	p.fill(p.to.FEC)
	switch {
	case r.Kind == MAC:
		p.to.FEC.IP, p.to.Routed = netip.Addr{}, bgpview.Service{}
	case r.Kind == Segment && route.Tag != evpn.MaxTag:
		p.to.Bridged = r.serviceOfAD(route)
	case r.Kind == Segment:
		p.target.Wild &^= fec.FieldTag
	}
	p.service = cmp.Or(p.to.Bridged, p.to.Routed)
	if r.Kind == Host && !p.to.Routed.IsZero() {
		// The host's subnet may not be on this PE, or the routed way is the one asked for.
		if !r.evi.admits(p.to.Bridged) || r.evi.service.IsZero() && !r.hasVNI(p.to.Bridged) && r.hasVNI(p.to.Routed) {
			p.service, p.to.Bridged = p.to.Routed, bgpview.Service{}
		}
	}
	return p
}

// serviceOfAD returns the VNI or label of a per-EVI A-D route. FRR reflects these
// with VNI 0; the flood route with the same RD has the real one.
func (r *resolver) serviceOfAD(route *bgpview.Route) bgpview.Service {
	if s := route.Service(); !s.IsZero() {
		return s
	}
	flood, _ := r.lookUp(bgpview.Query{Kind: bgpview.InclusiveMulticast, NextHop: route.Path.NextHop, RD: route.RD})
	if len(flood) == 0 {
		return bgpview.Service{}
	}
	return flood[0].Service()
}

func (r *resolver) inEVI(p *plan) bool {
	if r.evi.table != 0 {
		route, ok := r.VPNRoute(&p.to)
		return ok && route.Table == r.evi.table
	}
	if r.evi.id != 0 && r.evi.service.IsZero() {
		return false // only the responder knows what the identifier stands for
	}
	return len(r.Labels) > 0 || r.evi.admits(p.service)
}

// aliases returns the other PEs of an all-active segment, to which traffic for its MACs goes as well (RFC 7432 section 8.4).
func (r *resolver) aliases(p *plan) (plans []*plan) {
	if p.route.Kind != bgpview.MACIP || p.route.ESI.IsZero() || r.PE.IsValid() || p.service != p.to.Bridged {
		return nil
	}
	routes, _ := r.lookUp(bgpview.Query{Kind: bgpview.EthernetAD, ESI: p.route.ESI})
	if slices.ContainsFunc(routes, func(route bgpview.Route) bool { return route.Path.SingleActive }) {
		return nil
	}
	for _, route := range routes {
		if route.Own || route.Tag == evpn.MaxTag || route.Path.NextHop == p.to.PE {
			continue
		}
		service := r.serviceOfAD(&route)
		if service == p.service || service.Encapsulation == bgpview.MPLS && validate.ShareEVI(&route, p.route) {
			alias := *p
			alias.service, alias.to.PE, alias.to.Bridged, alias.to.Routed = service, route.Path.NextHop, service, bgpview.Service{}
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
	return []*plan{p}
}

// eviPlans finds the PEs whose routes show the EVI.
func (r *resolver) eviPlans() (plans []*plan) {
	if r.RIB == nil || r.evi.service.IsZero() && r.evi.table == 0 {
		return nil
	}
	add := func(route bgpview.Route, service bgpview.Service, routed bool) {
		p := r.newPlan(route.Path.NextHop)
		p.route, p.to = &route, validate.DestinationOf(&route)
		if p.service = service; r.evi.table != 0 && !r.inEVI(p) {
			return
		}
		if p.to.FEC, p.to.Bridged, p.to.Routed = r.asked, service, (bgpview.Service{}); routed {
			p.to.Bridged, p.to.Routed = bgpview.Service{}, service
		}
		plans = append(plans, p)
	}
	if in := r.Instance; in != nil {
		add(in.Sample, in.Service, in.L3)
		return plans
	}
	if r.PE.IsValid() && !r.evi.service.IsZero() {
		if flood, _ := r.lookUp(bgpview.Query{Kind: bgpview.InclusiveMulticast, IP: r.PE, NextHop: r.PE, Service: r.evi.service}); len(flood) > 0 {
			add(flood[0], flood[0].Service(), false)
			return plans
		}
	}
	for _, in := range r.RIB.Instances() {
		if r.evi.admits(in.Service) && (in.NextHop == r.PE || !r.PE.IsValid() && !in.Sample.Own) {
			add(in.Sample, in.Service, in.L3)
		}
	}
	// A bare number is a VNI wherever one has it; equal labels are a coincidence.
	if isVNI := func(p *plan) bool { return p.service.Encapsulation == bgpview.VXLAN }; slices.ContainsFunc(plans, isVNI) {
		plans = slices.DeleteFunc(plans, func(p *plan) bool { return !isVNI(p) })
	}
	return plans
}
