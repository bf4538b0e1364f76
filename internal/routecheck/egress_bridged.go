package routecheck

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// bridgesToHost checks a MAC and, if f has an address, the entry that ARP and ND suppression answer from.
func (c *Checker) bridgesToHost(evi directory.EVI, f *fec.FEC) bool {
	if !HasHost(f) {
		return c.bridgesToMAC(evi, f.MAC, netip.Addr{})
	}
	macIsGiven := !f.Wild.Has(fec.FieldMAC)
	if macIsGiven && !c.bridgesToMAC(evi, f.MAC, f.IP) {
		return false // the cause; the neighbour entry follows the MAC
	}
	svi := evi.Interface
	if svi == nil {
		return c.Fail(finding.NeighborHasNoSVI(evi.Service, f.IP))
	}
	if own := forward.OwnerOf(c.Kernel, f.IP, svi); own != nil {
		c.Found.Device = own
		c.Found.MAC = own.MAC
		return c.isUp(own, evi.Service)
	}
	neighbor, known := c.Kernel.Neighbor(svi.Index, f.IP)
	switch {
	case !known && !f.ESI.IsZero():
		// Of a segment's PEs only one need have heard the host; the others resolve it on demand.
		return c.bridgesToMAC(evi, f.MAC, f.IP)
	case !known:
		return c.lacksNeighbor(evi, f, finding.NeighborAbsent(f.IP, svi))
	case !neighbor.State.Valid():
		return c.lacksNeighbor(evi, f, finding.NeighborFailed(f.IP, svi))
	case macIsGiven:
		return neighbor.MAC == f.MAC || c.Fail(finding.NeighborHasOtherMAC(f.IP, svi, f.MAC, neighbor.MAC))
	}
	c.Found.MAC = neighbor.MAC
	return c.bridgesToMAC(evi, neighbor.MAC, f.IP)
}

// lacksNeighbor also names what has taken the entry away. A sender puts the MAC that it knows under the wildcard.
func (c *Checker) lacksNeighbor(evi directory.EVI, f *fec.FEC, fault finding.Fault) bool {
	c.Fail(fault)
	switch svi := evi.Interface; {
	case !c.isUp(svi, evi.Service):
	case f.IP.Is6() && svi.IPv6Disabled:
		c.Fail(finding.RouteIPv6Disabled(svi))
	case f.IP.Is4() && svi.NoARP:
		c.Fail(finding.NeighborARPOff(svi))
	case evi.Bridge != nil:
		if _, known := c.Kernel.FDBEntry(evi.Bridge.Index, evi.VLAN, f.MAC); !known {
			c.blamePort(evi, f.MAC)
		}
	}
	return false
}

func entryOf(evi directory.EVI) forward.Entry {
	if evi.Tunnel != nil {
		return forward.InVNI(evi.Tunnel.VNI)
	}
	return forward.InBridge(evi.Bridge, evi.VLAN)
}

// bridgesToMAC checks that frames for a MAC leave by a tenant port, or are this PE's own, and that answers get back in.
func (c *Checker) bridgesToMAC(evi directory.EVI, mac evpn.MAC, address netip.Addr) bool {
	end := &c.walk(&forward.Packet{At: entryOf(evi), DestinationMAC: mac}).Ends[0]
	if end.Outcome == forward.Unknown && end.Port == nil {
		c.Found.Device = evi.Bridge
		return true
	}
	switch {
	case !c.leavesByPort(evi, end, mac):
		return false
	case evi.Tunnel == nil:
		return c.letsIn(evi, end.Port, mac, nil)
	}
	return c.letsIn(evi, end.Port, mac, evi.Tunnel.Device) && c.hearsSolicitation(evi, end.Port, address)
}

// leavesByPort judges the end of a walk through an EVI's bridge to a MAC that should be on a tenant port.
func (c *Checker) leavesByPort(evi directory.EVI, end *forward.End, mac evpn.MAC) bool {
	switch {
	case end.Flooded:
		c.blamePort(evi, mac)
		return c.Fail(finding.MACNotInFDB(mac, evi.Bridge, evi.Service))
	case end.Outcome == forward.Dropped:
		return c.Fail(end.Fault)
	case end.Outcome == forward.Tunnelled:
		return c.Fail(finding.MACAtOtherPE(mac, evi.Bridge, end.Remote.VTEP))
	}
	c.Found.Device = end.Link
	return true
}

