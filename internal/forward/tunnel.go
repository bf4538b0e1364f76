package forward

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// ProtocolUDP is the IP protocol of the tunnels.
const ProtocolUDP = 17

// Overhead returns what a tunnel to a VTEP adds to a tenant's IP packet: Ethernet, VXLAN, UDP and IP headers.
func Overhead(vtep netip.Addr) int {
	if vtep.Is4() {
		return 14 + 8 + 8 + 20
	}
	return 14 + 8 + 8 + 40
}

// decapsulate follows vxlan_rcv.
func (w *Walker) decapsulate(vni evpn.VNI) {
	service := bgpview.VNIService(vni)
	tunnel := w.kernel.Tunnel(vni)
	if tunnel == nil || !tunnel.Admitted {
		w.drop(finding.EVIHasNoTunnel(service))
		return
	}
	device := tunnel.Device
	w.step(Step{Stage: StageTunnel, Link: device, Number: uint32(vni)})
	w.forHost = device.MAC == w.DestinationMAC
	switch {
	case !device.Running:
		w.drop(DeviceDown(device, service))
	case w.SourceMAC == device.MAC && !device.MAC.IsZero():
		w.drop(finding.TunnelHasSourceMAC(device, device.MAC))
	case tunnel.Bridge == nil:
		w.receive(device)
	case !tunnel.Bridge.Up:
		w.drop(DeviceDown(tunnel.Bridge, service))
	case !tunnel.Mapped && !tunnel.Bridge.Bridge.VLANFiltering:
		w.drop(finding.EVIBridgeDoesNotFilter(tunnel.Bridge, device))
	case !tunnel.Mapped && w.Tag == 0:
		w.drop(finding.EVIHasNoVLAN(service, tunnel.Bridge, device))
	default:
		w.admitToBridge(tunnel.Bridge, device, tunnel.VLAN)
	}
}

// encapsulate follows vxlan_xmit. The crossing is nil for a frame that comes from no bridge.
func (w *Walker) encapsulate(device *netlinkfib.Link, c *crossing) {
	switch {
	case !device.Running:
		w.drop(DeviceDown(device, bgpview.Service{}))
	case w.outer:
		w.drop(finding.PacketLoops(device))
	case device.Kind == netlinkfib.KindGeneve && !device.VXLAN.External:
		w.sendToFixedRemote(device)
	case !device.VXLAN.External:
		w.sendInTunnel(w.kernel.Tunnel(device.VXLAN.VNI))
	case c != nil:
		w.sendInMappedVNI(device, c)
	case w.Hop != nil && w.Hop.Encap == netlinkfib.EncapIP:
		remote := netlinkfib.Remote{Device: device.Index, VTEP: w.Hop.VTEP.Unmap(), RemoteVNI: w.Hop.VNI, Port: device.VXLAN.Port}
		w.sendToVTEP(device, &remote)
	default:
		w.drop(finding.TunnelNeedsEncap(device))
	}
}

// sendToFixedRemote follows geneve_xmit, which has no FDB.
func (w *Walker) sendToFixedRemote(device *netlinkfib.Link) {
	vni, vtep := device.VXLAN.VNI, device.VXLAN.Group
	w.Tunnel = w.kernel.TunnelTo(vni, vtep)
	if w.TowardVTEP.IsValid() && w.TowardVTEP != vtep {
		w.drop(finding.TunnelToOtherRemote(device, bgpview.VNIService(vni), vtep, w.TowardVTEP))
		return
	}
	w.sendToVTEP(device, &netlinkfib.Remote{Device: device.Index, VNI: vni, VTEP: vtep, RemoteVNI: vni, Port: device.VXLAN.Port})
}

// sendInMappedVNI follows br_handle_egress_vlan_tunnel, which finds the VNI only for a frame that still has its tag.
func (w *Walker) sendInMappedVNI(device *netlinkfib.Link, c *crossing) {
	tunnel := w.kernel.TunnelOfVLAN(c.bridge.Index, c.vlan)
	switch {
	case !c.bridge.Bridge.VLANFiltering:
		w.drop(finding.EVIBridgeDoesNotFilter(c.bridge, device))
	case tunnel == nil || tunnel.Device != device:
		w.drop(finding.VLANHasNoVNI(device, c.vlan))
	case !c.leavesTagged(device):
		w.drop(finding.VLANUntaggedOnTunnel(device, c.vlan, serviceOf(tunnel)))
	default:
		w.popTag()
		w.sendInTunnel(tunnel)
	}
}

