package probe

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

func explicitNull(source netip.Addr) evpn.Label {
	if source.Is4() {
		return evpn.IPv4ExplicitNull
	}
	return evpn.IPv6ExplicitNull
}

// planServiceLabels finds the stack for a tenant's FEC. The service label gets
// a TTL of 1, so that the request cannot go on to a CE (RFC 8029 section 4.3).
func (r *resolver) planServiceLabels(p *plan) error {
	if p.service.Encapsulation != bgpview.MPLS {
		return usagef("no label is known for %s %s at %s; give it with --label", r.Kind, r.Target, p.to.PE)
	}
	p.serviceLabels = 1
	if r.Kind == MAC || r.Kind == IMET || r.Kind == Segment {
		p.note("Linux bridges nothing over MPLS: from a Linux PE this proves " +
			"the transport path and the service's state, not that frames pass")
	}
	if len(r.Labels) > 1 || r.NextHop.IsValid() && len(r.Labels) > 0 {
		return r.takeGivenLabels(p, p.to.PE)
	}
	if len(p.hops) > 0 {
		return r.keepNextHop(p)
	}
	if route, ok := r.vpnRoute(p); ok && r.Kind == VPN && len(r.Labels) == 0 {
		r.takeHops(p, r.hopsFor(p, &route))
		r.doubtBareHops(p, p.to.PE, 1)
		return r.keepNextHop(p)
	}
	p.inner = []evpn.Label{evpn.Label(p.service.ID)}
	r.takeRouteTo(p, p.to.PE)
	r.doubtBareHops(p, p.to.PE, 0)
	return r.keepNextHop(p)
}

// hopsFor leaves out the next hops of a VPN route that belong to another PE or to a
// local CE. One that BGP does not account for stays: it is wrong, but traffic takes it.
func (r *resolver) hopsFor(p *plan, route *netlinkfib.Route) []netlinkfib.NextHop {
	advertised := r.lookUp(bgpview.Query{Kind: bgpview.VPN, Prefix: route.Prefix})
	hops := slices.DeleteFunc(slices.Clone(route.NextHops), func(hop netlinkfib.NextHop) bool {
		accountsForHop := func(other bgpview.Route) bool {
			return r.HopReaches(&hop, other.Path.NextHop) && hop.Labels[len(hop.Labels)-1] == other.Label1.Label()
		}
		return len(hop.Labels) == 0 || !r.Carries(&hop, &p.to) && slices.ContainsFunc(advertised, accountsForHop)
	})
	if len(hops) == 0 {
		return route.NextHops
	}
	return hops
}

// vpnRoute returns the kernel's route for a plan's prefix or, for an EVI, for one of its prefixes.
func (r *resolver) vpnRoute(p *plan) (netlinkfib.Route, bool) {
	if p.route != nil {
		return r.VPNRoute(new(routecheck.DestinationOf(p.route)))
	}
	return r.VPNRoute(&p.to)
}

func (r *resolver) transportPlans() ([]*plan, error) {
	p := r.newPlan(r.PE)
	return []*plan{p}, r.planTransport(p)
}

// planTransport finds the way for a FEC of the underlay.
func (r *resolver) planTransport(p *plan) error {
	addr := cmp.Or(r.asked.Prefix.Addr(), r.asked.IP, r.asked.Adjacency.Remote, r.PE)
	if r.Kind == Nil {
		p.egress = r.asked.IP
		p.target.IP = netip.Addr{}
	}
	route, routed := r.transportRoute(addr)
	bindings := r.nameLSP(p, &route)
	if !r.asked.Prefix.IsValid() || r.asked.Prefix.IsSingleIP() {
		p.to.PE = cmp.Or(r.PE, addr)
	}
	p.via = MPLS
	if r.Via == UDP || r.Via == Auto && len(r.Labels) == 0 && r.Kernel.IsLocal(addr) {
		p.via = UDP
		p.to.PE = cmp.Or(r.PE, addr)
		if vtep := r.vtepOf(p.to.PE); vtep != p.to.PE {
			p.twin = p.to.PE
			p.to.PE = vtep
		}
		if !p.to.PE.IsValid() {
			return usagef("via udp needs the PE; name it with --pe")
		}
		return nil
	}
	if addr.Is6() && r.Flows > 1 {
		// Linux would route the flows' destinations on from the egress; a last label with a TTL of 1 stops them there.
		p.inner = []evpn.Label{evpn.IPv6ExplicitNull}
		p.serviceLabels = 1
	}
	if len(r.Labels) > 0 {
		if err := r.takeGivenLabels(p, addr); err != nil || r.Kind != Nil {
			return err
		}
		p.target.Label = r.Labels[len(r.Labels)-1]
		return nil
	}
	switch {
	case r.takeBindings(p, bindings, &route):
	case r.asked.Type == fec.TypeAdjacency && !r.Kernel.IsLocal(r.Adjacency):
		return usagef("the adjacency from %s is another router's; "+
			"give the labels that lead to it, and its SID last, with --label", r.Adjacency)
	case !routed:
		p.stop(finding.ProbeNoUnderlayRoute(addr))
	default:
		r.takeHops(p, onLink(route.NextHops, addr))
		r.doubtBareHops(p, addr, 0)
		r.compareBindings(p, bindings)
		if r.Kind == RSVP {
			p.note("no binding here says how the tunnel starts, so the requests took the route to %s, "+
				"which may be another LSP", addr)
		}
	}
	return r.keepNextHop(p)
}

