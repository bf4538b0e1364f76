package responder

import (
	"cmp"
	"errors"
	"net/netip"
	"syscall"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// firstDynamicPort starts the range of outer source ports (RFC 7348 section 5).
const firstDynamicPort = 0xc000

// startReturnPath answers a Return Path TLV with one. A reply to an address
// that two PEs share may reach either, so it goes to the sender's own if that is one of them.
func (w *worker) startReturnPath(x *exchange) {
	if !w.request.ReturnPath.Present {
		return
	}
	w.reply.ReturnPath = echo.ReturnPath{Present: true, Dropped: w.limits.droppedLately(x.sender.Addr(), w.now)}
	own := w.request.ReturnPath.Address
	if own.BitLen() == x.sender.Addr().BitLen() && w.known.isTwin(own, x.sender.Addr()) {
		x.sender = netip.AddrPortFrom(own, x.sender.Port())
		x.vtep = own
	}
}

// copyThroughTunnel sends the verdict a second time, as this PE's tunnel would send a
// tenant's frame, and notes in the reply how that went.
func (w *worker) copyThroughTunnel(x *exchange) {
	asked := w.request.ReturnPath.VNI
	tunnel := w.fib.TunnelTo(cmp.Or(x.arrival.VNI, asked), x.vtep)
	if tunnel == nil || tunnel.Local.IsValid() && tunnel.Local.Is4() != x.vtep.Is4() {
		return
	}
	path := &w.reply.ReturnPath
	before := *path
	path.VNI = cmp.Or(asked, tunnel.VNI)
	path.Address = tunnel.Local
	path.Port = tunnel.Port
	path.TTL = tunnel.Device.VXLAN.TTL

	inner, err := w.encapsulateCopy(x, framingOf(tunnel.Device))
	room, fits := w.roomBesideCopy(x, &inner)
	if err != nil || !fits {
		*path = before
		return
	}
	if fault := w.sendCopy(x, tunnel, inner.HeaderLen()+len(inner.Payload)); !fault.IsZero() {
		path.Copy = echo.CopyFailed
		w.insertFinding(0, fault)
		return
	}
	path.Copy = echo.CopySent
	w.reply.DiagnosisRoom = room
}

func framingOf(device *netlinkfib.Link) echo.Framing {
	switch {
	case device.Kind == netlinkfib.KindGeneve:
		return echo.FramingGeneve
	case device.VXLAN.GPE:
		return echo.FramingGPE
	}
	return echo.FramingVXLAN
}

// encapsulateCopy fills copyFrame, and returns the datagram inside. It is addressed
// like a request, so that no bridge passes it to a tenant and the sender's taps see it.
func (w *worker) encapsulateCopy(x *exchange, framing echo.Framing) (inner echo.Datagram, err error) {
	message := echo.Message{Header: w.reply.Header, Pad: w.reply.Pad, ReturnPath: w.reply.ReturnPath}
	message.ReturnPath.Copy = echo.CopyCarried
	w.copyPayload, err = w.encode(w.copyPayload[:0], &message, x)
	if err != nil {
		return inner, err
	}
	loopback := netip.IPv6Loopback()
	if x.vtep.Is4() {
		loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	inner = echo.Datagram{
		Src: netip.AddrPortFrom(cmp.Or(message.ReturnPath.Address, loopback), w.options.Port),
		Dst: netip.AddrPortFrom(loopback, w.options.Port),
		TTL: 1, DontFragment: true, Payload: w.copyPayload,
	}
	header := echo.VXLAN{Framing: framing, VNI: message.ReturnPath.VNI, Src: echo.ProbeSourceMAC}
	w.copyFrame, err = echo.AppendVXLAN(w.copyFrame[:0], header, &inner)
	return inner, err
}

// roomBesideCopy returns the room for a diagnosis with which reply and copy together are no
// larger than the request. A sender that asks for its Pad back wants both at full size.
func (w *worker) roomBesideCopy(x *exchange, inner *echo.Datagram) (room int, fits bool) {
	const tlvHeaderLen = 4
	if w.reply.Pad.Action == echo.PadCopy {
		return w.reply.DiagnosisRoom, true
	}
	bare := w.reply
	bare.DiagnosisRoom = 0
	wire, err := w.current.CodePoints.Append(w.outboxes[0].Buffer(), &bare)
	// The request's own headers pay for the reply's or, if it came through a tunnel, for the copy's.
	spare := len(x.payload) - len(wire) - len(inner.Payload) - inner.HeaderLen()
	if x.via < viaVXLAN {
		spare -= len(w.copyFrame) - len(inner.Payload)
	}
	return min(w.reply.DiagnosisRoom, max(spare-tlvHeaderLen, 0)), err == nil && spare >= 0
}

// sendCopy sends copyFrame, whose IP packet has size octets, or tells why that failed.
func (w *worker) sendCopy(x *exchange, tunnel *netlinkfib.Tunnel, size int) finding.Fault {
	device := tunnel.Device
	if size > device.MTU {
		return finding.ReturnOverDeviceMTU(finding.Return, device, device.MTU, size)
	}
	origin := transport.Origin{
		Source: tunnel.Local, Device: cmp.Or(device.VXLAN.Underlay, x.origin.Device), TOS: x.origin.TOS,
	}
	// Each of the sender's flows keeps to one path on the way back too.
	sourcePort := firstDynamicPort | x.sender.Port()
	err := transport.SendOnce(w.copyFrame, origin, sourcePort, device.VXLAN.TTL, netip.AddrPortFrom(x.vtep, tunnel.Port))
	switch {
	case err == nil:
		return finding.Fault{}
	case errors.Is(err, syscall.EPERM):
		return finding.ReturnFiltered(finding.Return, bgpview.VNIService(tunnel.VNI), x.vtep, int(tunnel.Port))
	case errors.Is(err, syscall.EMSGSIZE):
		return finding.ReturnOverUplinkMTU(finding.Return, device, x.vtep, size)
	case errors.Is(err, transport.ErrNotLocal):
		return finding.ReturnSourceNotLocal(finding.Return, device, tunnel.Local)
	}
	return finding.ReturnNotRouted(finding.Return, device, x.vtep, err.Error())
}
