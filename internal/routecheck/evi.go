package routecheck

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// Unlabelled is the service of a packet whose last label was popped upstream.
var Unlabelled = bgpview.LabelService(evpn.ImplicitNull)

// State checks an EVI as a probe for it does.
func (c *Checker) State(evi directory.EVI) []finding.Fault {
	c.Reset()
	c.Works(evi)
	return c.Faults()
}

// Audit is State, and also finds what breaks only some of the EVI's traffic.
func (c *Checker) Audit(evi directory.EVI) []finding.Fault {
	c.Reset()
	c.Works(evi)
	c.fitsPorts(evi)
	c.isInItsVRF(evi)
	return c.Faults()
}

// Open finds the EVI of a VNI or label, and checks that traffic gets into it.
func (c *Checker) Open(service bgpview.Service) (directory.EVI, bool) {
	evi, ok := c.OfService(service)
	switch {
	case service == Unlabelled:
		return evi, c.Fail(finding.RequestUnlabelled())
	case !ok && service.Encapsulation == bgpview.VXLAN:
		return evi, c.Fail(finding.EVIHasNoTunnel(service))
	case !ok:
		return evi, c.Fail(finding.EVIHasNoLabel(service))
	}
	return evi, c.Receives(evi)
}

// IsUnmodelled reports whether this PE advertises a VNI under NVGRE, whose devices no walk
// follows, and has no other device for it. It notes that as undecided.
func (c *Checker) IsUnmodelled(service bgpview.Service) bool {
	if service.Encapsulation != bgpview.VXLAN || c.Kernel.Tunnel(evpn.VNI(service.ID)) != nil {
		return false
	}
	for _, kind := range [...]bgpview.Kind{bgpview.InclusiveMulticast, bgpview.IPPrefix, bgpview.MACIP} {
		route, ok := c.First(bgpview.Query{Kind: kind, Service: service, OwnOnly: true})
		if ok && route.Path.Encapsulation == bgpview.NVGRE {
			c.undecided = append(c.undecided[:0], finding.EVIIsNVGRE(service))
			return true
		}
	}
	return false
}

// Receives checks the way from a tunnel into its bridge or VRF, or the device that a label or name leads to.
func (c *Checker) Receives(evi directory.EVI) bool {
	tunnel := evi.Tunnel
	if tunnel == nil {
		return c.isUp(evi.Interface, evi.Service)
	}
	if !c.passes(&forward.Packet{At: forward.InVNI(tunnel.VNI)}) {
		return false
	}
	routesByItself := tunnel.VRF != nil || tunnel.Device.VXLAN.GPE || subnetOf(tunnel.Device, 0).IsValid()
	return tunnel.Bridge != nil || routesByItself || c.Fail(finding.EVIHasNoBridge(tunnel.Device, evi.Service))
}

func (c *Checker) isUp(link *netlinkfib.Link, service bgpview.Service) bool {
	return forward.IsUp(link) || c.Fail(forward.DeviceDown(link, service))
}

// sends checks the way from an EVI's bridge into its tunnel.
func (c *Checker) sends(evi directory.EVI) bool {
	return evi.Tunnel == nil || evi.Bridge == nil ||
		c.passes(&forward.Packet{At: forward.InBridge(evi.Bridge, evi.VLAN), TowardPort: evi.Tunnel.Device})
}

// routes checks that an EVI has a router, and that its frames get there.
func (c *Checker) routes(evi directory.EVI) bool {
	if evi.Interface == nil {
		return c.Fail(finding.EVIHasNoSVI(evi.Service))
	}
	// The kernel still forwards in a VRF that is down, but the routing daemon withdraws it.
	if vrf := c.Kernel.Link(evi.Interface.VRF); vrf != nil && !c.isUp(vrf, evi.Service) {
		return false
	}
	if evi.Tunnel != nil && !c.passes(&forward.Packet{At: forward.InVNI(evi.Tunnel.VNI), ToRouter: true}) {
		return false
	}
	return c.isUp(evi.Interface, evi.Service)
}

// Works checks all that an EVI consists of. It needs no address, route or remote VTEP.
func (c *Checker) Works(evi directory.EVI) bool {
	if !c.Receives(evi) || !c.sends(evi) {
		return false
	}
	if evi.Interface == nil {
		return true
	}
	if !c.routes(evi) {
		return false
	}
	gateway := c.Gateway(evi.Interface)
	if !gateway.Up {
		return c.Fail(finding.EVIGatewayDown(gateway, evi.Interface))
	}
	if evi.Bridge == nil || !subnetOf(gateway, 0).IsValid() || !c.routesTenants(evi.Table()) {
		return true
	}
	for _, family := range [...]forward.Family{forward.IPv4, forward.IPv6} {
		if subnet := subnetOf(gateway, family); subnet.IsValid() && !c.takesFrom(gateway, subnet.Masked()) {
			return false
		}
	}
	return true
}

// routesTenants reports whether a table has anywhere to route a subnet's traffic: a second subnet, or an L3VNI.
func (c *Checker) routesTenants(table uint32) bool {
	if len(c.Gateways(c.gateways[:0:2], table)) == 2 {
		return true
	}
	l3vni, ok := c.L3VNI(table)
	return ok && c.Has(bgpview.Query{Kind: bgpview.IPPrefix, Service: l3vni.Service})
}

