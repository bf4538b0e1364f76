package responder

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

// handleDatagram takes what the UDP socket got.
func (w *worker) handleDatagram(p *transport.Packet) {
	source := p.From.Addr()
	if p.To.IsLoopback() && !source.IsLoopback() {
		return // it fell off a tunnel or a label; the tap saw which
	}
	link := w.fib.Link(p.Link)
	if (link == nil || link.TenantFacing || link.Kind == netlinkfib.KindVXLAN) && !w.fib.IsLocal(source) {
		w.drop(FromTenant, source)
		return
	}
	if !w.admit(source) {
		return
	}
	w.arrival = validate.Arrival{Link: p.Link, Source: source, Destination: p.To}
	w.answer(p, p.Data, p.From, p.To)
}

// handleTapped takes a copy from a tap. The kernel shows a packet again each time
// that it has unwrapped it; only one of these copies leads to an answer.
func (w *worker) handleTapped(p *transport.Packet) {
	link := w.fib.Link(p.Link)
	switch {
	case link == nil || link.Kind == netlinkfib.KindVRF:
	case link.Kind == netlinkfib.KindVXLAN:
		if p.LinkLocal { // which no bridge forwards, so no tenant sent it
			w.handleDecapsulated(p)
		}
	case p.LinkLocal && w.fib.TunnelOfSVI(p.Link) != nil: // a bridge that forwards LLDP shows the frame as its own
		w.handleDecapsulated(p)
	case link.TenantFacing:
		d, _ := echo.ParseIP(p.Data, echo.IgnoreChecksums)
		w.drop(FromTenant, d.Src.Addr())
	case link.Master != 0 || p.LinkLocal:
	case p.EtherType == echo.EtherTypeMPLS:
		if labels, d, err := echo.ParseMPLS(p.Data, &w.labels, echo.AllowPartialChecksums); !isLoopback(link) {
			w.handleLabelled(p, labels, &d, err)
		}
	default:
		if d, err := echo.ParseIP(p.Data, echo.IgnoreChecksums); err == nil && !d.Dst.Addr().IsLoopback() {
			w.handleUnderlay(p, &d)
		} else if !isLoopback(link) {
			d, err = echo.ParseIP(p.Data, echo.AllowPartialChecksums)
			w.handleLabelled(p, nil, &d, err)
		}
	}
}

func isLoopback(link *netlinkfib.Link) bool { return link.Index == loopbackIndex }

// loopbackIndex is the index of lo in every network namespace.
const loopbackIndex = 1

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
		return // VXLAN under a label, seen again on lo if the label ends here
	}
	if !w.isRequest(d, err) || !w.admit(d.Src.Addr()) {
		return
	}
	w.arrival = validate.Arrival{
		Encapsulation: bgpview.MPLS, Labels: labels, Link: p.Link, Source: d.Src.Addr(), Destination: d.Dst.Addr(),
		Size: len(p.Data), RouterAlert: d.RouterAlert,
	}
	w.answer(p, d.Payload, d.Src, w.routerAddress(d.Src.Addr()))
}

// routerAddress returns the address by which other routers know this one, if lo has one of peer's family.
func (w *worker) routerAddress(peer netip.Addr) netip.Addr {
	for _, p := range w.fib.Link(loopbackIndex).Addresses {
		if a := p.Addr(); a.Is4() == peer.Is4() && a.IsGlobalUnicast() {
			return a
		}
	}
	return netip.Addr{}
}

