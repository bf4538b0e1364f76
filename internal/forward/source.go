package forward

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

const strictReversePath = 1

// sourceFault follows fib_validate_source, which looks up the way back to an IPv4 packet's source.
// The answers come in by exit, which is nil if the packet's way on is not known.
func (w *Walker) sourceFault(f *flow, exit *netlinkfib.Link) finding.Fault {
	in := f.in
	if in.RPFilter == 0 && (in.AcceptLocal || len(w.kernel.LinksWithAddress(f.source.Addr())) == 0) {
		return finding.Fault{}
	}
	reverse := f.reversed(exit)
	reverse.forwarded = true
	back := w.lookUp(&reverse, false)
	isRouted := back.verdict == routed && back.route.Type == netlinkfib.RouteUnicast
	switch {
	case back.verdict == routed && isLocal(back.route.Type) && !in.AcceptLocal && f.source.IsSingleIP():
		return finding.RouteSourceIsLocal(f.source.Addr(), in)
	case in.RPFilter == 0, back.verdict == routed && isLocal(back.route.Type):
		return finding.Fault{}
	case !isRouted:
		return finding.RouteFilterHasNoWayBack(in, int(in.RPFilter), f.source)
	case leavesBy(&back.route, in):
		return finding.Fault{}
	case in.RPFilter != strictReversePath && hasIPv4(in):
		// On a device without an address, the loose filter is as strict as the other.
		return finding.Fault{}
	}
	return finding.RouteFilterRefuses(in, int(in.RPFilter), f.source, w.kernel.Link(back.route.NextHops[0].Link))
}

func hasIPv4(link *netlinkfib.Link) bool {
	for _, prefix := range link.Addresses {
		if prefix.Addr().Is4() {
			return true
		}
	}
	return false
}

func leavesBy(route *netlinkfib.Route, link *netlinkfib.Link) bool {
	return slices.ContainsFunc(route.NextHops, func(hop netlinkfib.NextHop) bool { return hop.Link == link.Index })
}
