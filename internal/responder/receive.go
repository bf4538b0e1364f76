package responder

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

const loopbackIndex = transport.LoopbackIndex

// handleDatagram takes what a UDP socket got.
func (w *worker) handleDatagram(p *transport.Packet) {
	source := p.From.Addr()
	if p.To.IsLoopback() && !source.IsLoopback() {
		return // it fell off a tunnel or a label; the tap saw which
	}
	link := w.fib.Link(p.Link)
	if (link == nil || link.TenantFacing || link.IsTunnel()) && !w.fib.IsLocal(source) {
		w.drop(FromTenant, source)
		return
	}
	x := exchange{
		payload: p.Data, arrived: p.Time, sender: p.From, vtep: source,
		arrival: validate.Arrival{Link: p.Link, Source: source, Destination: p.To},
		origin:  transport.Origin{Source: p.To, Device: w.underlayVRF(p.Link)},
	}
	if w.admit(&x) {
		w.answer(&x)
	}
}

// underlayVRF returns the index of the VRF in which to answer what came by a link, or 0.
func (w *worker) underlayVRF(index int) int {
	if link := w.fib.Link(index); link != nil && !link.TenantFacing {
		return link.VRF
	}
	return 0
}

// handleTapped takes a copy from a tap. The kernel shows a packet again each time
// that it has unwrapped it; only one of these copies leads to an answer.
func (w *worker) handleTapped(p *transport.Packet) {
	link := w.fib.Link(p.Link)
	switch {
	case link == nil || link.Kind == netlinkfib.KindVRF:
	case link.IsTunnel():
		// No bridge forwards a link-local frame, and no router a packet to a loopback address, so no tenant sent it.
		if p.LinkLocal || link.VXLAN.GPE {
			w.handleDecapsulated(p)
		}
	case p.LinkLocal && w.fib.TunnelOfSVI(p.Link) != nil: // a bridge that forwards LLDP shows the frame as its own
		w.handleDecapsulated(p)
	case link.TenantFacing:
		d, _ := echo.ParseIP(p.Data, echo.IgnoreChecksums)
		w.drop(FromTenant, d.Src.Addr())
	case link.Master != link.VRF || p.LinkLocal: // its bond or bridge shows it again
	case p.EtherType == echo.EtherTypeMPLS:
		if labels, d, err := echo.ParseMPLS(p.Data, &w.labels, echo.AllowPartialChecksums); p.Link != loopbackIndex {
			w.handleLabelled(p, labels, &d, err)
		}
	default:
		if d, err := echo.ParseIP(p.Data, echo.IgnoreChecksums); err == nil && !d.Dst.Addr().IsLoopback() {
			w.handleUnderlay(p, &d)
		} else if p.Link != loopbackIndex {
			d, err = echo.ParseIP(p.Data, echo.AllowPartialChecksums)
			w.handleLabelled(p, nil, &d, err)
		}
	}
}

// isRequest reports whether a tapped datagram is addressed as RFC 8029 section 4.3 says.
func (w *worker) isRequest(d *echo.Datagram, err error) bool {
	if err == nil && d.Dst.Port() == w.options.Port && d.Dst.Addr().IsLoopback() && !d.Src.Addr().IsLoopback() {
		return true
	}
	w.drop(NotARequest, d.Src.Addr())
	return false
}

// handleLabelled takes a request under labels, or one whose last label the hop before has popped.
func (w *worker) handleLabelled(p *transport.Packet, labels []echo.LabelEntry, d *echo.Datagram, err error) {
	if err == nil && !d.Dst.Addr().IsLoopback() {
		return // VXLAN under a label, seen again on the loopback device if the label ends here
	}
	if !w.isRequest(d, err) {
		return
	}
	x := exchange{
		payload: d.Payload, arrived: p.Time, sender: d.Src, vtep: d.Src.Addr(), via: viaMPLS,
		arrival: validate.Arrival{
			Encapsulation: bgpview.MPLS, Labels: labels, Link: p.Link, Source: d.Src.Addr(), Destination: d.Dst.Addr(),
			Size: len(p.Data), RouterAlert: d.RouterAlert,
		},
		origin: w.routerOrigin(p.Link, d.Src.Addr()),
	}
	if w.admit(&x) {
		w.answer(&x)
	}
}

// routerOrigin answers from the address by which other routers know this one: that
// of the loopback device, or in a VRF of the VRF device, if it has one of peer's family.
func (w *worker) routerOrigin(arrivedBy int, peer netip.Addr) transport.Origin {
	origin := transport.Origin{Device: w.underlayVRF(arrivedBy)}
	loopback := w.fib.Link(max(origin.Device, loopbackIndex))
	if loopback == nil {
		return origin
	}
	for _, p := range loopback.Addresses {
		if a := p.Addr(); a.Is4() == peer.Is4() && a.IsGlobalUnicast() {
			origin.Source = a
			break
		}
	}
	return origin
}
