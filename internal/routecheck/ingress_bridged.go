package routecheck

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

// allNodes stands for IPv6's multicasts where no host is named.
var allNodes = evpn.MAC{0x33, 0x33, 0, 0, 0, 1}

func (c *Checker) sendsBridged(evi directory.EVI, to *Destination) bool {
	f := &to.FEC
	if evi.Bridge == nil {
		return true
	}
	if !c.sends(evi) {
		return false
	}
	before := c.Count()
	isHost := f.Type == fec.TypeEVPNMAC && !f.MAC.IsZero()
	if isHost && c.sendsMAC(evi, to) && f.IP.IsValid() && evi.Interface != nil {
		c.bindsAddress(evi, to)
	}
	switch {
	case f.Type != fec.TypeEVPNMAC:
		if !to.Strict || f.Type == fec.TypeEVPNMulticast {
			c.Floods(evi, to.PE, to.Bridged, netip.Addr{})
		}
	case !to.Strict:
		c.Floods(evi, to.PE, to.Bridged, f.IP)
	case f.IP.IsGlobalUnicast():
		c.solicits(evi, to.PE, f.IP)
	}
	return c.Count() == before
}

// towardPE returns a frame from any tenant port, of whose copies the one for a PE is followed.
func towardPE(evi directory.EVI, pe netip.Addr, mac evpn.MAC) forward.Packet {
	return forward.Packet{
		At: forward.InBridge(evi.Bridge, evi.VLAN), DestinationMAC: mac, TowardPort: evi.Tunnel.Device, TowardVTEP: pe,
	}
}

// Floods checks that ARP and ND reach a PE in its VNI: those for a host or, without one, any.
func (c *Checker) Floods(evi directory.EVI, pe netip.Addr, vni bgpview.Service, host netip.Addr) bool {
	answered, ok := c.solicits(evi, pe, host)
	if !ok {
		return false
	}
	// With flooding turned off in BGP, suppression alone serves the hosts.
	if answered && c.View != nil && !c.Has(bgpview.Query{Kind: bgpview.InclusiveMulticast, Service: vni, NextHop: pe}) {
		return true
	}
	broadcast := towardPE(evi, pe, forward.Broadcast)
	end := &c.walkAside(&broadcast).Ends[0]
	switch {
	case end.Fault.Code() == finding.FloodOff:
		return true // solicits has judged the flags
	case end.Outcome == forward.Dropped:
		return c.Fail(end.Fault)
	}
	sent := bgpview.VNIService(end.Remote.RemoteVNI)
	return sent == vni || c.Fail(finding.FloodInOtherVNI(evi.Tunnel.Device, vni, pe, sent))
}

// solicits checks the flags that ARP and ND need on their way into the tunnel, unless this PE answers them itself.
func (c *Checker) solicits(evi directory.EVI, pe, host netip.Addr) (answered, ok bool) {
	packet := towardPE(evi, pe, forward.Broadcast)
	switch {
	case host.IsValid():
		packet.Solicits = true
		packet.Destination = forward.HostPrefix(host)
	case evi.Tunnel.Device.Port.NeighSuppress:
		return true, true
	case evi.Interface != nil && subnetOf(evi.Interface, forward.IPv6).IsValid():
		multicast := towardPE(evi, pe, allNodes)
		if end := &c.walkAside(&multicast).Ends[0]; end.Fault.Code() == finding.FloodOff {
			return false, c.Fail(end.Fault)
		}
	}
	end := &c.walkAside(&packet).Ends[0]
	if code := end.Fault.Code(); code == finding.FloodOff || code == finding.ARPOff {
		return false, c.Fail(end.Fault)
	}
	return end.Outcome == forward.Answered, true
}

// sendsMAC checks the bridge's and the tunnel's entries for a remote MAC. It is true if they point to the tunnel.
func (c *Checker) sendsMAC(evi directory.EVI, to *Destination) bool {
	f := &to.FEC
	device := evi.Tunnel.Device
	packet := towardPE(evi, to.PE, f.MAC)
	walk := c.walk(&packet)
	first := &walk.Ends[0]
	isDropped := first.Outcome == forward.Dropped
	switch {
	case first.Port == nil && first.Fault.Code() == finding.NotInFIB:
		return c.Fail(finding.MACKeptHere(f.MAC, evi.Bridge, to.PE))
	case first.Port == nil:
		return false // this PE has the MAC too, as an anycast gateway does
	case first.Port != device:
		// A segment that this PE shares is reached by its own port.
		return to.Advertised && !c.isAttached(evi, f) && c.Fail(finding.MACStillOnPort(f.MAC, to.PE, first.Port))
	case first.Replicated && isDropped && !to.Advertised:
		return c.Fail(first.Fault) // with neither an entry nor a flood, even suppression serves nobody
	case first.Replicated, first.Flooded && (to.Strict || isDropped):
		isStopped := isDropped && !first.Replicated
		return (to.Advertised || isStopped) && c.Fail(finding.MACNotSent(f.MAC, to.PE, device, evi.Service))
	}
	for i := range walk.Ends {
		if !c.sendsMACTo(&walk.Ends[i], evi, to) {
			return false
		}
	}
	return true
}

