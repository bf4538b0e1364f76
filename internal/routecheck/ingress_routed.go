package routecheck

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// fromTenants walks to a destination from each tenant subnet of a table that must route to
// get there, and has judge look at each end. It reports how many subnets there were.
func (c *Checker) fromTenants(table uint32, destination netip.Prefix, judge func(*forward.End) bool) (subnets int, ok bool) {
	family := forward.FamilyOf(destination.Addr())
	for _, gateway := range c.Gateways(c.gateways[:0], table) {
		subnet := subnetOf(gateway, family).Masked()
		if !subnet.IsValid() || subnet.Overlaps(destination) && subnet.Bits() <= destination.Bits() {
			continue
		}
		subnets++
		packet := forward.Packet{At: forward.AtRouter(gateway), Source: subnet, Destination: destination}
		if !c.judgeEnds(&packet, judge) || !c.takesFrom(gateway, subnet) {
			return subnets, false
		}
	}
	return subnets, true
}

// fromTable is fromTenants, but walks from the table itself where no tenant is to be seen.
func (c *Checker) fromTable(table uint32, to *Destination, judge func(*forward.End) bool) bool {
	destination := addressesOf(&to.FEC)
	if !to.Strict {
		if subnets, ok := c.fromTenants(table, destination, judge); subnets > 0 {
			return ok
		}
	}
	return c.judgeEnds(&forward.Packet{At: forward.InTable(table), Destination: destination}, judge)
}

func (c *Checker) judgeEnds(packet *forward.Packet, judge func(*forward.End) bool) bool {
	walk := c.walk(packet)
	for i := range walk.Ends {
		if !judge(&walk.Ends[i]) {
			return false
		}
	}
	return true
}

// routesIntoVNI checks asymmetric IRB, where this PE routes from its other subnets into the host's own VNI (RFC 9135 section 6).
func (c *Checker) routesIntoVNI(evi directory.EVI, to *Destination) bool {
	host := addressesOf(&to.FEC)
	if to.Strict || to.FEC.Type != fec.TypeEVPNMAC || !host.Addr().IsGlobalUnicast() || evi.Interface == nil {
		return true
	}
	family := forward.FamilyOf(host.Addr())
	if !subnetOf(evi.Interface, family).Contains(host.Addr()) && !subnetOf(c.Gateway(evi.Interface), family).Contains(host.Addr()) {
		return true
	}
	_, ok := c.fromTenants(evi.Table(), host, func(end *forward.End) bool {
		switch {
		case end.Exit != nil && c.OfLink(end.Exit).Tunnel == evi.Tunnel, end.Outcome == forward.Local:
		case !c.isUp(evi.Interface, evi.Service):
			return false
		case end.Astray:
			return c.Fail(end.DetourFault(c.Kernel, host))
		case end.Outcome != forward.Dropped:
			return c.Fail(finding.RouteLeavesElsewhere(host, c.table(end.Table), to.PE, end.Exit))
		}
		return end.Outcome != forward.Dropped || c.Fail(end.Fault)
	})
	return ok
}

// sendsRouted checks the way from a table into the tunnel of an L3VNI, and that the router takes the answers.
func (c *Checker) sendsRouted(evi directory.EVI, to *Destination) bool {
	destination := addressesOf(&to.FEC)
	if !destination.IsValid() {
		_, sample := c.RoutedImporterOf(to.Routed, to.PE)
		if !sample.IsValid() {
			return c.sends(evi) && c.sendsToRouter(evi, to)
		}
		// A VNI that is not this PE's is sent in by routes alone.
		byRoute := *to
		byRoute.FEC = fec.FEC{Type: fec.TypeEVPNPrefix, Prefix: sample}
		return c.sendsRouted(evi, &byRoute)
	}
	if !c.RoutesFamily(evi, forward.FamilyOf(destination.Addr())) || !c.sends(evi) {
		return false
	}
	var tunnelled bool
	ok := c.fromTable(evi.Table(), to, func(end *forward.End) bool {
		tunnelled = tunnelled || end.Exit == evi.Interface
		return c.routesToPE(evi, end, to)
	})
	return ok && (!tunnelled || c.passes(&forward.Packet{At: forward.AtRouter(evi.Interface), Source: destination}))
}

