package forward

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// solicitInBridge takes an ARP request or neighbour solicitation to whoever answers it.
func (w *Walker) solicitInBridge(c *crossing) {
	target := w.Destination.Addr()
	svi := w.sviOf(c)
	switch {
	case c.from != c.bridge && svi != nil && w.asksRouter(svi):
		w.passToRouter(c)
	case w.suppresses(c, target):
		w.end(Answered)
	case w.Family == IPv6:
		w.DestinationMAC = solicitedNode(target)
		w.flood(c, multicast)
	default:
		w.DestinationMAC = Broadcast
		w.flood(c, broadcast)
	}
}

func solicitedNode(target netip.Addr) [6]byte {
	b := target.As16()
	return [6]byte{0x33, 0x33, 0xff, b[13], b[14], b[15]}
}

// suppresses follows br_do_proxy_suppress_arp, and reports whether the bridge answers. It does
// so for a host behind a port with neigh_suppress, and spares such ports the requests for the others.
func (w *Walker) suppresses(c *crossing, target netip.Addr) bool {
	svi := c.bridge
	if c.vlan != 0 {
		svi = w.vlanDevice(c.bridge, c.vlan) // even if the bridge passes the VLAN up untagged
	}
	if svi == nil || svi.VLANProtocol != c.bridge.VLANProtocol || c.from != nil && c.from.Port.NeighSuppress {
		return false
	}
	inSameVRF := func(link *netlinkfib.Link) bool { return link.Table == svi.Table }
	if w.Family == IPv6 && slices.ContainsFunc(w.kernel.LinksWithAddress(target), inSameVRF) {
		c.suppressed = true
		return false
	}
	neighbor, known := w.kernel.Neighbor(svi.Index, target)
	if !known || !neighbor.State.Valid() {
		return false
	}
	entry, _ := w.kernel.FDBEntry(c.bridge.Index, c.vlan, neighbor.MAC)
	port := w.kernel.Link(entry.Port)
	if port == nil {
		return false
	}
	c.suppressed = true
	isProxied := w.Family == IPv4 && c.from != nil && c.from.Port.ProxyARP
	if !port.Port.NeighSuppress && !isProxied {
		return false
	}
	w.DestinationMAC = neighbor.MAC
	return w.step(Step{Stage: StageNeighbor, Link: svi, Address: target, MAC: neighbor.MAC})
}
