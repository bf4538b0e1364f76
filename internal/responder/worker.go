package responder

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"runtime/debug"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

// Limits on the replies that wait because of an Echo Jitter TLV. Beyond the count they go at once.
const (
	maxJitter    = 10 * time.Second
	maxJittering = 256
)

// worker serves one socket, with memory that it reuses for each request.
type worker struct {
	*Responder
	read     func() ([]transport.Packet, error)
	handle   func(*worker, *transport.Packet)
	outboxes []*transport.Outbox

	// These hold for one batch of packets.
	fib     *netlinkfib.State
	current *Settings
	now     time.Duration
	// lastPE is the last source that was found to be a PE.
	lastPE netip.Addr

	validator      validate.Validator
	arrival        validate.Arrival
	labels         [echo.MaxLabels]echo.LabelEntry
	request, reply echo.Message
}

func newWorker(r *Responder, read func() ([]transport.Packet, error), handle func(*worker, *transport.Packet)) *worker {
	w := &worker{Responder: r, read: read, handle: handle}
	for _, port := range r.ports {
		w.outboxes = append(w.outboxes, port.NewOutbox())
	}
	return w
}

func newPortWorker(r *Responder, port *transport.Port) (*worker, error) {
	inbox, err := port.NewInbox()
	if err != nil {
		return nil, err
	}
	return newWorker(r, inbox.Read, (*worker).handleDatagram), nil
}

// run signals backlog after each full batch, and closes it when the socket is closed.
func (w *worker) run(backlog chan<- struct{}) {
	defer close(backlog)
	for n, ok := w.serve(); ok; n, ok = w.serve() {
		if n == transport.BatchSize {
			select {
			case backlog <- struct{}{}:
			default:
			}
		}
	}
}

// assist serves for as long as the batches are full, each time that there is a backlog.
func (w *worker) assist(backlog <-chan struct{}) {
	for range backlog {
		for n := transport.BatchSize; n == transport.BatchSize; {
			n, _ = w.serve()
		}
	}
}

// serve answers one batch and returns its size. It reports false once the socket is closed.
func (w *worker) serve() (n int, ok bool) {
	packets, err := w.read()
	if err != nil {
		return 0, false
	}
	w.survive(packets, w.handle)
	for _, outbox := range w.outboxes {
		if failed, cause := outbox.Flush(); failed > 0 {
			w.sendFailed(failed, cause, w.now)
		}
	}
	return len(packets), true
}

// survive keeps a bug that some packet triggers from taking the agent and its BGP sessions down.
func (w *worker) survive(packets []transport.Packet, handle func(*worker, *transport.Packet)) {
	defer func() {
		if cause := recover(); cause != nil {
			w.sendFailed(1, fmt.Errorf("internal error: %v\n%s", cause, debug.Stack()), w.now)
		}
	}()
	w.handleBatch(packets, handle)
}

func (w *worker) handleBatch(packets []transport.Packet, handle func(*worker, *transport.Packet)) {
	w.fib, w.current, w.now = w.options.Mirror.Acquire(), w.settings.Load(), time.Since(w.started)
	defer w.options.Mirror.Release()
	w.lastPE = netip.Addr{}
	w.validator.Sources = validate.Sources{RIB: w.options.View, FIB: w.fib, Bindings: w.bindings.Load(), EVIs: w.current.EVIs}
	for i := range packets {
		handle(w, &packets[i])
	}
}

// answer replies to an admitted request, which came as w.arrival says.
func (w *worker) answer(p *transport.Packet, payload []byte, to netip.AddrPort, from netip.Addr) {
	request, reply := &w.request, &w.reply
	err := w.current.CodePoints.Decode(payload, request)
	if errors.Is(err, echo.ErrShort) || request.Type != echo.Request || to.Port() == 0 {
		w.drop(NotARequest, to.Addr())
		return
	}
	reply.Reset()
	reply.Header = request.ReplyHeader(echo.CodeMalformed, 0, echo.NewTimestamp(p.Time))
	var tos uint8
	var delay time.Duration
	switch {
	case request.ReplyMode == echo.ReplyNone:
		return
	case err != nil || len(request.NotUnderstood) > 0:
		if !w.validator.EndsHere(request, &w.arrival) {
			return
		}
		if err == nil {
			reply.ReturnCode, reply.Errored = echo.CodeNotUnderstood, append(reply.Errored, request.NotUnderstood...)
		}
	case request.Responder.Address.IsValid() && !w.fib.IsLocal(request.Responder.Address):
		return // it asks another leaf of a tree (RFC 6425 section 3.2)
	case !w.validator.Validate(request, &w.arrival, reply):
		return
	default:
		w.complete(request, reply, p.Time)
		tos, delay = request.ReplyTOS, min(request.Jitter, maxJitter)
	}
	w.send(from, to, tos, delay)
}