// handleUnderlay takes a VXLAN datagram. It answers only if no VXLAN device
// will show the frame, or one has; otherwise it notes the VNI and waits, since a
// firewall may still drop the packet.
func (w *worker) handleUnderlay(p *transport.Packet, outer *echo.Datagram) {
	if !w.fib.IsLocal(outer.Dst.Addr()) {
		return // on its way to another PE
	}
	header, inner, err := echo.ParseVXLAN(outer.Payload, echo.AllowPartialChecksums)
	if !w.isRequest(&inner, err) {
		return
	}
	if vtep := outer.Src.Addr(); vtep != inner.Src.Addr() {
		if admitted, _ := w.admission(vtep, w.fib, w.current, w.now); !admitted {
			w.drop(NotAdmitted, vtep)
			return
		}
	}
	if !w.admit(inner.Src.Addr()) {
		return
	}
	seen := sighting{vni: header.VNI, vtep: outer.Dst, link: p.Link, time: w.now}
	if t := w.fib.Tunnel(header.VNI); t == nil || !t.Admitted || !t.Device.Running {
		w.answerTunnelled(p, &inner, &seen)
	} else if shown, ok := w.meet(&inner, seen, &w.underlay, &w.inner); ok && cameThrough(t, shown.link) {
		w.answerTunnelled(p, &inner, &seen)
	}
}

// handleDecapsulated takes the frame that a VXLAN device shows, and answers it if its underlay copy was admitted.
func (w *worker) handleDecapsulated(p *transport.Packet) {
	d, err := echo.ParseIP(p.Data, echo.IgnoreChecksums)
	if err != nil {
		return
	}
	if admitted, _ := w.admissionOf(d.Src.Addr()); !admitted {
		return // its underlay copy is the one that is counted
	}
	if seen, ok := w.meet(&d, sighting{link: p.Link, time: w.now}, &w.inner, &w.underlay); ok && cameThrough(w.fib.Tunnel(seen.vni), p.Link) {
		w.answerTunnelled(p, &d, &seen)
	}
}

func cameThrough(t *netlinkfib.Tunnel, link int) bool {
	return t != nil && (link == t.Device.Index || t.SVI != nil && link == t.SVI.Index)
}

// meet returns the other copy of a request in VXLAN, or else keeps this one for it.
// Either may come first: two taps see them if the IP versions differ.
func (w *worker) meet(d *echo.Datagram, seen sighting, own, others *sightings) (sighting, bool) {
	if len(d.Payload) < echo.HeaderLen {
		return sighting{}, false
	}
	h, _ := echo.DecodeHeader(d.Payload)
	id := requestID{d.Src.Addr(), h.Handle, h.Sequence}
	w.mu.Lock()
	defer w.mu.Unlock()
	if other, ok := others.take(id); ok && seen.time-other.time < decapsulationTime {
		return other, true
	}
	own.add(id, seen)
	return sighting{}, false
}

func (w *worker) takeSighting(id requestID) (sighting, bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.underlay.take(id)
}

func (w *worker) answerTunnelled(p *transport.Packet, d *echo.Datagram, seen *sighting) {
	w.arrival = validate.Arrival{
		Encapsulation: bgpview.VXLAN, VNI: seen.vni, Link: seen.link, Source: d.Src.Addr(), Destination: d.Dst.Addr(),
	}
	from := seen.vtep.Addr()
	if from.Is4() != d.Src.Addr().Is4() {
		from = w.routerAddress(d.Src.Addr())
	}
	w.answer(p, d.Payload, d.Src, from)
}

// admissionOf is Responder.admission, asked once for a run of requests from one PE.
func (w *worker) admissionOf(source netip.Addr) (admitted, isPE bool) {
	if source == w.lastPE {
		return true, true
	}
	if admitted, isPE = w.admission(source, w.fib, w.current, w.now); isPE {
		w.lastPE = source
	}
	return admitted, isPE
}

// admit applies the list of sources and the rate limits.
func (w *worker) admit(source netip.Addr) bool {
	admitted, isPE := w.admissionOf(source)
	reason := NotAdmitted
	if admitted {
		w.mu.Lock()
		reason, admitted = w.limiter.allow(source, isPE, w.now)
		w.mu.Unlock()
	}
	if !admitted {
		w.drop(reason, source)
	}
	return admitted
}
