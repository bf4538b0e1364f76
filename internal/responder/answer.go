package responder

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/validate"
)

// An exchange is a request as it came, and the way of its reply.
type exchange struct {
	payload []byte
	arrived time.Time
	arrival validate.Arrival
	via     via
	// stopped are the reasons why a tunnelled request got no further than the underlay.
	stopped []finding.Fault
	// sender is where the reply goes, and origin how it leaves.
	sender netip.AddrPort
	origin transport.Origin
	// vtep is where a copy of the reply goes through the tunnel.
	vtep netip.Addr
}

func (x *exchange) isRequest(m *echo.Message) bool {
	return m.Type == echo.Request && x.sender.Port() != 0
}

// answer replies to an admitted request.
func (w *worker) answer(x *exchange) {
	request, reply := &w.request, &w.reply
	err := w.current.CodePoints.Decode(x.payload, request)
	if errors.Is(err, echo.ErrShort) || !x.isRequest(request) {
		w.drop(NotARequest, x.sender.Addr())
		return
	}
	reply.Reset()
	reply.Header = request.ReplyHeader(echo.CodeMalformed, 0, echo.NewTimestamp(x.arrived))
	var jitter time.Duration
	switch {
	case request.ReplyMode == echo.ReplyNone:
		return
	case err != nil || len(request.NotUnderstood) > 0:
		if !w.validator.EndsHere(request, &x.arrival) {
			return
		}
		if err == nil {
			reply.ReturnCode = echo.CodeNotUnderstood
			reply.Errored = append(reply.Errored, request.NotUnderstood...)
		}
		w.startReturnPath(x)
	case request.Responder.Address.IsValid() && !w.fib.IsLocal(request.Responder.Address):
		return // it asks another leaf of a tree (RFC 6425 section 3.2)
	case request.Lookup.Present:
		if !w.lookUp(x) {
			return
		}
	case len(x.stopped) > 0:
		w.sayStopped(x)
	case !w.validator.Validate(request, &x.arrival, reply):
		return
	default:
		w.complete(x)
		jitter = request.Jitter
	}
	w.counters.replies[x.via][reply.ReturnCode].Add(1)
	w.send(x, jitter)
}

// sayStopped fails a request whatever it asks, since a tenant's packet would end where it did.
func (w *worker) sayStopped(x *exchange) {
	reply := &w.reply
	reply.ReturnCode = echo.CodeNoMapping
	reply.ReturnSubcode = 1
	reply.Diagnosis.Planes = echo.PlaneData
	reply.DiagnosisRoom = w.request.DiagnosisRoom
	w.startReturnPath(x)
	for i, fault := range x.stopped {
		w.insertFinding(i, fault)
	}
}

// complete adds to a validated reply what the request asks for besides the verdict.
func (w *worker) complete(x *exchange) {
	request, reply := &w.request, &w.reply
	x.origin.TOS = request.ReplyTOS
	if request.Pad.Action == echo.PadCopy {
		reply.Pad = request.Pad
	}
	reply.DiagnosisRoom = request.DiagnosisRoom
	w.startReturnPath(x)
	if request.ReturnPath.Copy == echo.CopyWanted && !w.objectsToSender(x) && reply.ReturnCode.Success() {
		w.copyThroughTunnel(x)
	}
	if reply.DiagnosisRoom < echo.MinDiagnosisRoom {
		return
	}
	if x.via == viaUDP {
		if seen, ok := w.takeSighting(requestID{x.arrival.Source, request.Handle, request.Sequence}); ok {
			// The sender asks again over plain UDP what became of a tunnelled request.
			dropped := finding.NotDecapsulated(finding.Forward, bgpview.VNIService(seen.vni), int(seen.to.Port()))
			w.insertFinding(len(reply.Diagnosis.Findings), dropped)
		}
	}
	if !reply.ReturnCode.Success() {
		w.addReports(request, &reply.Diagnosis)
	}
	if !x.arrived.IsZero() {
		reply.Diagnosis.Held = time.Since(x.arrived)
	}
}

// objectsToSender closes the way back if this PE's routing daemon ignores the sender's routes, and says why.
func (w *worker) objectsToSender(x *exchange) bool {
	if x.arrival.Encapsulation != bgpview.VXLAN || w.request.Scope != echo.ScopeBoth {
		return false
	}
	d := directory.Directory{Kernel: w.fib, View: w.options.Directory.View()}
	fault := w.options.Explainer.ObjectionToSender(d, x.vtep, x.arrival.VNI)
	if fault.IsZero() {
		return false
	}
	w.reply.ReturnPath.Copy = echo.CopyFailed
	w.insertFinding(0, fault)
	return true
}

// insertFinding words a fault of the responder's own, at a place among the validator's.
func (w *worker) insertFinding(index int, fault finding.Fault) {
	w.reply.Diagnosis.Findings = slices.Insert(w.reply.Diagnosis.Findings, index, fault.ToSend())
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
		target = forward.HostPrefix(f.Prefix.Addr())
	case f.IP.IsValid() && !f.Wild.Has(fec.FieldIP):
		target = forward.HostPrefix(f.IP)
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
