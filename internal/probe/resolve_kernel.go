package probe

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// plansFromKernel finds where the kernel sends the target's traffic.
func (r *resolver) plansFromKernel() (plans []*plan) {
	if r.Via == UDP && r.vtep.IsValid() || len(r.Labels) > 0 || r.evi.isOnlyID() {
		return nil
	}
	switch r.Kind {
	case MAC:
		search := func(room []netlinkfib.FDBEntry) []netlinkfib.FDBEntry {
			return r.Kernel.AppendFDBEntries(room, r.asked.MAC)
		}
		for _, entry := range all(search) {
			plans = append(plans, r.bridgedPlans(r.Kernel.TunnelOfVLAN(entry.Bridge, entry.VLAN), entry.MAC)...)
		}
	case Host:
		for _, neighbor := range r.neighbors(r.asked.IP) {
			plans = append(plans, r.bridgedPlans(r.OfLink(r.Kernel.Link(neighbor.Link)).Tunnel, neighbor.MAC)...)
		}
	case IMET, EVI:
		if s := r.evi.assumed(); s.Encapsulation == bgpview.VXLAN {
			plans = r.bridgedPlans(r.Kernel.Tunnel(evpn.VNI(s.ID)), evpn.MAC{})
		}
	case Prefix, VPN:
		for _, route := range all(r.appendKernelRoutes) {
			plans = append(plans, r.routedPlans(&route)...)
		}
	}
	return slices.DeleteFunc(plans, func(p *plan) bool {
		isOtherOriginator := r.Kind == IMET && r.asked.IP.IsValid() && p.to.PE != r.asked.IP
		return !r.isInNamedEVI(p) || r.vtep.IsValid() && p.to.PE != r.vtep || isOtherOriginator
	})
}

// neighbors returns the usable entries for an address, on any link.
func (r *resolver) neighbors(ip netip.Addr) []netlinkfib.Neighbor {
	entries := all(func(room []netlinkfib.Neighbor) []netlinkfib.Neighbor { return r.Kernel.AppendNeighbors(room, ip) })
	return slices.DeleteFunc(entries, func(n netlinkfib.Neighbor) bool {
		return !n.State.Valid() || r.Kernel.Link(n.Link) == nil
	})
}

// bridgedPlans returns a plan for each VTEP of a MAC, or of the flood list for the zero MAC.
func (r *resolver) bridgedPlans(t *netlinkfib.Tunnel, mac evpn.MAC) (plans []*plan) {
	if t == nil {
		return nil
	}
	search := func(room []netlinkfib.Remote) []netlinkfib.Remote { return r.Kernel.AppendRemotes(room, t.VNI, mac) }
	for _, remote := range all(search) {
		if !remote.VTEP.IsValid() || remote.VTEP.IsMulticast() {
			continue
		}
		p := r.newPlan(remote.VTEP)
		p.tunnel = t
		p.service = bgpview.VNIService(cmp.Or(remote.RemoteVNI, t.VNI))
		p.to.Bridged = p.service
		if r.Kind == IMET {
			p.target.IP = remote.VTEP
		}
		if r.asked.Wild.Has(fec.FieldMAC) {
			p.target.MAC = mac
		}
		p.to.FEC = p.target
		plans = append(plans, p)
	}
	return plans
}

func (r *resolver) appendKernelRoutes(room []netlinkfib.Route) []netlinkfib.Route {
	if r.asked.Wild.Has(fec.FieldPrefixLen) {
		return r.Kernel.AppendCovering(room, r.asked.Prefix.Addr())
	}
	return r.Kernel.AppendHolders(room, r.asked.Prefix)
}

// routedPlans returns a plan for each VTEP or VPN label that a route leads to.
func (r *resolver) routedPlans(route *netlinkfib.Route) (plans []*plan) {
	isVPN := route.Table != netlinkfib.TableMain && (r.evi.table == 0 || r.evi.table == route.Table)
	for _, hop := range route.NextHops {
		p := r.newPlan(hop.Gateway.Unmap())
		p.tunnel = r.Kernel.TunnelOfSVI(hop.Link)
		switch {
		case r.Kind == Prefix && hop.Encap == netlinkfib.EncapIP:
			own, _ := r.L3VNI(route.Table)
			p.tunnel = own.Tunnel
			p.service = bgpview.VNIService(hop.VNI)
			p.to.PE = hop.VTEP.Unmap()
			p.to.Advertised = true
		case r.Kind == Prefix && p.tunnel != nil && hop.OnLink:
			p.service = bgpview.VNIService(p.tunnel.VNI)
			p.to.Advertised = true
		case r.Kind == VPN && len(hop.Labels) > 0 && isVPN:
			p.to.PE = r.PE // the kernel does not say which PE the labels lead to
			p.service = bgpview.LabelService(hop.Labels[len(hop.Labels)-1])
			r.takeHops(p, route.NextHops)
		default:
			continue
		}
		p.to.Routed = p.service
		p.target.Prefix = netip.PrefixFrom(r.asked.Prefix.Addr(), route.Prefix.Bits())
		p.to.FEC = p.target
		plans = append(plans, p)
	}
	return plans
}

// kernelSendsTo reports whether some of the traffic for a plan's route goes to its PE.
func (r *resolver) kernelSendsTo(p *plan) bool {
	if p.service.Encapsulation == bgpview.MPLS {
		route, ok := r.vpnRoute(p)
		return ok && slices.ContainsFunc(route.NextHops, func(hop netlinkfib.NextHop) bool { return r.Carries(&hop, &p.to) })
	}
	if p.tunnel == nil {
		return false
	}
	if _, ok := r.Kernel.Remote(p.tunnel.VNI, p.route.MAC, p.to.PE); ok && p.route.Kind == bgpview.MACIP {
		return true
	}
	route, _ := r.Kernel.Route(p.tunnel.Table, p.route.Prefix)
	return slices.ContainsFunc(route.NextHops, func(hop netlinkfib.NextHop) bool { return hop.Gateway.Unmap() == p.to.PE })
}