func (c *Checker) sendsMACTo(end *forward.End, evi directory.EVI, to *Destination) bool {
	mac := to.FEC.MAC
	device := evi.Tunnel.Device
	remote := &end.Remote
	sent := bgpview.VNIService(remote.RemoteVNI)
	switch {
	case end.Outcome == forward.Dropped:
		return c.Fail(end.Fault)
	case remote.VTEP != to.PE:
		return c.alsoServes(remote.VTEP, &to.FEC, sent) || c.Fail(finding.MACSentElsewhere(mac, to.PE, device, remote.VTEP))
	case remote.Port != c.PortOf(evi.Tunnel.VNI, remote.VTEP):
		return c.Fail(finding.MACSentToOtherPort(mac, to.PE, device, int(remote.Port), evi.Service))
	}
	return sent == to.Bridged || c.Fail(finding.MACSentInOtherVNI(mac, to.PE, to.Bridged, device, sent))
}

// bindsAddress checks the neighbour entry from which this PE routes to a remote host, and answers ARP and ND for it.
func (c *Checker) bindsAddress(evi directory.EVI, to *Destination) bool {
	f := &to.FEC
	svi := evi.Interface
	neighbor, known := c.Kernel.Neighbor(svi.Index, f.IP)
	if known && neighbor.State.Valid() {
		// While an address moves to another MAC, BGP has both pairs.
		return neighbor.MAC == f.MAC ||
			c.Has(bgpview.Query{Kind: bgpview.MACIP, MAC: neighbor.MAC, IP: f.IP, Service: to.Bridged}) ||
			c.Fail(finding.NeighborContradictsBGP(f.IP, svi, f.MAC, neighbor.MAC))
	}
	isNeeded := to.Strict && svi.Running && (f.IP.Is4() || !svi.IPv6Disabled) && forward.OwnerOf(c.Kernel, f.IP, svi) == nil
	return !isNeeded || c.Fail(finding.NeighborNotInstalled(f.IP, svi, f.MAC))
}

// isAttached reports whether this PE has a current route of its own for f's MAC, or for its segment.
func (c *Checker) isAttached(evi directory.EVI, f *fec.FEC) bool {
	if !f.ESI.IsZero() {
		return c.Has(bgpview.Query{Kind: bgpview.EthernetAD, ESI: f.ESI, OwnOnly: true})
	}
	own, ok := c.First(bgpview.Query{Kind: bgpview.MACIP, MAC: f.MAC, Service: evi.Service, OwnOnly: true})
	if !ok {
		return false
	}
	_, moved := c.Superseding(&own)
	return !moved
}

// PortOf returns the UDP port to which this PE sends a VNI's traffic for a VTEP.
func (c *Checker) PortOf(vni evpn.VNI, vtep netip.Addr) uint16 {
	if remote, ok := c.Kernel.Remote(vni, evpn.MAC{}, vtep); ok {
		return remote.Port
	}
	if tunnel := c.Kernel.Tunnel(vni); tunnel != nil {
		return tunnel.Port
	}
	if tunnels := c.Kernel.Tunnels(); len(tunnels) > 0 {
		return tunnels[0].Port
	}
	return echo.VXLANPort
}

// AnswersIn checks, for a request that came in a layer 2 VNI, what the answers of a tenant here need on
// their way back to the sender. The family is that of the host asked about, which may be zero.
func (c *Checker) AnswersIn(evi directory.EVI, sender, host netip.Addr) bool {
	if evi.Bridge == nil || c.Kernel.IsLocal(sender) {
		return true
	}
	evi = c.Toward(evi, sender)
	member, ok := c.First(bgpview.Query{Kind: bgpview.InclusiveMulticast, IP: sender, Service: evi.Service})
	switch {
	case !ok && evi.Interface != nil && evi.Interface.VRF == 0:
		return c.isInItsVRF(evi) // a sender without the VNI can only route to it
	case !ok:
		return true
	case evi.Tunnel.Device.Port.NeighSuppress || !host.IsValid():
		return c.Floods(evi, sender, member.Service(), netip.Addr{})
	}
	// Any address of the family will do: the sender's tenant is not known.
	anyHost := netip.IPv6Unspecified()
	if host.Is4() {
		anyHost = netip.IPv4Unspecified()
	}
	return c.Floods(evi, sender, member.Service(), anyHost)
}
