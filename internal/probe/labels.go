package probe

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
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
	if p.serviceLabels = 1; r.Kind == MAC || r.Kind == IMET || r.Kind == Segment {
		p.notes = append(p.notes, "Linux bridges nothing over MPLS: from a Linux PE this proves the transport path and the service's state, not that frames pass")
	}
	if len(r.Labels) > 1 || r.NextHop.IsValid() && len(r.Labels) > 0 {
		return r.takeGivenLabels(p, p.to.PE)
	}
	if len(p.hops) > 0 {
		return r.keepNextHop(p)
	}
	if route, ok := r.VPNRoute(&p.to); ok && r.Kind == VPN && len(r.Labels) == 0 {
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
	advertised, _ := r.lookUp(bgpview.Query{Kind: bgpview.VPN, Prefix: route.Prefix})
	hops := slices.DeleteFunc(slices.Clone(route.NextHops), func(hop netlinkfib.NextHop) bool {
		return len(hop.Labels) == 0 || !r.carries(&hop, p) && slices.ContainsFunc(advertised, func(other bgpview.Route) bool {
			return r.HopReaches(&hop, other.Path.NextHop) && hop.Labels[len(hop.Labels)-1] == other.Label1.Label()
		})
	})
	if len(hops) == 0 {
		return route.NextHops
	}
	return hops
}

// carries reports whether a VPN next hop leads to the plan's PE with its label.
func (r *resolver) carries(hop *netlinkfib.NextHop, p *plan) bool {
	return r.HopReaches(hop, p.to.PE) && hop.Labels[len(hop.Labels)-1] == evpn.Label(p.service.ID)
}

// planTransport finds the way for a FEC of the underlay.
func (r *resolver) planTransport(p *plan) error {
	addr := cmp.Or(r.asked.Prefix.Addr(), r.asked.IP, r.asked.Adjacency.Remote, r.PE)
	if r.Kind == Nil {
		p.egress, p.target.IP = r.asked.IP, netip.Addr{}
	}
	route, routed := r.transportRoute(addr)
	bindings := r.nameLSP(p, &route)
	if !r.asked.Prefix.IsValid() || r.asked.Prefix.IsSingleIP() {
		p.to.PE = cmp.Or(r.PE, addr)
	}
	if p.via = MPLS; r.Via == UDP || r.Via == Auto && len(r.Labels) == 0 && r.FIB.IsLocal(addr) {
		if p.via, p.to.PE = UDP, cmp.Or(r.PE, addr); !p.to.PE.IsValid() {
			return usagef("via udp needs the PE; name it with --pe")
		}
		return nil
	}
	if addr.Is6() && r.Flows > 1 {
		// Linux would route the flows' destinations on from the egress; a last label with a TTL of 1 stops them there.
		p.inner, p.serviceLabels = []evpn.Label{evpn.IPv6ExplicitNull}, 1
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
	case r.asked.Type == fec.TypeAdjacency && !r.FIB.IsLocal(r.Adjacency):
		return usagef("the adjacency from %s is another router's; give the labels that lead to it, and its SID last, with --label", r.Adjacency)
	case !routed:
		p.stop(noUnderlayRoute(addr))
	default:
		r.takeHops(p, onLink(route.NextHops, addr))
		r.doubtBareHops(p, addr, 0)
		if r.compareBindings(p, bindings); r.Kind == RSVP {
			p.notes = append(p.notes, fmt.Sprintf("no binding here says how the tunnel starts, so the requests took the route to %s, which may be another LSP", addr))
		}
	}
	return r.keepNextHop(p)
}

func (r *resolver) transportRoute(addr netip.Addr) (netlinkfib.Route, bool) {
	if r.asked.Prefix.IsValid() && !r.asked.Wild.Has(fec.FieldPrefixLen) {
		if route, ok := r.FIB.Route(netlinkfib.TableMain, r.asked.Prefix); ok {
			return route, route.Type == netlinkfib.RouteUnicast
		}
	}
	route, ok := r.FIB.LongestMatch(netlinkfib.TableMain, addr)
	return route, ok && route.Type == netlinkfib.RouteUnicast
}

