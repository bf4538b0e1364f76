package forward

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// arpIgnoreAll is the value of arp_ignore at which no request is answered.
const arpIgnoreAll = 8

// resolve finds the MAC of a neighbour on a link, and sends the packet there.
func (w *Walker) resolve(link *netlinkfib.Link, address netip.Addr) {
	w.Neighbor = address
	if link.HardwareType != hardwareEthernet || link.Kind == netlinkfib.KindDummy {
		w.transmit(link)
		return
	}
	neighbor, known := w.kernel.Neighbor(link.Index, address)
	if !w.step(Step{Stage: StageNeighbor, Link: link, Address: address, MAC: neighbor.MAC}) {
		return
	}
	switch {
	case known && neighbor.State.Valid():
		w.SourceMAC = link.MAC
		w.DestinationMAC = neighbor.MAC
		w.ToRouter = false
		w.forHost = false
		w.transmit(link)
	case link.NoARP:
		w.drop(finding.NeighborARPOff(link))
	case known:
		w.drop(finding.NeighborFailed(address.Unmap(), link))
	default:
		w.end(Resolving)
	}
}

// solicitInBridge takes an ARP request or neighbour solicitation to whoever answers it.
func (w *Walker) solicitInBridge(c *crossing) {
	target := w.Destination.Addr()
	svi := w.sviOf(c)
	switch {
	case c.from != c.bridge && svi != nil && OwnerOf(w.kernel, target, svi) != nil:
		w.passToRouter(c)
	case w.suppresses(c, svi, target):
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
func (w *Walker) suppresses(c *crossing, svi *netlinkfib.Link, target netip.Addr) bool {
	if svi == nil || c.from != nil && c.from.Port.NeighSuppress {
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

// answer tells whether the router answers a request for one of its addresses that a link receives.
func (w *Walker) answer(link *netlinkfib.Link) {
	target := w.Destination.Addr()
	owner := OwnerOf(w.kernel, target, link)
	if owner == nil {
		w.drop(finding.NeighborIsNotHere(target, link))
		return
	}
	if !w.step(Step{Stage: StageSVI, Link: owner}) {
		return
	}
	switch {
	case !owner.Up && owner != link:
		w.drop(finding.EVIGatewayDown(owner, link))
	case w.Family == IPv4 && owner.NoARP:
		w.drop(finding.NeighborARPOff(owner))
	case w.Family == IPv4 && owner.ARPIgnore == arpIgnoreAll:
		w.drop(finding.NeighborARPIgnored(owner, int(owner.ARPIgnore)))
	default:
		w.DestinationMAC = owner.MAC
		w.end(Answered)
	}
}

// OwnerOf returns svi, or a device on it such as an anycast gateway, if it has the address.
func OwnerOf(kernel Kernel, address netip.Addr, svi *netlinkfib.Link) *netlinkfib.Link {
	owners := kernel.LinksWithAddress(address)
	i := slices.IndexFunc(owners, func(link *netlinkfib.Link) bool {
		return link == svi || link.Parent == svi.Index && link.Kind != netlinkfib.KindVLAN
	})
	if i < 0 {
		return nil
	}
	return owners[i]
}
