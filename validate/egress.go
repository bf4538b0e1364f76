package validate

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
)

// delivery is what a request had around it when it reached its egress.
type delivery struct {
	vni bgpview.Service
	// labelled is set for MPLS even if no label was left.
	labelled bool
	// local are the labels that this router popped to itself, top first.
	local []echo.LabelEntry
	// service is the label that leads to a tenant, and below is what it covered.
	service bgpview.Service
	below   []echo.LabelEntry
	link    int
	// atBottom is set while the FEC at the bottom of the stack is checked.
	atBottom bool
}

// egress checks the FECs from the bottom of the stack upwards, each against
// the label at its position (RFC 8029 section 4.4, step 7).
func (v *Validator) egress(request *echo.Message, d delivery, reply *echo.Message) {
	reply.ReturnCode = echo.CodeNotUnderstood // unless some FEC is known
	stack := request.FECs
	if len(stack) > 0 && stack[0].Type == fec.TypeNil && (len(stack) == 1 || request.Egress.IsValid()) {
		reply.ReturnCode = v.nilFEC(&stack[len(stack)-1], request.Egress, &d)
		reply.ReturnSubcode = 1
		return
	}
	var depth uint8
	var judged bool
	for len(stack) > 0 {
		f := &stack[len(stack)-1]
		if !f.Type.Known() {
			stack = stack[:len(stack)-1]
			continue
		}
		if judged && (d.labelled && len(d.local) == 0 || len(stack) == 1 && f.Type == fec.TypeNil) {
			return // the outer FECs are hidden, or their labels were popped upstream
		}
		depth++
		judged = judged || f.Type != fec.TypeNil
		d.atBottom = depth == 1
		var code echo.ReturnCode
		stack, code = v.bottomFEC(stack, &d)
		reply.ReturnSubcode = depth
		if d.atBottom || !code.Success() {
			reply.ReturnCode = code
		}
		if !code.Success() {
			return
		}
	}
}

// bottomFEC checks the last FEC of stack, and returns what is left to check.
func (v *Validator) bottomFEC(stack []fec.FEC, d *delivery) ([]fec.FEC, echo.ReturnCode) {
	last := len(stack) - 1
	switch {
	case isService(stack[last].Type):
		return v.serviceFECs(stack, d)
	case v.transportFEC(&stack[last], d):
		return stack[:last], echo.CodeEgress
	}
	return stack[:last], v.failure()
}

// serviceFECs checks the tenant FEC at the bottom of stack, with those that
// qualify it, and returns the rest of the stack.
func (v *Validator) serviceFECs(stack []fec.FEC, d *delivery) ([]fec.FEC, echo.ReturnCode) {
	pop := func() *fec.FEC {
		f := &stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		return f
	}
	above := func(t fec.Type) bool { return len(stack) > 0 && stack[len(stack)-1].Type == t }

	q := question{fec: pop(), arrived: d.vni}
	var segment *fec.FEC
	if isPerSegment(q.fec) && above(fec.TypeEVPNMulticast) {
		segment = q.fec
		q.fec = pop()
	}
	if q.fec.Type == fec.TypeEVI {
		q.evi = q.fec
	} else if above(fec.TypeEVI) {
		q.evi = pop()
	}
	if d.labelled {
		q.arrived = d.takeServiceLabel()
	}
	switch {
	case len(d.below) > 1 || len(d.below) == 1 && segment == nil:
		v.fail(finding.RequestHasMoreLabels(q.arrived))
	case !v.serviceFEC(&q):
	case segment != nil:
		return stack, v.splitHorizon(segment, d.below)
	default:
		return stack, echo.CodeEgress
	}
	return stack, v.failure()
}

// takeServiceLabel returns the innermost label: one that leads to a tenant, or to the default VRF.
func (d *delivery) takeServiceLabel() bgpview.Service {
	if s := d.service; !s.IsZero() {
		d.service = bgpview.Service{}
		return s
	}
	if n := len(d.local); n > 0 && d.local[n-1].Label >= evpn.MinUnreservedLabel {
		label := d.local[n-1].Label
		d.local = d.local[:n-1]
		return bgpview.LabelService(label)
	}
	return routecheck.Unlabelled
}

// nilFEC validates the Egress TLV (RFC 9655 section 4.2) and, if the labels end in a tenant, that EVI.
func (v *Validator) nilFEC(f *fec.FEC, egress netip.Addr, d *delivery) echo.ReturnCode {
	if egress.IsValid() {
		v.checked(false, v.FIB != nil)
	}
	switch {
	case egress.IsValid() && (v.FIB == nil || !v.FIB.IsLocal(egress)):
		v.fail(finding.RequestEndsAtOtherRouter(egress))
	case egress.IsValid() && !d.service.IsZero() && !d.isNamedBy(f):
		v.fail(finding.RequestForAddressInTenant(egress, d.service))
	case !d.service.IsZero() && !v.labelledEVIWorks(d.service):
	case egress.IsValid():
		return echo.CodeEgressAddress
	default:
		return echo.CodeEgress
	}
	return v.failure()
}

// isNamedBy reports whether a Nil FEC stands for the label that led to a tenant. That is how
// a liaison VRF is probed (ping draft, section 4.3); an LSP that ends in a VRF by mistake does not name it.
func (d *delivery) isNamedBy(f *fec.FEC) bool {
	return f.Type == fec.TypeNil && d.service == bgpview.LabelService(f.Label)
}

func (v *Validator) labelledEVIWorks(label bgpview.Service) bool {
	if v.scope == echo.ScopeControl {
		return true
	}
	v.tenant = label
	v.checked(false, true)
	evi, ok := v.kernel.Open(label)
	return ok && v.kernel.Works(evi)
}

// splitHorizon tells whether flooded traffic from a segment is kept from
// going back to it (RFC 9489 section 6.2). Only BGP holds that state.
func (v *Validator) splitHorizon(segment *fec.FEC, esiLabel []echo.LabelEntry) echo.ReturnCode {
	q := QueryFor(segment)
	if control, _ := v.planes(v.hasBGP(&q)); !control {
		v.fail(finding.ViewNotConsulted())
		return echo.CodeNoMapping
	}
	v.diagnosis.Planes = echo.PlaneControl
	q.OwnOnly = true
	r, ok := v.kernel.First(q)
	if !ok {
		return echo.CodeSplitHorizonNoESI
	}
	v.addMatch(MatchOf(&r))
	if own := r.Path.ESILabel.Label(); len(esiLabel) > 0 && esiLabel[0].Label != own {
		v.fail(finding.RequestOtherESILabel(bgpview.LabelService(esiLabel[0].Label), bgpview.LabelService(own)))
		return echo.CodeLabelMismatch
	}
	return echo.CodeSplitHorizonDrop
}
