package validate

import (
	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// labelled follows the label stack as the kernel does (RFC 8029 section 4.4,
// steps 3 to 6). It reports false for a request that the kernel passes on.
func (v *Validator) labelled(request *echo.Message, at *Arrival, reply *echo.Message) (answer bool) {
	labels := at.Labels
	if n := len(labels); n > 0 && labels[n-1].Label == evpn.GAL {
		labels = labels[:n-1] // it has no FEC, and no depth
	}
	link := v.FIB.Link(at.Link)
	if link == nil || v.isCircuit(link) || request.Flags&echo.FlagTTLExpired != 0 && len(labels) > 0 && labels[0].TTL > 1 {
		return false
	}
	d := delivery{labelled: true, local: labels, link: at.Link}
	stopped := false // the kernel has dropped the packet, so no one further on will answer
	for i, entry := range labels {
		stopped = stopped || entry.TTL <= 1 || entry.Label == evpn.RouterAlertLabel
		if i > 0 && i == len(labels)-1 && entry.Label.IsExplicitNull() {
			break // forced by the sender: traffic does not have it
		}
		route, action, ok := v.lookupLabel(entry.Label, link)
		if !ok {
			reply.Diagnosis.Planes = echo.PlaneData
			reply.ReturnCode = echo.CodeNoLabelEntry
			reply.ReturnSubcode = uint8(len(labels) - i)
			return true
		}
		if action == forward.Switch {
			return v.transit(request, &transit{at: at, labels: labels, position: i, route: route, stopped: stopped}, reply)
		}
		if action == forward.PopToTenant {
			d.local = labels[:i]
			d.service = bgpview.LabelService(entry.Label)
			d.below = labels[i+1:]
			break
		}
		if entry.Label != evpn.RouterAlertLabel {
			link = v.FIB.Link(forward.LoopbackIndex)
		}
	}
	if v.arrivedAsMapped(request, at, labels, reply) {
		v.egress(request, d, reply)
	}
	return true
}

// isCircuit reports whether link is a bridge or port to which a label delivers, so that what enters by it is a tenant's.
func (v *Validator) isCircuit(link *netlinkfib.Link) bool {
	if link.MPLSInput {
		return false
	}
	for _, label := range v.FIB.AppendLabelsPoppingTo(v.labels[:0], link.Index) {
		if route, _ := v.FIB.LabelRoute(label); forward.ActionOf(v.FIB, &route) == forward.PopToTenant {
			return true
		}
	}
	return false
}

// lookupLabel finds what the kernel does with a label that it reads on link.
func (v *Validator) lookupLabel(label evpn.Label, link *netlinkfib.Link) (netlinkfib.LabelRoute, forward.Action, bool) {
	route, action, fault := forward.ReadLabel(v.FIB, link, label)
	if fault.IsZero() {
		return route, action, true
	}
	if bound := v.Bindings.ofLabel(label); bound != nil && fault.Code() == finding.UnknownLabel && v.scope != echo.ScopeData {
		v.fail(finding.LabelAdvertisedOnly(bgpview.LabelService(label), &bound.FEC))
	}
	return route, action, v.fail(fault)
}

// arrivedAsMapped holds the request's downstream mapping against how it arrived (RFC 8029 section 4.4, steps 5 and 6).
func (v *Validator) arrivedAsMapped(request *echo.Message, at *Arrival, labels []echo.LabelEntry, reply *echo.Message) bool {
	if len(request.Downstreams) == 0 {
		return true
	}
	mapping := &request.Downstreams[0]
	link := v.FIB.Link(at.Link)
	ok := true
	switch {
	case mapping.IsAllRouters():
	case !mapping.NeighborUnknown() && !v.isMappedInterface(mapping, link):
		ok = v.fail(finding.RequestAtOtherInterface(mapping.Address, link))
	case !sameLabels(mapping.Labels, labels):
		ok = v.fail(finding.RequestUnderOtherLabels(link))
	}
	if !ok {
		reply.ReturnCode = echo.CodeDownstreamMismatch
		reply.ReturnSubcode = uint8(len(labels))
	}
	if !ok || mapping.NeighborUnknown() || mapping.Flags&echo.DownstreamInterfaceStack != 0 {
		describeArrival(&reply.Interface, link, at)
	}
	return ok
}

func (v *Validator) isMappedInterface(mapping *echo.Downstream, link *netlinkfib.Link) bool {
	if mapping.Interface.IsValid() {
		// Over an unnumbered link the next hop is the router's own address.
		return hasAddress(link, mapping.Interface) || hasAddress(v.FIB.Link(forward.LoopbackIndex), mapping.Interface)
	}
	return v.FIB.IsLocal(mapping.Address) || hasAddress(link, mapping.Address)
}

// sameLabels compares the announced labels with the top of those received. A
// router may announce only the labels that it touched.
func sameLabels(announced []echo.DownstreamLabel, received []echo.LabelEntry) bool {
	for _, l := range announced {
		if l.Label == evpn.ImplicitNull || l.Label == evpn.GAL {
			continue
		}
		if len(received) == 0 || received[0].Label != l.Label {
			return false
		}
		received = received[1:]
	}
	return true
}

func describeArrival(out *echo.InterfaceStack, link *netlinkfib.Link, at *Arrival) {
	out.Index = uint32(link.Index)
	out.Labels = append(out.Labels[:0], at.Labels...)
	for _, p := range link.Addresses {
		if p.Addr().Is4() == at.Source.Is4() {
			out.Address = p.Addr()
			out.Interface = p.Addr()
			return
		}
	}
	out.Address = unknownNeighbor(at.Source.Is4())
}

// EndsHere reports whether the kernel passes a request no further. Only then is
// it this router's to say that the request is malformed or not understood.
func (v *Validator) EndsHere(request *echo.Message, at *Arrival) bool {
	if at.Encapsulation != bgpview.MPLS {
		return true
	}
	v.bare.Header = request.Header
	v.ignored.Reset()
	return v.Validate(&v.bare, at, &v.ignored)
}
