package routecheck

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// walkRouted takes an IP packet from an EVI's tunnel or label through its table.
func (c *Checker) walkRouted(evi directory.EVI, destination netip.Prefix, routerMAC evpn.MAC) *forward.Walk {
	packet := forward.Packet{At: forward.InTable(evi.Table()), Destination: destination}
	if evi.Tunnel != nil {
		packet.At = forward.InVNI(evi.Tunnel.VNI)
		packet.DestinationMAC = routerMAC
		packet.ToRouter = routerMAC.IsZero()
	}
	return c.walk(&packet)
}

// routesTo checks that the traffic for some addresses is handed to the tenant,
// by a route that is no shorter than advertised, if that is given.
func (c *Checker) routesTo(evi directory.EVI, destination, advertised netip.Prefix, routerMAC evpn.MAC) bool {
	if !c.routes(evi) {
		return false
	}
	walk := c.walkRouted(evi, destination, routerMAC)
	for i := range walk.Ends {
		end := &walk.Ends[i]
		if !c.takesRoute(evi, end, destination, advertised) || !c.reachesNextHop(end) || !c.takesAnswers(end, destination) {
			return false
		}
		c.Found.Prefix = end.Route.Prefix
		c.Found.Device = end.Exit
	}
	return c.labelFollowsRoute(evi, walk)
}

// takesRoute judges the routing of one branch, and leaves what comes after it to its caller.
func (c *Checker) takesRoute(evi directory.EVI, end *forward.End, destination, advertised netip.Prefix) bool {
	isTooShort := end.Route.Prefix.IsValid() && end.Route.Prefix.Bits() < advertised.Bits()
	switch {
	case end.Astray && (isTooShort || end.Outcome == forward.Dropped || c.leadsAway(end)):
		return c.Fail(end.DetourFault(c.Kernel, destination))
	case end.NoRoute || isTooShort:
		if advertised.IsValid() {
			destination = advertised
		}
		return c.lacksRoute(evi, end, destination)
	case end.Outcome == forward.Dropped && !end.Neighbor.IsValid():
		return c.Fail(end.Fault)
	case c.leadsBack(evi, end):
		return c.Fail(finding.RouteLeadsBack(end.Route.Prefix, c.table(end.Table), nextPE(end.Hop)))
	}
	return true
}

// leadsAway reports whether a branch leaves by a device that faces no tenant.
func (c *Checker) leadsAway(end *forward.End) bool { return end.Exit != nil && !end.Exit.TenantFacing }

// leadsBack reports whether a route returns traffic to the fabric that it came from.
func (c *Checker) leadsBack(evi directory.EVI, end *forward.End) bool {
	switch {
	case end.Hop == nil || end.Table != evi.Table():
		return false
	case evi.Tunnel == nil:
		return end.Hop.Encap == netlinkfib.EncapMPLS
	}
	return end.Exit == evi.Interface && end.Hop.OnLink || end.Hop.Encap == netlinkfib.EncapIP
}

// nextPE returns the address of the PE that a next hop in the overlay stands for.
func nextPE(hop *netlinkfib.NextHop) netip.Addr {
	if hop.Encap == netlinkfib.EncapIP {
		return hop.VTEP.Unmap()
	}
	return hop.Gateway.Unmap()
}

// reachesNextHop checks what follows the route. A tunnel keeps an SVI up when the port of a next hop behind it is down.
func (c *Checker) reachesNextHop(end *forward.End) bool {
	needsPort := end.Flooded || end.Outcome == forward.Resolving && end.Hop.Gateway.IsValid() && !end.Hop.OnLink
	if needsPort {
		subnet := c.OfLink(end.Exit)
		if port := c.TenantPort(subnet); port != nil && !port.Forwards(subnet.VLAN) {
			return c.portWorks(subnet, port)
		}
		if _, wasHere := c.Kernel.FormerPort(end.MAC); end.Flooded && wasHere && c.blamePort(subnet, end.MAC) {
			return false
		}
	}
	return end.Outcome != forward.Dropped || c.Fail(end.Fault)
}

// takesAnswers checks that the router takes what the destination sends back.
func (c *Checker) takesAnswers(end *forward.End, destination netip.Prefix) bool {
	if end.Exit == nil || end.Outcome == forward.Local || end.Outcome == forward.Labelled || end.Exit.Kind == netlinkfib.KindDummy {
		return true
	}
	if end.Hop.Gateway.IsValid() {
		return c.takesFrom(end.Exit, destination)
	}
	return c.takesFrom(c.Gateway(end.Exit), destination)
}

// lacksRoute says that a route is absent, and names what has taken it away.
func (c *Checker) lacksRoute(evi directory.EVI, end *forward.End, prefix netip.Prefix) bool {
	if evi.Service.Encapsulation == bgpview.MPLS {
		for _, route := range c.Kernel.AppendHolders(c.routeRoom[:0], prefix) {
			if vrf := c.Kernel.VRF(route.Table); vrf != nil && route.Table != evi.Table() && !c.hasLabelFor(vrf, prefix) {
				return c.Fail(finding.LabelToOtherVRF(evi.Service, c.table(evi.Table()), prefix, c.table(route.Table)))
			}
		}
	}
	table := evi.Table()
	if end.NoRoute {
		table = end.Table
	}
	c.Fail(finding.RouteNotDelivered(prefix, c.table(table), evi.Service))
	c.blameSubnet(table, prefix)
	return false
}

