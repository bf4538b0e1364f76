package validate

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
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
	stack, depth, judged := request.FECs, uint8(0), false
	if len(stack) > 0 && stack[0].Type == fec.TypeNil && (len(stack) == 1 || request.Egress.IsValid()) {
		reply.ReturnCode, reply.ReturnSubcode = v.nilFEC(request, d.service), 1
		return
	}
	for len(stack) > 0 {
		f := &stack[len(stack)-1]
		if !f.Type.Known() {
			stack = stack[:len(stack)-1]
			continue
		}
		if judged && (d.labelled && len(d.local) == 0 || len(stack) == 1 && f.Type == fec.TypeNil) {
			return // the outer FECs are hidden, or their labels were popped upstream
		}
		depth, judged = depth+1, judged || f.Type != fec.TypeNil
		code := echo.CodeEgress
		d.atBottom = depth == 1
		if isService(f.Type) {
			stack, code = v.serviceFECs(stack, &d)
		} else if stack = stack[:len(stack)-1]; !v.transportFEC(f, &d) {
			code = v.failure()
		}
		if reply.ReturnSubcode = depth; depth == 1 || !code.Success() {
			reply.ReturnCode = code
		}
		if !code.Success() {
			return
		}
	}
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
		segment, q.fec = q.fec, pop()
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
		v.fail(LabelMismatch, "{under} leads to a tenant, but more labels followed it", "ip -M route show", facts{under: q.arrived})
	case !v.serviceFEC(&q), !v.labelFollowsRoute(&q):
	case segment != nil:
		return stack, v.splitHorizon(segment, d.below)
	default:
		return stack, echo.CodeEgress
	}
	return stack, v.failure()
}

// labelFollowsRoute checks a label that hands a prefix's traffic straight to a
// CE. The kernel then consults no route, so the label must agree with it.
func (v *Validator) labelFollowsRoute(q *question) bool {
	if q.service.Encapsulation != bgpview.MPLS || v.diagnosis.Planes&echo.PlaneData == 0 || !q.fec.Prefix.IsValid() {
		return true
	}
	label, _ := v.FIB.LabelRoute(evpn.Label(q.service.ID))
	for i := range label.NextHops {
		hop := &label.NextHops[i]
		link := v.FIB.Link(hop.Link)
		if !hop.Alive() || link == nil || link.Kind == netlinkfib.KindVRF || link.Index == loopbackIndex {
			continue
		}
		route, _ := v.FIB.Route(link.Table, v.found.Prefix.Masked())
		about := facts{under: q.service, link: link, peer: hop.Gateway, prefix: route.Prefix}
		if !slices.ContainsFunc(route.NextHops, func(h netlinkfib.NextHop) bool { return sameCE(&h, hop, route.Prefix) }) {
			about.prefix = v.found.Prefix
			return v.fail(LabelMismatch, "{under} hands its traffic to a next hop on {link}, but {prefix} is not behind that one", "ip -M route show", about)
		}
		if n, ok := v.FIB.Neighbor(hop.Link, hop.Gateway); ok && !n.State.Valid() {
			return v.fail(NeighborMissing, "{peer}, to which {under} leads, does not answer on {link}", "ip neigh show dev {link}", about)
		}
	}
	return true
}

// sameCE reports whether a label's next hop is a route's, or lies in the subnet of a connected one.
func sameCE(route, label *netlinkfib.NextHop, prefix netip.Prefix) bool {
	return route.Link == label.Link &&
		(!label.Gateway.IsValid() || route.Gateway == label.Gateway || !route.Gateway.IsValid() && prefix.Contains(label.Gateway))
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
	return unlabelled
}

// nilFEC validates nothing but the Egress TLV (RFC 9655 section 4.2).
func (v *Validator) nilFEC(request *echo.Message, service bgpview.Service) echo.ReturnCode {
	if !request.Egress.IsValid() {
		return echo.CodeEgress
	}
	v.checked(false, v.FIB != nil)
	switch about := (facts{ip: request.Egress, under: service}); {
	case v.FIB == nil || !v.FIB.IsLocal(request.Egress):
		v.fail(LabelMismatch, "the labels end here, but {ip} is not an address of this router", "ip address show", about)
	case !service.IsZero():
		v.fail(LabelMismatch, "the request for {ip} arrived under {under}, which leads to a tenant", "ip -M route show", about)
	default:
		return echo.CodeEgressAddress
	}
	return echo.CodeLabelMismatch
}

// splitHorizon tells whether flooded traffic from a segment is kept from
// going back to it (RFC 9489 section 6.2). Only BGP holds that state.
func (v *Validator) splitHorizon(segment *fec.FEC, esiLabel []echo.LabelEntry) echo.ReturnCode {
	q := QueryFor(segment)
	if control, _ := v.planes(v.hasBGP(&q)); !control {
		v.fail(BGPDown, "only BGP knows the segments of this PE, and it was not consulted", "lsp-ping show peers", facts{})
		return echo.CodeNoMapping
	}
	v.diagnosis.Planes = echo.PlaneControl
	q.OwnOnly = true
	r := v.first(q)
	if r == nil {
		return echo.CodeSplitHorizonNoESI
	}
	v.addMatch(MatchOf(r))
	if own := r.Path.ESILabel.Label(); len(esiLabel) > 0 && esiLabel[0].Label != own {
		v.fail(LabelMismatch, "the request carried ESI {under}, but this PE advertises {other} for the segment", "lsp-ping show routes",
			facts{under: bgpview.LabelService(esiLabel[0].Label), other: bgpview.LabelService(own)})
		return echo.CodeLabelMismatch
	}
	return echo.CodeSplitHorizonDrop
}
