package forward

import (
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

const (
	hardwareEthernet = 1 // ARPHRD_ETHER
	// tagRoom is what a bridge and a veth pair let a frame exceed the MTU by (is_skb_forwardable).
	tagRoom = 4
)

// arrive takes a frame from the wire, or from the other end of a veth pair.
func (w *Walker) arrive(link *netlinkfib.Link) {
	if !w.step(Step{Stage: StagePort, Link: link, VLAN: w.Tag}) {
		return
	}
	if !link.Running {
		w.drop(LinkDown(w.kernel, link))
		return
	}
	if !Receives(link, w.Size) {
		w.drop(finding.PacketOverMTU(link, w.Size, link.MTU))
		return
	}
	w.forHost = false
	w.receive(link)
}

// Receives reports whether a link takes an IP packet of a size from the wire. A tap takes any.
func Receives(link *netlinkfib.Link, size int) bool {
	return size <= link.MTU+tagRoom || link.Kind == netlinkfib.KindTun
}

// receive follows __netif_receive_skb_core: a VLAN device comes first, then the master or a macvlan, then IP.
func (w *Walker) receive(link *netlinkfib.Link) {
	w.forHost = w.forHost || link.MAC == w.DestinationMAC
	master := w.kernel.Link(link.Master)
	upper := w.vlanDevice(link, w.Tag)
	switch {
	case upper != nil && w.hasTagOf(upper):
		w.popTag()
		w.passUp(upper, link)
	case upper != nil && !protocolFault(upper, link).IsZero():
		w.drop(protocolFault(upper, link))
	case master != nil && master.Kind == netlinkfib.KindBond:
		w.arrive(master)
	case master != nil && master.Kind == netlinkfib.KindBridge:
		w.admitToBridge(master, link, 0)
	case w.Tag != 0:
		w.drop(finding.VLANHasNoDevice(link, w.Tag))
	case w.Solicits:
		w.answer(link)
	default:
		w.receiveUnicast(link)
	}
}

func (w *Walker) receiveUnicast(link *netlinkfib.Link) {
	gateway := w.macvlanFor(link)
	switch {
	case w.ToRouter || w.forHost || link.HardwareType != hardwareEthernet:
		w.enterRouter(link)
	case gateway != nil:
		w.passUp(gateway, link)
	case w.DestinationMAC.IsZero():
		w.end(Unknown)
	case isGroup(w.DestinationMAC):
		w.end(Local)
	default:
		w.drop(finding.MACIsNotTheRouters(w.DestinationMAC, link, link.MAC))
	}
}

// passUp hands a frame to a VLAN or macvlan device.
func (w *Walker) passUp(upper, lower *netlinkfib.Link) {
	switch {
	case upper.Up:
		w.receive(upper)
	case upper.Kind == netlinkfib.KindMACVLAN:
		w.drop(finding.EVIGatewayDown(upper, lower))
	default:
		w.drop(DeviceDown(upper, serviceOf(w.kernel.TunnelOfVLAN(lower.Index, upper.VLANID))))
	}
}

// vlanDevice returns the device that takes a link's frames with a tag, or nil.
func (w *Walker) vlanDevice(link *netlinkfib.Link, tag uint16) *netlinkfib.Link {
	if tag == 0 {
		return nil
	}
	// A bridge may have thousands; the tunnel knows its own.
	if t := w.kernel.TunnelOfVLAN(link.Index, tag); t != nil && t.SVI != nil && t.SVI.VLANID == tag {
		return t.SVI
	}
	for _, upper := range w.kernel.Uppers(link.Index) {
		if upper.Kind == netlinkfib.KindVLAN && upper.VLANID == tag {
			return upper
		}
	}
	return nil
}

// macvlanFor returns the macvlan device on a link that has the frame's destination, or nil.
func (w *Walker) macvlanFor(link *netlinkfib.Link) *netlinkfib.Link {
	if link == nil || w.forHost || w.ToRouter {
		return nil
	}
	for _, upper := range w.kernel.Uppers(link.Index) {
		if upper.Kind == netlinkfib.KindMACVLAN && upper.MAC == w.DestinationMAC {
			return upper
		}
	}
	return nil
}

// transmit sends a frame out of a device, down through those that it is stacked on.
func (w *Walker) transmit(link *netlinkfib.Link) {
	parent := w.kernel.Link(link.Parent)
	switch {
	case link.IsTunnel():
		w.encapsulate(link, nil)
	case link.Kind == netlinkfib.KindBridge:
		w.sendIntoBridge(link)
	case !link.Running:
		w.drop(LinkDown(w.kernel, link))
	case link.Kind == netlinkfib.KindVLAN && parent != nil && !protocolFault(link, parent).IsZero():
		w.drop(protocolFault(link, parent))
	case link.Kind == netlinkfib.KindVLAN && parent != nil:
		w.pushTag(link.VLANID, link)
		w.transmit(parent)
	case link.Kind == netlinkfib.KindMACVLAN && parent != nil:
		w.transmit(parent)
	default:
		w.leave(link)
	}
}

// leave ends at a port, unless that is a veth whose other end this kernel bridges or routes.
func (w *Walker) leave(port *netlinkfib.Link) {
	if !w.step(Step{Stage: StagePort, Link: port, Leaving: true, VLAN: w.Tag}) {
		return
	}
	peer := w.kernel.Link(port.Peer)
	if peer == nil || peer.Master == 0 && !w.isForRouterAt(peer) {
		w.end(Delivered)
		return
	}
	w.ToRouter = false
	w.arrive(peer)
}

// isForRouterAt reports whether a frame is for a link's own IP. One for another MAC may
// be for a macvlan on it, which the mirror does not see if that is in another namespace.
func (w *Walker) isForRouterAt(link *netlinkfib.Link) bool {
	mac := w.DestinationMAC
	return hasGlobalAddress(link) && (mac == link.MAC || mac.IsZero() || isGroup(mac))
}

func hasGlobalAddress(link *netlinkfib.Link) bool {
	for _, prefix := range link.Addresses {
		if prefix.Addr().IsGlobalUnicast() {
			return true
		}
	}
	return false
}

// LinkDown says why a link does not run.
func LinkDown(kernel Kernel, link *netlinkfib.Link) finding.Fault {
	master := kernel.Link(link.Master)
	isPort := master != nil && master.Kind == netlinkfib.KindBridge
	peer := kernel.Link(link.Peer)
	switch {
	case !link.Up && isPort:
		return finding.PortAdminDown(link, master)
	case !link.Up:
		return finding.PortLinkAdminDown(link)
	case peer != nil && !peer.Up:
		return finding.PortPeerDown(peer, link)
	case isPort:
		return finding.PortNoCarrier(link, master)
	}
	return finding.PortLinkNoCarrier(link)
}