// blameSubnet looks for the device of a prefix whose route a table lacks: one that is down, or in no VRF.
func (c *Checker) blameSubnet(table uint32, prefix netip.Prefix) {
	if dead, ok := c.Kernel.Route(table, prefix); ok && len(dead.NextHops) > 0 && !dead.Alive() {
		c.Fail(finding.RouteExitDown(c.Kernel.Link(dead.NextHops[0].Link), prefix, c.table(table)))
		return
	}
	hasSubnet := func(link *netlinkfib.Link) bool {
		return slices.ContainsFunc(link.Addresses, func(own netip.Prefix) bool {
			return own.Contains(prefix.Addr()) && own.Bits() <= prefix.Bits()
		})
	}
	if vrf := c.Kernel.VRF(table); vrf != nil {
		for _, link := range c.Kernel.Ports(vrf.Index) {
			if !link.Running && hasSubnet(link) {
				c.Fail(forward.LinkDown(c.Kernel, link))
				return
			}
		}
	}
	for _, tunnel := range c.Kernel.TunnelsInTable(netlinkfib.TableMain) {
		switch svi := tunnel.SVI; {
		case !hasSubnet(svi):
		case table != netlinkfib.TableMain:
			c.Fail(finding.SVIOutsideVRF(svi, bgpview.VNIService(tunnel.VNI), c.table(svi.Table), c.table(table)))
			return
		case !c.isUp(svi, bgpview.VNIService(tunnel.VNI)):
			return
		}
	}
}

// hasLabelFor reports whether a VRF's own label accounts for its route to prefix, as with tenants whose addresses overlap.
func (c *Checker) hasLabelFor(vrf *netlinkfib.Link, prefix netip.Prefix) bool {
	var room [MaxCandidates]evpn.Label
	return slices.ContainsFunc(c.Kernel.AppendLabelsPoppingTo(room[:0], vrf.Index), func(label evpn.Label) bool {
		query := bgpview.Query{Kind: bgpview.VPN, Prefix: prefix, Service: bgpview.LabelService(label), OwnOnly: true}
		return c.View == nil || c.Has(query)
	})
}

// labelFollowsRoute checks a label that hands its traffic straight to a CE.
// The kernel then consults no route, so the label must agree with the route's walk.
func (c *Checker) labelFollowsRoute(evi directory.EVI, routed *forward.Walk) bool {
	if evi.Service.Encapsulation != bgpview.MPLS || evi.Interface.Kind == netlinkfib.KindVRF || evi.Interface.Index == forward.LoopbackIndex {
		return true
	}
	c.label[0] = evpn.Label(evi.Service.ID)
	labelled := c.walkAside(&forward.Packet{At: forward.UnderLabels(nil, c.label[:])})
	for i := range labelled.Ends {
		end := &labelled.Ends[i]
		if end.Hop != nil && !slices.ContainsFunc(routed.Ends, func(other forward.End) bool { return sameCE(&other, end.Hop) }) {
			return c.Fail(finding.LabelToOtherCE(evi.Service, end.Exit, routed.Ends[0].Route.Prefix))
		}
		if end.Outcome == forward.Dropped {
			return c.Fail(end.Fault)
		}
	}
	return true
}

// sameCE reports whether a label's next hop is a route's, or lies in the subnet of a connected one.
func sameCE(routed *forward.End, label *netlinkfib.NextHop) bool {
	switch hop := routed.Hop; {
	case hop == nil || hop.Link != label.Link:
		return false
	case hop.Gateway.IsValid():
		return !label.Gateway.IsValid() || hop.Gateway == label.Gateway
	}
	return !label.Gateway.IsValid() || routed.Route.Prefix.Contains(label.Gateway)
}

// routesToHost checks a host under symmetric IRB: the route, and on its subnet its neighbour entry and MAC.
func (c *Checker) routesToHost(evi directory.EVI, f *fec.FEC, routerMAC evpn.MAC) bool {
	if !c.routes(evi) {
		return false
	}
	host := forward.HostPrefix(f.IP)
	end := &c.walkRouted(evi, host, routerMAC).Ends[0]
	switch {
	case !c.takesRoute(evi, end, host, netip.Prefix{}):
		return false
	case end.Hop == nil:
		return true // an address of this PE
	case end.Hop.Gateway.IsValid():
		c.Fail(finding.RouteHostNotAttached(f.IP, c.table(end.Table), nextPE(end.Hop), host))
		c.blameSubnet(evi.Table(), host)
		return false
	}
	subnet := c.OfLink(end.Exit)
	if subnet.Interface.Table != end.Exit.Table {
		// Only its gateway is left in the VRF, and the routing daemon reads the neighbours of the SVI.
		return c.isInItsVRF(subnet)
	}
	return c.reachesHost(subnet, end, f) && c.takesAnswers(end, host)
}

func (c *Checker) reachesHost(subnet directory.EVI, end *forward.End, f *fec.FEC) bool {
	neighbor, known := c.Kernel.Neighbor(end.Exit.Index, f.IP)
	switch {
	case !known && !f.ESI.IsZero() && subnet.Bridge != nil:
		return c.bridgesToMAC(subnet, f.MAC, netip.Addr{})
	case end.Outcome == forward.Resolving:
		return c.lacksNeighbor(subnet, f, finding.NeighborAbsent(f.IP, end.Exit))
	case !neighbor.State.Valid() && end.Outcome == forward.Dropped:
		return c.lacksNeighbor(subnet, f, end.Fault)
	case known && !f.Wild.Has(fec.FieldMAC) && neighbor.MAC != f.MAC:
		return c.Fail(finding.NeighborHasOtherMAC(f.IP, end.Exit, f.MAC, neighbor.MAC))
	}
	c.Found.MAC = neighbor.MAC
	if subnet.Bridge == nil {
		c.Found.Device = end.Exit
		return end.Outcome != forward.Dropped || c.Fail(end.Fault)
	}
	return c.leavesByPort(subnet, end, neighbor.MAC) && c.letsIn(subnet, end.Port, neighbor.MAC, nil)
}