// takeGivenLabels sends the user's stack to the next hop given, or else towards addr, or else as the local label on its top.
func (r *resolver) takeGivenLabels(p *plan, addr netip.Addr) error {
	if r.NextHop.IsValid() {
		r.takeNeighbor(p, r.NextHop, r.Labels)
		return nil
	}
	if !addr.IsValid() {
		entry, ok := r.FIB.LabelRoute(r.Labels[0])
		if !ok {
			return usagef("label %d is not in this host's MPLS table; name the neighbour to send it to with --nexthop", r.Labels[0])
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
	if route, ok := r.FIB.LongestMatch(netlinkfib.TableMain, addr); ok && route.Type == netlinkfib.RouteUnicast {
		r.takeHops(p, onLink(route.NextHops, addr))
	} else {
		p.stop(noUnderlayRoute(addr))
	}
}

// takeNeighbor sends labels to a router on a connected subnet.
func (r *resolver) takeNeighbor(p *plan, neighbor netip.Addr, labels []evpn.Label) {
	hop := netlinkfib.NextHop{Gateway: neighbor, Labels: labels}
	if route, ok := r.FIB.LongestMatch(netlinkfib.TableMain, neighbor); ok && len(route.NextHops) > 0 && !route.NextHops[0].Gateway.IsValid() {
		hop.Link = route.NextHops[0].Link
	}
	if known := r.FIB.AppendNeighbors(make([]netlinkfib.Neighbor, 0, 1), neighbor); neighbor.IsLinkLocalUnicast() && len(known) > 0 {
		hop.Link = known[0].Link
	}
	if hop.Link == 0 {
		p.stop(localFinding(validate.NoUnderlayRoute, "ip route get "+neighbor.String(), "the next hop %s is on no connected subnet", neighbor))
		return
	}
	r.takeHops(p, []netlinkfib.NextHop{hop})
}

// takeHops makes the kernel's next hops the plan's. None may face a tenant.
func (r *resolver) takeHops(p *plan, hops []netlinkfib.NextHop) {
	down := len(p.faults)
	for _, hop := range hops {
		link := r.FIB.Link(hop.Link)
		switch {
		case link == nil || hop.Dead:
		case link.TenantFacing || link.Name == "lo":
			p.faults = append(p.faults, localFinding(validate.NoUnderlayRoute, "ip route show table all", "the way leads out of %s, which does not face the core", link.Name))
		case !link.Running:
			p.faults = append(p.faults, localFinding(validate.PortDown, "ip link show", "the link %s towards %s is down", link.Name, hop.Gateway))
		default:
			if hop.TTL > 0 && hop.TTL < fullTTL {
				p.notes = union(p.notes, []string{fmt.Sprintf("the route gives traffic a label TTL of %d; --ttl %[1]d tests whether that is enough", hop.TTL)})
			}
			p.hops = append(p.hops, firstHop{link: link, gateway: hop.Gateway.Unmap(), mac: hop.GatewayMAC, labels: pushed(hop.Labels)})
		}
	}
	if len(p.hops) > 0 {
		return
	}
	if p.via = ""; len(p.faults) == down {
		p.stop(localFinding(validate.PortDown, "ip link show", "every next hop for %s is down", r.Target))
	}
}

// keepNextHop narrows the kernel's next hops to the one that the user named.
func (r *resolver) keepNextHop(p *plan) error {
	if !r.NextHop.IsValid() || len(p.hops) == 0 {
		return nil
	}
	if p.hops = slices.DeleteFunc(p.hops, func(hop firstHop) bool { return hop.gateway != r.NextHop }); len(p.hops) == 0 {
		return usagef("%s is not one of the kernel's next hops for %s; to send there all the same, give the labels with --label", r.NextHop, r.Target)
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