func (w *Walker) sendInTunnel(tunnel *netlinkfib.Tunnel) {
	if tunnel == nil || w.DestinationMAC.IsZero() {
		w.end(Unknown)
		return
	}
	w.Tunnel = tunnel
	if w.Solicits && tunnel.Device.VXLAN.Proxy {
		w.proxy(tunnel.Device)
		return
	}
	remotes := w.kernel.AppendRemotes(w.remotes[:0], tunnel.VNI, w.DestinationMAC)
	if len(remotes) == 0 {
		w.Replicated = true
		remotes = w.floodList(tunnel)
	}
	switch {
	case len(remotes) > 0:
		fork := w.branch
		for i := range remotes {
			w.branch = fork
			w.sendToVTEP(tunnel.Device, &remotes[i])
		}
	case w.TowardVTEP.IsValid():
		w.drop(finding.FloodEntryMissing(tunnel.Device, w.TowardVTEP, serviceOf(tunnel)))
	default:
		w.drop(finding.MACHasNoVTEP(w.DestinationMAC, tunnel.Device, serviceOf(tunnel)))
	}
}

// proxy answers from the tunnel device's own neighbours, and sends no request on.
func (w *Walker) proxy(device *netlinkfib.Link) {
	if neighbor, known := w.kernel.Neighbor(device.Index, w.Destination.Addr()); known && neighbor.State.Valid() {
		w.DestinationMAC = neighbor.MAC
		w.end(Answered)
		return
	}
	w.drop(finding.NeighborTunnelProxies(device))
}

// floodList returns the VTEPs of a flood, or only the entry that reaches TowardVTEP.
func (w *Walker) floodList(tunnel *netlinkfib.Tunnel) []netlinkfib.Remote {
	if remote, listed := w.kernel.Remote(tunnel.VNI, evpn.MAC{}, w.TowardVTEP); listed {
		return append(w.remotes[:0], remote)
	}
	remotes := w.kernel.AppendRemotes(w.remotes[:0], tunnel.VNI, evpn.MAC{})
	if !w.TowardVTEP.IsValid() {
		return remotes
	}
	return slices.DeleteFunc(remotes, func(remote netlinkfib.Remote) bool { return !remote.VTEP.IsMulticast() })
}

// sendToVTEP follows vxlan_xmit_one: the outer packet is this PE's own, in the underlay's table.
func (w *Walker) sendToVTEP(device *netlinkfib.Link, remote *netlinkfib.Remote) {
	w.Remote = *remote
	if !w.step(Step{Stage: StageTunnel, Link: device, Leaving: true, Number: uint32(remote.RemoteVNI), Address: remote.VTEP}) {
		return
	}
	local := device.VXLAN.Local
	hasSource := local.IsValid() && !local.IsUnspecified()
	switch {
	case !remote.VTEP.IsValid():
		w.drop(finding.TunnelGroupEmpty(w.DestinationMAC, device))
	case w.StopAtTunnel || remote.VTEP.IsMulticast():
		w.end(Tunnelled)
	case hasSource && len(w.kernel.LinksWithAddress(local)) == 0:
		w.drop(finding.TunnelSourceForeign(device, local))
	default:
		w.sendOuter(device, remote)
	}
}

func (w *Walker) sendOuter(device *netlinkfib.Link, remote *netlinkfib.Remote) {
	w.outer = true
	w.tunnelDevice = device
	if w.Size > 0 {
		w.Size += Overhead(remote.VTEP)
	}
	w.Family = FamilyOf(remote.VTEP)
	w.Source = HostPrefix(device.VXLAN.Local)
	w.Destination = HostPrefix(remote.VTEP)
	w.Protocol = ProtocolUDP
	w.SourcePort = 0
	w.DestinationPort = remote.Port
	table := netlinkfib.TableMain
	if bound := w.kernel.Link(cmp.Or(remote.Via, device.VXLAN.Underlay)); bound != nil {
		table = bound.Table
	}
	w.route(w.flowIn(table, w.kernel.Link(LoopbackIndex)))
}

// leaveByUplink ends the walk of an outer packet.
func (w *Walker) leaveByUplink(uplink *netlinkfib.Link, gateway netip.Addr) {
	if neighbor, known := w.kernel.Neighbor(uplink.Index, gateway); known && !neighbor.State.Valid() {
		w.drop(finding.NeighborFailed(gateway, uplink))
		return
	}
	w.end(Tunnelled)
}
