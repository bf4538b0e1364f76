package responder

import (
	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/validate"
)

// handleUnderlay takes a tunnel's datagram. It answers only if no tunnel device
// can show the frame, or one has; otherwise it notes the VNI and waits, since a
// firewall may still drop the packet.
func (w *worker) handleUnderlay(p *transport.Packet, outer *echo.Datagram) {
	if !w.fib.IsLocal(outer.Dst.Addr()) {
		return // on its way to another PE
	}
	header, inner, err := echo.ParseTunnel(outer.Payload, echo.AllowPartialChecksums)
	if isReply(&inner) && w.copies.Offer(p) || !w.isRequest(&inner, err) {
		return
	}
	if vtep := outer.Src.Addr(); w.standing(vtep) == stranger {
		w.drop(NotAdmitted, vtep)
		return
	}
	seen := sighting{vni: header.VNI, framing: header.Framing, from: outer.Src.Addr(), to: outer.Dst, link: p.Link, time: w.now}
	x := w.tunnelled(p, &inner, &seen)
	if !w.admit(&x) {
		return
	}
	if t := w.fib.Tunnel(header.VNI); t == nil || !t.Admitted || !t.Device.Running {
		w.answer(&x)
		return
	}
	x.stopped = w.stoppedOnArrival(&seen)
	if len(x.stopped) > 0 {
		w.answer(&x)
	} else if shown, ok := w.meet(&inner, seen, &w.underlay, &w.inner); ok && w.cameThrough(header.VNI, shown.link) {
		w.answer(&x)
	}
}

// stoppedOnArrival returns the settings that keep a packet from its tunnel's device. A
// run of requests that came the same way is checked once.
func (w *worker) stoppedOnArrival(seen *sighting) []finding.Fault {
	if *seen == w.lastPassed {
		return nil
	}
	faults := w.checker.Arrival(w.fib.Link(seen.link), seen.from, seen.to.Addr(), seen.vni, seen.to.Port())
	if len(faults) == 0 {
		w.lastPassed = *seen
	}
	return faults
}

// handleDecapsulated takes the frame that a tunnel device shows, and answers it if its underlay copy was admitted.
func (w *worker) handleDecapsulated(p *transport.Packet) {
	d, err := echo.ParseIP(p.Data, echo.IgnoreChecksums)
	if err != nil || isReply(&d) && w.copies.Offer(p) {
		return
	}
	if w.standing(d.Src.Addr()) == stranger {
		return // its underlay copy is the one that is counted
	}
	seen, ok := w.meet(&d, sighting{link: p.Link, time: w.now}, &w.inner, &w.underlay)
	if ok && w.cameThrough(seen.vni, p.Link) {
		x := w.tunnelled(p, &d, &seen)
		w.answer(&x)
	}
}

func isReply(d *echo.Datagram) bool {
	header, _ := echo.DecodeHeader(d.Payload)
	return header.Type == echo.Reply
}

// cameThrough reports whether a link shows the frames of a VNI. Several devices
// may: a Geneve device serves one remote PE, and an external one any VNI.
func (w *worker) cameThrough(vni evpn.VNI, index int) bool {
	if link := w.fib.Link(index); link != nil && link.IsTunnel() {
		return link.VXLAN.VNI == vni || link.VXLAN.External
	}
	t := w.fib.Tunnel(vni)
	return t != nil && t.SVI != nil && t.SVI.Index == index
}

// tunnelled describes a request whose underlay copy was seen.
func (w *worker) tunnelled(p *transport.Packet, d *echo.Datagram, seen *sighting) exchange {
	source := d.Src.Addr()
	origin := transport.Origin{Source: seen.to.Addr(), Device: w.underlayVRF(seen.link)}
	if origin.Source.Is4() != source.Is4() {
		origin = w.routerOrigin(seen.link, source)
	}
	return exchange{
		payload: d.Payload, arrived: p.Time, sender: d.Src, vtep: seen.from, origin: origin,
		via: viaVXLAN + via(seen.framing),
		arrival: validate.Arrival{
			Encapsulation: bgpview.VXLAN, VNI: seen.vni, Link: seen.link, Source: source, Destination: d.Dst.Addr(),
		},
	}
}

// meet returns the other copy of a tunnelled request, or else keeps this one for it.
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
