package probe

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// plansFromKernel finds where the kernel sends the target's traffic.
func (r *resolver) plansFromKernel() (plans []*plan) {
	if r.Via == UDP && r.PE.IsValid() || len(r.Labels) > 0 || r.evi.id != 0 && r.evi.service.IsZero() {
		return nil
	}
	switch r.Kind {
	case MAC:
		for _, e := range r.FIB.AppendFDBEntries(make([]netlinkfib.FDBEntry, 0, MaxPaths), r.asked.MAC) {
			plans = append(plans, r.bridgedPlans(r.FIB.TunnelOfVLAN(e.Bridge, e.VLAN), e.MAC)...)
		}
	case Host:
		for _, n := range r.FIB.AppendNeighbors(make([]netlinkfib.Neighbor, 0, MaxPaths), r.asked.IP) {
			if n.State.Valid() {
				plans = append(plans, r.bridgedPlans(r.FIB.TunnelOfSVI(n.Link), n.MAC)...)
			}
		}
	case IMET, EVI:
		if s := r.evi.assumed(); s.Encapsulation == bgpview.VXLAN {
			plans = r.bridgedPlans(r.FIB.Tunnel(evpn.VNI(s.ID)), evpn.MAC{})
		}
	case Prefix, VPN:
		for _, route := range r.kernelRoutes() {
			plans = append(plans, r.routedPlans(&route)...)
		}
	}
	return slices.DeleteFunc(plans, func(p *plan) bool {
		return !r.evi.admits(p.service) || r.PE.IsValid() && p.to.PE != r.PE || r.Kind == IMET && r.asked.IP.IsValid() && p.to.PE != r.asked.IP
	})
}

// bridgedPlans returns a plan for each VTEP of a MAC, or of the flood list for the zero MAC.
func (r *resolver) bridgedPlans(t *netlinkfib.Tunnel, mac evpn.MAC) (plans []*plan) {
	if t == nil {
		return nil
	}
	for _, remote := range r.FIB.AppendRemotes(make([]netlinkfib.Remote, 0, MaxPaths+1), t.VNI, mac) {
		if !remote.VTEP.IsValid() || remote.VTEP.IsMulticast() {
			continue
		}
		p := r.newPlan(remote.VTEP)
		p.service = bgpview.VNIService(t.VNI)
		if p.to.Bridged = p.service; r.Kind == IMET {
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

func (r *resolver) kernelRoutes() []netlinkfib.Route {
	routes := make([]netlinkfib.Route, 0, MaxPaths)
	if r.asked.Wild.Has(fec.FieldPrefixLen) {
		return r.FIB.AppendCovering(routes, r.asked.Prefix.Addr())
	}
	return r.FIB.AppendHolders(routes, r.asked.Prefix)
}

// routedPlans returns a plan for each VTEP or VPN label that a route leads to.
func (r *resolver) routedPlans(route *netlinkfib.Route) (plans []*plan) {
	for _, hop := range route.NextHops {
		p := r.newPlan(hop.Gateway.Unmap())
		if t := r.FIB.TunnelOfSVI(hop.Link); r.Kind == Prefix && t != nil && hop.OnLink {
			p.service = bgpview.VNIService(t.VNI)
			p.to.Advertised = true
		} else if r.Kind == VPN && len(hop.Labels) > 0 && route.Table != netlinkfib.TableMain && (r.evi.table == 0 || r.evi.table == route.Table) {
			// The kernel does not say which PE the labels lead to.
			p.to.PE, p.service = r.PE, bgpview.LabelService(hop.Labels[len(hop.Labels)-1])
			r.takeHops(p, route.NextHops)
		} else {
			continue
		}
		p.to.Routed = p.service
		p.target.Prefix = netip.PrefixFrom(r.asked.Prefix.Addr(), route.Prefix.Bits())
		p.to.FEC = p.target
		plans = append(plans, p)
	}
	return plans
}

func (r *resolver) hasVNI(s bgpview.Service) bool {
	return s.Encapsulation == bgpview.VXLAN && r.FIB.Tunnel(evpn.VNI(s.ID)) != nil
}

// sharesVNI reports whether this PE has a tunnel to the plan's PE in its VNI, or that PE advertises one.
func (r *resolver) sharesVNI(p *plan) bool {
	if _, ok := r.FIB.Remote(evpn.VNI(p.service.ID), evpn.MAC{}, p.to.PE); ok {
		return true
	}
	return r.RIB != nil && slices.ContainsFunc(r.RIB.Instances(), func(in bgpview.Instance) bool {
		return in.NextHop == p.to.PE && in.Service == p.service
	})
}

// isBridged reports whether a VNI floods here, or would if it had another PE.
func (r *resolver) isBridged(s bgpview.Service) bool {
	if !r.hasVNI(s) {
		return false
	}
	own, _ := r.lookUp(bgpview.Query{Kind: bgpview.InclusiveMulticast, Service: s, OwnOnly: true})
	return len(own) > 0 || r.Bridges(evpn.VNI(s.ID))
}

// kernelSendsTo reports whether some of the traffic for a plan's route goes to its PE.
func (r *resolver) kernelSendsTo(p *plan) bool {
	vni := evpn.VNI(p.service.ID)
	if p.service.Encapsulation == bgpview.MPLS {
		route, ok := r.VPNRoute(&p.to)
		return ok && slices.ContainsFunc(route.NextHops, func(hop netlinkfib.NextHop) bool { return r.carries(&hop, p) })
	}
	if _, ok := r.FIB.Remote(vni, p.route.MAC, p.to.PE); ok && p.route.Kind == bgpview.MACIP {
		return true
	}
	t := r.FIB.Tunnel(vni)
	if t == nil || !p.route.Prefix.IsValid() {
		return false
	}
	route, _ := r.FIB.Route(t.Table, p.route.Prefix)
	return slices.ContainsFunc(route.NextHops, func(hop netlinkfib.NextHop) bool { return hop.Gateway.Unmap() == p.to.PE })
}
