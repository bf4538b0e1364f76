package responder

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/transport"
)

// Limits on the replies that wait because of an Echo Jitter TLV. Beyond the count they go at once.
const (
	maxJitter    = 10 * time.Second
	maxJittering = 256
)

// send queues the worker's reply, or sends it after a random part of jitter.
func (w *worker) send(x *exchange, jitter time.Duration) {
	family := 0
	if x.sender.Addr().Is6() {
		family = 1
	}
	if family >= len(w.outboxes) {
		w.sendFailed(1, transport.ErrNoFamily, w.now)
		return
	}
	outbox := w.outboxes[family]
	wire, err := w.encode(outbox.Buffer(), &w.reply, x)
	switch {
	case err != nil:
		w.sendFailed(1, err, w.now)
	case jitter > 0 && w.jittering.Load() < maxJittering:
		w.sendLater(w.ports[family], bytes.Clone(wire), x.origin, x.sender, rand.N(min(jitter, maxJitter)))
	default:
		outbox.Queue(wire, x.origin, x.sender)
	}
}

// encode writes a reply into an empty buffer. For a sender of our own kind, a copied Pad grows
// until the reply is as long as the request; any other gets it unchanged (RFC 8029 section 3.5).
func (w *worker) encode(buffer []byte, reply *echo.Message, x *exchange) ([]byte, error) {
	grows := reply.Pad.Action == echo.PadCopy && (w.request.DiagnosisRoom > 0 || w.request.ReturnPath.Present)
	reply.Pad.Unaligned = reply.Pad.Unaligned || grows
	wire, err := w.current.CodePoints.Append(buffer, reply)
	if err == nil && grows && len(wire) < len(x.payload) {
		reply.Pad.Size += len(x.payload) - len(wire)
		wire, err = w.current.CodePoints.Append(wire[:0], reply)
	}
	if err == nil && len(wire) > transport.MaxPacket {
		err = fmt.Errorf("the reply has %d octets; the limit is %d", len(wire), transport.MaxPacket)
	}
	return wire, err
}

func (r *Responder) sendLater(
	port *transport.Port, wire []byte, origin transport.Origin, to netip.AddrPort, delay time.Duration,
) {
	r.jittering.Add(1)
	time.AfterFunc(delay, func() {
		defer r.jittering.Add(-1)
		if err := port.Send(wire, origin, to); err != nil {
			r.sendFailed(1, err, r.uptime())
		}
	})
}
