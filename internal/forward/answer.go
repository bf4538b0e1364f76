package forward

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// The values of arp_ignore that keep a device from answering for a global address.
const (
	arpIgnoreForeignTarget = 1
	arpIgnoreForeignSubnet = 2
	arpIgnoreAll           = 8
)

// asksRouter reports whether a request that reaches an SVI is one that the router answers, or should.
func (w *Walker) asksRouter(svi *netlinkfib.Link) bool {
	replier, _ := w.replier(svi)
	return replier != nil || OwnerOf(w.kernel, w.Destination.Addr(), svi) != nil
}

// answer tells whether the router answers a request for one of its addresses that a link receives.
func (w *Walker) answer(link *netlinkfib.Link) {
	replier, fault := w.replier(link)
	if !w.step(Step{Stage: StageSVI, Link: cmp.Or(replier, link)}) {
		return
	}
	if replier == nil {
		w.drop(fault)
		return
	}
	w.DestinationMAC = replier.MAC
	w.end(Answered)
}

// replier returns a device that answers the request, or else why the address's own does not. A link
// and its macvlans all hear it, and for IPv4 each of them answers for any address of the router.
func (w *Walker) replier(link *netlinkfib.Link) (*netlinkfib.Link, finding.Fault) {
	target := w.Destination.Addr()
	if lower := w.kernel.Link(link.Parent); lower != nil && link.Kind == netlinkfib.KindMACVLAN {
		link = lower
	}
	fault := finding.NeighborIsNotHere(target, link)
	if owner := OwnerOf(w.kernel, target, link); owner != nil {
		fault = w.refusal(owner, link)
		if fault.IsZero() {
			return owner, fault
		}
	}
	if w.Family == IPv6 || len(w.kernel.LinksWithAddress(target)) == 0 {
		return nil, fault
	}
	if w.refusal(link, link).IsZero() {
		return link, finding.Fault{}
	}
	for _, upper := range w.kernel.Uppers(link.Index) {
		if upper.Kind == netlinkfib.KindMACVLAN && w.refusal(upper, link).IsZero() {
			return upper, finding.Fault{}
		}
	}
	return nil, fault
}

// refusal says why a device, which is lower or stands on it, does not answer. For IPv4 it follows arp_process.
func (w *Walker) refusal(device, lower *netlinkfib.Link) finding.Fault {
	switch {
	case !device.Up && device != lower:
		return finding.EVIGatewayDown(device, lower)
	case !device.Up:
		return finding.EVIDeviceDown(device)
	case w.Family == IPv6 && device.VRF != 0:
		return finding.Fault{} // a VRF takes neighbour discovery past the rules
	case w.Family == IPv4 && device.NoARP:
		return finding.NeighborARPOff(device)
	case w.Family == IPv4 && w.ignoresARP(device):
		return finding.NeighborARPIgnored(device, int(device.ARPIgnore))
	}
	f := w.flowIn(device.Table, device)
	f.forwarded = true
	found := w.lookUp(&f, false)
	switch {
	case found.verdict == discarded:
		return w.discardedBy(found.rule)
	case found.verdict != routed || found.route.Type != netlinkfib.RouteLocal:
		return finding.NeighborIsNotLocal(w.Destination.Addr(), TableOf(w.kernel, device.Table))
	case w.Family == IPv6 || !f.source.IsValid():
		return finding.Fault{}
	case device.ARPFilter && !w.routesBackOver(&f):
		return finding.NeighborARPFiltered(device, f.source)
	}
	return w.sourceFault(&f, w.exitOf(&found))
}

// ignoresARP follows arp_ignore.
func (w *Walker) ignoresARP(device *netlinkfib.Link) bool {
	own := slices.IndexFunc(device.Addresses, func(p netip.Prefix) bool { return p.Addr() == w.Destination.Addr() })
	switch device.ARPIgnore {
	case arpIgnoreForeignTarget:
		return own < 0
	case arpIgnoreForeignSubnet:
		return own < 0 || w.Source.IsValid() && !device.Addresses[own].Overlaps(w.Source)
	}
	return device.ARPIgnore == arpIgnoreAll
}

// routesBackOver follows arp_filter.
func (w *Walker) routesBackOver(f *flow) bool {
	reverse := f.reversed(w.kernel.Link(LoopbackIndex))
	back := w.lookUp(&reverse, false)
	return back.verdict == routed && leavesBy(&back.route, f.in)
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