func (r *resolver) transportRoute(addr netip.Addr) (netlinkfib.Route, bool) {
	if r.asked.Prefix.IsValid() && !r.asked.Wild.Has(fec.FieldPrefixLen) {
		if route, ok := r.Kernel.Route(netlinkfib.TableMain, r.asked.Prefix); ok {
			return route, route.Type == netlinkfib.RouteUnicast
		}
	}
	route, ok := r.Kernel.LongestMatch(netlinkfib.TableMain, addr)
	return route, ok && route.Type == netlinkfib.RouteUnicast
}

// takeGivenLabels sends the user's stack to the next hop given, or else towards addr, or else as the local label on its top.
func (r *resolver) takeGivenLabels(p *plan, addr netip.Addr) error {
	if r.NextHop.IsValid() {
		r.takeNeighbor(p, r.NextHop, r.Labels)
		return nil
	}
	if !addr.IsValid() {
		entry, ok := r.Kernel.LabelRoute(r.Labels[0])
		if !ok {
			return usagef("label %d is not in this host's MPLS table; "+
				"name the neighbour to send it to with --nexthop", r.Labels[0])
		}
		p.inner = pushed(r.Labels[1:])
		r.takeHops(p, entry.NextHops)
		return nil
	}
	r.takeRouteTo(p, addr)
	for i := range p.hops {
		p.hops[i].labels = pushed(r.Labels)
	}
	return nil
}

func (r *resolver) takeRouteTo(p *plan, addr netip.Addr) {
	if route, ok := r.Kernel.LongestMatch(netlinkfib.TableMain, addr); ok && route.Type == netlinkfib.RouteUnicast {
		r.takeHops(p, onLink(route.NextHops, addr))
	} else {
		p.stop(finding.ProbeNoUnderlayRoute(addr))
	}
}

// takeNeighbor sends labels to a router on a connected subnet.
func (r *resolver) takeNeighbor(p *plan, neighbor netip.Addr, labels []evpn.Label) {
	hop := netlinkfib.NextHop{Gateway: neighbor, Labels: labels}
	route, _ := r.Kernel.LongestMatch(netlinkfib.TableMain, neighbor)
	if len(route.NextHops) > 0 && !route.NextHops[0].Gateway.IsValid() {
		hop.Link = route.NextHops[0].Link
	}
	known := r.Kernel.AppendNeighbors(make([]netlinkfib.Neighbor, 0, 1), neighbor)
	if neighbor.IsLinkLocalUnicast() && len(known) > 0 {
		hop.Link = known[0].Link
	}
	if hop.Link == 0 {
		p.stop(finding.ProbeNextHopOffLink(neighbor))
		return
	}
	r.takeHops(p, []netlinkfib.NextHop{hop})
}

// takeHops makes the kernel's next hops the plan's. None may face a tenant.
func (r *resolver) takeHops(p *plan, hops []netlinkfib.NextHop) {
	down := len(p.faults)
	for _, hop := range hops {
		link := r.Kernel.Link(hop.Link)
		switch {
		case link == nil || hop.Dead:
		case link.TenantFacing || isLoopback(link):
			p.fail(finding.ProbeHopFacesTenant(link))
		case !link.Running:
			p.fail(finding.ProbeHopDown(link, hop.Gateway))
		default:
			if hop.TTL > 0 && hop.TTL < fullTTL {
				p.note("the route gives traffic a label TTL of %d; --ttl %[1]d tests whether that is enough", hop.TTL)
			}
			p.hops = append(p.hops,
				firstHop{link: link, gateway: hop.Gateway.Unmap(), mac: hop.GatewayMAC, labels: pushed(hop.Labels)})
		}
	}
	if len(p.hops) > 0 {
		return
	}
	p.via = ""
	if len(p.faults) == down {
		p.stop(finding.ProbeAllHopsDown(r.Target))
	}
}

// keepNextHop narrows the kernel's next hops to the one that the user named.
func (r *resolver) keepNextHop(p *plan) error {
	if !r.NextHop.IsValid() || len(p.hops) == 0 {
		return nil
	}
	p.hops = slices.DeleteFunc(p.hops, func(hop firstHop) bool { return hop.gateway != r.NextHop })
	if len(p.hops) == 0 {
		return usagef("%s is not one of the kernel's next hops for %s; "+
			"to send there all the same, give the labels with --label", r.NextHop, r.Target)
	}
	return nil
}

// onLink gives the next hops of a connected route the destination as their gateway.
func onLink(hops []netlinkfib.NextHop, addr netip.Addr) []netlinkfib.NextHop {
	hops = slices.Clone(hops)
	for i := range hops {
		hops[i].Gateway = cmp.Or(hops[i].Gateway, addr)
	}
	return hops
}

// pushed leaves out implicit nulls, which never appear on the wire.
func pushed(labels []evpn.Label) []evpn.Label {
	return slices.DeleteFunc(slices.Clone(labels), func(l evpn.Label) bool { return l == evpn.ImplicitNull })
}