// routesToPE judges one branch of the walk to a routed destination.
func (c *Checker) routesToPE(evi directory.EVI, end *forward.End, to *Destination) bool {
	f := &to.FEC
	destination := addressesOf(f)
	// A host may be reached by its subnet's route; a prefix needs its own.
	promised := f.Prefix.Masked()
	if !promised.IsValid() || f.Wild.Has(fec.FieldPrefixLen) && !to.Advertised {
		promised = destination
	}
	route := &end.Route
	isTooShort := route.Prefix.IsValid() && route.Prefix.Bits() < promised.Bits()
	sent, isTunnelled := c.vniOf(evi, end)
	switch {
	case end.Astray && !isTunnelled && end.Outcome != forward.Local:
		return c.Fail(end.DetourFault(c.Kernel, destination))
	case end.NoRoute, isTooShort && promised == f.Prefix.Masked():
		return c.Fail(finding.RouteNotInstalled(promised, c.table(evi.Table()), to.PE))
	case end.Outcome == forward.Dropped && !isTunnelled:
		return c.Fail(end.Fault)
	case !to.Advertised || end.Hop == nil:
		return true
	case !isTunnelled:
		return c.isPreferred(evi, end, isTooShort) ||
			c.Fail(finding.RouteLeavesElsewhere(route.Prefix, c.table(end.Table), to.PE, end.Exit))
	case nextPE(end.Hop) != to.PE:
		if !c.alsoServes(nextPE(end.Hop), f, sent) {
			return c.Fail(finding.RouteToOtherPE(route.Prefix, c.table(end.Table), to.PE, nextPE(end.Hop)))
		}
		return end.Outcome != forward.Dropped || c.Fail(end.Fault)
	case sent != to.Routed:
		return c.Fail(finding.RouteInOtherVNI(route.Prefix, c.table(end.Table), to.PE, to.Routed, sent))
	}
	return c.reachesRouter(end, to)
}

// vniOf returns the VNI in which a branch's next hop sends to another PE's router.
func (c *Checker) vniOf(evi directory.EVI, end *forward.End) (bgpview.Service, bool) {
	if end.Hop == nil {
		return bgpview.Service{}, false
	}
	if end.Hop.Encap == netlinkfib.EncapIP && end.Exit.IsTunnel() {
		return bgpview.VNIService(end.Hop.VNI), true
	}
	tunnel := c.OfLink(end.Exit).Tunnel
	switch {
	case tunnel == nil || !end.Hop.Gateway.IsValid() || !end.Hop.OnLink && tunnel != evi.Tunnel:
		return bgpview.Service{}, false
	case end.Outcome == forward.Tunnelled:
		return bgpview.VNIService(end.Remote.RemoteVNI), true
	}
	return bgpview.VNIService(tunnel.VNI), true
}

// isPreferred reports whether a way that is not through the fabric is as good: a connected
// subnet, the route's overlay gateway, or a path that the routing daemon has chosen.
func (c *Checker) isPreferred(evi directory.EVI, end *forward.End, isTooShort bool) bool {
	route := &end.Route
	if route.Protocol == netlinkfib.ProtocolKernel {
		return end.Exit.TenantFacing || !isTooShort
	}
	own := bgpview.Query{Kind: bgpview.IPPrefix, Prefix: route.Prefix, Service: evi.Service, OwnOnly: true}
	return !isTooShort && (route.Protocol == netlinkfib.ProtocolBGP || c.Has(own))
}

// sendsToRouter checks the entries for a PE's router, if any route needs them.
func (c *Checker) sendsToRouter(evi directory.EVI, to *Destination) bool {
	isPerRoute := evi.Tunnel != nil && evi.Bridge == nil && evi.Tunnel.Device.VXLAN.External // each names its VTEP
	if to.RouterMAC.IsZero() || !to.Advertised || evi.Tunnel == nil || isPerRoute {
		return true
	}
	// The EVI may have IPv6 routes only, whose next hop is IPv4-mapped.
	for _, gateway := range [...]netip.Addr{to.PE, netip.AddrFrom16(to.PE.As16())} {
		packet := forward.Packet{At: forward.OutOf(evi.Interface), Destination: forward.HostPrefix(gateway)}
		if end := &c.walk(&packet).Ends[0]; end.Outcome != forward.Resolving {
			return c.reachesRouter(end, to)
		}
	}
	return true
}

// reachesRouter judges the two entries that take routed traffic to a VTEP: its router MAC, and that MAC's remote.
func (c *Checker) reachesRouter(end *forward.End, to *Destination) bool {
	svi := end.Exit
	switch {
	case end.Outcome == forward.Resolving, end.Fault.Code() == finding.NeighborMissing:
		return c.Fail(finding.NeighborOfPEMissing(to.PE, svi, to.Routed))
	case !to.RouterMAC.IsZero() && !end.MAC.IsZero() && end.MAC != to.RouterMAC:
		return c.Fail(finding.RouterMACWrong(to.PE, svi, to.RouterMAC, end.MAC))
	case end.MAC == svi.MAC && !end.MAC.IsZero():
		return c.Fail(finding.RouterMACShared(end.MAC, svi, to.PE, to.Routed))
	case end.Replicated:
		return c.Fail(finding.RouterMACNotSent(end.MAC, to.PE, end.Tunnel.Device))
	case end.Outcome == forward.Dropped:
		return c.Fail(end.Fault)
	case end.Outcome != forward.Tunnelled:
		return end.Outcome == forward.Unknown || c.Fail(finding.MACStillOnPort(end.MAC, to.PE, end.Link))
	case end.Remote.VTEP != to.PE:
		return c.Fail(finding.RouterMACSentElsewhere(end.MAC, to.PE, end.Link, end.Remote.VTEP))
	}
	sent := bgpview.VNIService(end.Remote.RemoteVNI)
	return sent == to.Routed || c.Fail(finding.TunnelSendsOtherVNI(end.Link, to.Routed, to.PE, sent))
}