// letsIn checks that a host's frames come in by its port in the EVI's VLAN, and go on to toward, if that is given.
func (c *Checker) letsIn(evi directory.EVI, port *netlinkfib.Link, mac evpn.MAC, toward *netlinkfib.Link) bool {
	packet := forward.Packet{At: forward.OnLink(port), SourceMAC: mac, TowardPort: toward}
	membership, _ := port.VLAN(evi.VLAN)
	if evi.VLAN != 0 && !membership.Untagged {
		packet.Tag = evi.VLAN
	}
	if evi.VLAN != 0 && membership.Untagged && !membership.PVID {
		return c.Fail(finding.VLANIsNotPVID(port, evi.VLAN, int(port.PVID())))
	}
	return c.passes(&packet)
}

// hearsSolicitation checks that ARP or ND from the tunnel reaches a host's port. Where
// this PE suppresses them the others are taken to do so too, and then none need pass.
func (c *Checker) hearsSolicitation(evi directory.EVI, port *netlinkfib.Link, address netip.Addr) bool {
	if !address.IsValid() || evi.Tunnel.Device.Port.NeighSuppress {
		return true
	}
	return c.passes(&forward.Packet{At: entryOf(evi), Solicits: true, Destination: forward.HostPrefix(address), TowardPort: port})
}

func (c *Checker) portWorks(evi directory.EVI, port *netlinkfib.Link) bool {
	return c.passes(&forward.Packet{At: forward.InBridge(evi.Bridge, evi.VLAN), TowardPort: port})
}

// blamePort looks for the reason why a bridge lacks a MAC, and reports whether it found one. A bridge forgets
// the MACs of a port that goes down or leaves the VLAN. The MAC may be zero.
func (c *Checker) blamePort(evi directory.EVI, mac evpn.MAC) (blamed bool) {
	if c.blameOtherVLAN(evi, mac) {
		return true
	}
	if former, ok := c.Kernel.FormerPort(mac); ok && former.Bridge == evi.Bridge.Index && former.VLAN == evi.VLAN {
		port := c.Kernel.Link(former.Port)
		return port != nil && port.Master == evi.Bridge.Index && !c.portWorks(evi, port)
	}
	if port := c.TenantPort(evi); port != nil && !port.Forwards(evi.VLAN) {
		return !c.portWorks(evi, port)
	}
	return c.blameOnlyDownPort(evi)
}

// blameOtherVLAN finds a MAC that a tenant port has in another VLAN or bridge.
func (c *Checker) blameOtherVLAN(evi directory.EVI, mac evpn.MAC) (blamed bool) {
	var room [MaxCandidates]netlinkfib.FDBEntry
	for _, entry := range c.Kernel.AppendFDBEntries(room[:0], mac) {
		port := c.Kernel.Link(entry.Port)
		tunnel := c.Kernel.TunnelOfVLAN(entry.Bridge, entry.VLAN)
		switch {
		case entry.Local || port == nil || port.IsTunnel():
		case tunnel != nil && entry.Bridge == evi.Bridge.Index:
			return !c.Fail(finding.MACInOtherVNI(mac, port, bgpview.VNIService(tunnel.VNI), entry.VLAN, evi.Service))
		case tunnel != nil:
			return !c.Fail(finding.MACInOtherBridge(mac, port, bgpview.VNIService(tunnel.VNI), tunnel.Bridge, evi.Service))
		case tunnel == nil && entry.Bridge == evi.Bridge.Index:
			return !c.Fail(finding.MACInOtherVLAN(mac, port, entry.VLAN, evi.Service, int(evi.VLAN)))
		}
	}
	return false
}

// blameOnlyDownPort is a guess, for a MAC that was lost before the agent could see where it was.
func (c *Checker) blameOnlyDownPort(evi directory.EVI) (blamed bool) {
	var down *netlinkfib.Link
	for _, port := range c.Kernel.Ports(evi.Bridge.Index) {
		if !evi.IsTenantPort(port) || port.Forwards(evi.VLAN) {
			continue
		}
		if down != nil {
			return false
		}
		down = port
	}
	return down != nil && !c.Fail(finding.PortPerhapsDown(down, evi.Service))
}