// subnetOf returns a link's first global address of a family, or of any for 0, with its length.
func subnetOf(link *netlinkfib.Link, family forward.Family) netip.Prefix {
	for _, prefix := range link.Addresses {
		if prefix.Addr().IsGlobalUnicast() && (family == 0 || forward.FamilyOf(prefix.Addr()) == family) {
			return prefix
		}
	}
	return netip.Prefix{}
}

// takesFrom checks that a device answers ARP or ND for its address, and that the router takes what comes from source.
func (c *Checker) takesFrom(gateway *netlinkfib.Link, source netip.Prefix) bool {
	if !c.passes(&forward.Packet{At: forward.AtRouter(gateway), Source: source}) {
		return false
	}
	own := subnetOf(gateway, forward.FamilyOf(source.Addr()))
	return !own.IsValid() || c.passes(&forward.Packet{
		At: forward.AtRouter(gateway), Solicits: true, Source: own.Masked(), Destination: forward.HostPrefix(own.Addr()),
	})
}

// fitsPorts checks that a tunnel takes the largest frame of each tenant port. A bridge drops larger ones in silence.
func (c *Checker) fitsPorts(evi directory.EVI) bool {
	if evi.Tunnel == nil || evi.Bridge == nil {
		return true
	}
	tunnel := evi.Tunnel.Device
	for _, port := range c.Kernel.Ports(evi.Bridge.Index) {
		if evi.IsTenantPort(port) && port.Running && port.MTU > tunnel.MTU {
			return c.Fail(finding.TunnelBelowPortMTU(tunnel, tunnel.MTU, port, port.MTU))
		}
	}
	return true
}

// isInItsVRF finds an SVI in the default VRF whose gateway, or whose subnet in BGP, belongs to another.
func (c *Checker) isInItsVRF(evi directory.EVI) bool {
	svi := evi.Interface
	if evi.Bridge == nil || svi == nil || svi.VRF != 0 {
		return true
	}
	if gateway := c.Gateway(svi); gateway.VRF != 0 {
		return c.Fail(finding.SVIOutsideVRF(svi, evi.Service, c.table(svi.Table), c.table(gateway.Table)))
	}
	// Another PE's host in this VNI names the L3VNI, and so the VRF.
	for _, prefix := range svi.Addresses {
		route, ok := c.First(bgpview.Query{Kind: bgpview.IPPrefix, Prefix: prefix.Masked()})
		routed, isHere := c.OfService(route.Service())
		if !ok || route.Own || !isHere || routed.Table() == svi.Table {
			continue
		}
		if c.Has(bgpview.Query{Kind: bgpview.InclusiveMulticast, Service: evi.Service, NextHop: route.Path.NextHop}) {
			return c.Fail(finding.SVIOutsideVRF(svi, evi.Service, c.table(svi.Table), c.table(routed.Table())))
		}
	}
	return true
}

// JoinsVRF finds a layer 2 VNI whose SVI is in the default VRF, though an L3VNI of another is meant to reach it.
func (c *Checker) JoinsVRF(bridged, routed bgpview.Service) bool {
	subnet, _ := c.OfService(bridged)
	vrf, _ := c.OfService(routed)
	if subnet.Interface == nil || vrf.Interface == nil || subnet.Interface.VRF != 0 || vrf.Interface.VRF == 0 || !c.IsRouted(vrf) {
		return true
	}
	if !subnetOf(c.Gateway(subnet.Interface), 0).IsValid() {
		return true // it routes nothing: the hosts' gateway is elsewhere
	}
	return c.Fail(finding.SVIOutsideVRF(subnet.Interface, bridged, c.table(subnet.Table()), c.table(vrf.Table())))
}

// Underlay checks that a tunnel's largest packet can leave towards a VTEP.
func (c *Checker) Underlay(tunnel *netlinkfib.Tunnel, vtep netip.Addr) []finding.Fault {
	c.Reset()
	if !c.Kernel.IsLocal(vtep) {
		c.last = c.walker.Walk(c.Kernel, &forward.Packet{At: forward.ToVTEP(tunnel, vtep), Size: tunnel.Device.MTU})
		for i := range c.last.Ends {
			if end := &c.last.Ends[i]; end.Outcome == forward.Dropped {
				c.Fail(end.Fault)
			}
		}
	}
	return c.Faults()
}

// Arrival checks that a tunnel's packet which a link has received gets to the device of its VNI.
func (c *Checker) Arrival(link *netlinkfib.Link, source, destination netip.Addr, vni evpn.VNI, port uint16) []finding.Fault {
	c.Reset()
	packet := forward.Packet{
		At: forward.AtRouter(link), Source: forward.HostPrefix(source), Destination: forward.HostPrefix(destination),
		Protocol: forward.ProtocolUDP, DestinationPort: port,
	}
	if link.Index != forward.LoopbackIndex && !c.passes(&packet) {
		return c.Faults()
	}
	service := bgpview.VNIService(vni)
	switch tunnel := c.Kernel.TunnelTo(vni, source); {
	case tunnel == nil:
	case tunnel.Port != port:
		c.Fail(finding.TunnelOtherPort(tunnel.Device, int(tunnel.Port), source, service, int(port)))
	case tunnel.FixedRemote() == source:
		c.isUp(tunnel.Device, service) // the VNI's devices for other PEs may well be
	case tunnel.FixedRemote().IsValid():
		c.Fail(finding.TunnelFromOtherRemote(tunnel.Device, service, tunnel.FixedRemote(), source))
	}
	return c.Faults()
}
