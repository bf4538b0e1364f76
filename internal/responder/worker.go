package responder

import (
	"fmt"
	"log/slog"
	"net/netip"
	"runtime/debug"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

// worker serves one socket, with memory that it reuses for each request.
type worker struct {
	*Responder
	read   func() ([]transport.Packet, error)
	handle func(*worker, *transport.Packet)
	// inKernel is handlePacket, bound once since that allocates.
	inKernel func(*netlinkfib.State)
	outboxes []*transport.Outbox
	// overflows is the socket's last count of packets that it had no room for.
	overflows uint32

	// These hold for one packet.
	packet *transport.Packet
	fib    *netlinkfib.State

	// These hold for one batch of packets.
	current *Settings
	now     time.Duration
	// lastPE is the last source that was found to be a PE.
	lastPE netip.Addr
	// lastPassed is the last way into a tunnel that was found open. It has the batch's time.
	lastPassed sighting

	validator      validate.Validator
	checker        routecheck.Checker
	labels         [echo.MaxLabels]echo.LabelEntry
	request, reply echo.Message
	// The buffers of a reply's copy, before and after it is encapsulated.
	copyPayload, copyFrame []byte
}

func newWorker(r *Responder, read func() ([]transport.Packet, error), handle func(*worker, *transport.Packet)) *worker {
	w := &worker{Responder: r, read: read, handle: handle}
	w.inKernel = w.handlePacket
	for _, port := range r.ports {
		w.outboxes = append(w.outboxes, port.NewOutbox())
	}
	return w
}

// run serves until the socket is closed, which is the only way that a read fails.
func (w *worker) run() {
	for packets, err := w.read(); err == nil; packets, err = w.read() {
		w.handleBatch(packets)
		for _, outbox := range w.outboxes {
			if failed, cause := outbox.Flush(); failed > 0 {
				w.sendFailed(failed, cause, w.now)
			}
		}
	}
}

func (w *worker) handleBatch(packets []transport.Packet) {
	w.current = w.settings.Load()
	w.now = w.uptime()
	w.lastPE = netip.Addr{}
	for i := range packets {
		w.noteOverflows(packets[i].Overflows)
		w.survive(&packets[i])
	}
}

// survive keeps a bug that one packet triggers from costing more than that packet.
func (w *worker) survive(p *transport.Packet) {
	defer func() {
		if cause := recover(); cause != nil {
			w.sendFailed(1, fmt.Errorf("internal error: %v\n%s", cause, debug.Stack()), w.now)
		}
	}()
	// Each packet has a reading of its own, so that a doubt about one verdict spreads to no other.
	w.packet = p
	w.options.Kernel.Read(w.inKernel)
}

func (w *worker) handlePacket(kernel *netlinkfib.State) {
	view := w.options.Directory.View()
	w.fib = kernel
	w.checker.Directory = directory.Directory{Kernel: kernel, View: view}
	w.validator.Sources = validate.Sources{RIB: view, FIB: kernel, Bindings: w.bindings.Load(), EVIs: w.current.EVIs}
	w.handle(w, w.packet)
}

func (w *worker) noteOverflows(count uint32) {
	lost := int(count - w.overflows)
	if lost == 0 {
		return
	}
	w.overflows = count
	w.limits.overflowed(w.now)
	if w.countDrops(Overflow, lost, w.now) {
		w.logDrops(Overflow, slog.Int("packets", lost))
	}
}