// complete adds to a validated reply what the request asks for besides the verdict.
func (w *worker) complete(request, reply *echo.Message, arrived time.Time) {
	if request.Pad.Action == echo.PadCopy {
		reply.Pad = request.Pad
	}
	if reply.DiagnosisRoom = request.DiagnosisRoom; reply.DiagnosisRoom < echo.MinDiagnosisRoom {
		return
	}
	if w.arrival.Encapsulation == 0 {
		if seen, ok := w.takeSighting(requestID{w.arrival.Source, request.Handle, request.Sequence}); ok {
			reply.Diagnosis.Findings = append(reply.Diagnosis.Findings, w.droppedFinding(&seen))
		}
	}
	if !reply.ReturnCode.Success() {
		w.addReports(request, &reply.Diagnosis)
	}
	if !arrived.IsZero() {
		reply.Diagnosis.Held = time.Since(arrived)
	}
}

// addReports adds what this PE itself reports about the target, in the tenant that was asked about.
func (w *worker) addReports(request *echo.Message, diagnosis *echo.Diagnosis) {
	if len(request.FECs) == 0 {
		return
	}
	f := &request.FECs[len(request.FECs)-1]
	var target netip.Prefix
	switch {
	case f.Wild.Has(fec.FieldPrefixLen):
		target = explain.HostPrefix(f.Prefix.Addr())
	case f.IP.IsValid() && !f.Wild.Has(fec.FieldIP):
		target = explain.HostPrefix(f.IP)
	case f.Prefix.IsValid():
		target = f.Prefix.Masked()
	default:
		return
	}
	var tenant explain.Tenant
	tenant.L2, tenant.L3, tenant.Global = w.validator.Tenant()
	if !f.Wild.Has(fec.FieldRD) {
		tenant.RD = f.RD
	}
	diagnosis.Reports = w.options.Explainer.AppendOwnReports(diagnosis.Reports, target, tenant)
}

// droppedFinding tells a sender that asks again over plain UDP what became of its request in VXLAN.
func (w *worker) droppedFinding(seen *sighting) echo.Finding {
	cause := fmt.Sprintf("a firewall here drops UDP port %d, or what enters on that device", seen.vtep.Port())
	next := "nft list ruleset; iptables-save; tc qdisc show ingress"
	if t := w.fib.Tunnel(seen.vni); t != nil && t.Port != seen.vtep.Port() {
		cause, next = fmt.Sprintf("it went to UDP port %d, and %s listens on %d", seen.vtep.Port(), t.Device.Name, t.Port), "ip -d link show type vxlan"
	}
	return echo.Finding{
		Code:    []byte(validate.TunnelDropped),
		Message: fmt.Appendf(nil, "the request in VNI %d reached this PE but never came out of its VXLAN device: most likely %s", seen.vni, cause),
		Next:    []byte(next),
	}
}

func (w *worker) send(from netip.Addr, to netip.AddrPort, tos uint8, delay time.Duration) {
	family := 0
	if to.Addr().Is6() {
		family = 1
	}
	if family >= len(w.outboxes) {
		w.sendFailed(1, transport.ErrNoFamily, w.now)
		return
	}
	outbox := w.outboxes[family]
	wire, err := w.current.CodePoints.Append(outbox.Buffer(), &w.reply)
	if err == nil && len(wire) > transport.MaxPacket {
		err = fmt.Errorf("the reply has %d octets; the limit is %d", len(wire), transport.MaxPacket)
	}
	if err != nil {
		w.sendFailed(1, err, w.now)
		return
	}
	w.counters.replies[w.arrival.Encapsulation][w.reply.ReturnCode].Add(1)
	if delay > 0 && w.jittering.Load() < maxJittering {
		w.sendLater(w.ports[family], bytes.Clone(wire), from, to, tos, rand.N(delay))
		return
	}
	outbox.Queue(len(wire), from, to, tos)
}

func (r *Responder) sendLater(port *transport.Port, wire []byte, from netip.Addr, to netip.AddrPort, tos uint8, delay time.Duration) {
	r.jittering.Add(1)
	time.AfterFunc(delay, func() {
		defer r.jittering.Add(-1)
		if err := port.Send(wire, from, to, tos); err != nil {
			r.sendFailed(1, err, time.Since(r.started))
		}
	})
}
