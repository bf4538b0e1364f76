package forward

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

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
	// With ARP off, the kernel makes up entries that have the device's own MAC.
	case known && neighbor.State.Valid() && (!link.NoARP || neighbor.MAC != link.MAC):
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
