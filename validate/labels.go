package validate

import (
	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// labelAction is what the kernel does with a label.
type labelAction uint8

const (
	// popLocal hands what is below the label to this router again.
	popLocal labelAction = iota
	// popToTenant hands it to a VRF, a bridge or a CE.
	popToTenant
	// switchLabel swaps or pops the label and sends the packet to another router.
	switchLabel
)

// loopbackIndex is the index of lo in every network namespace.
const loopbackIndex = 1

func (v *Validator) actionOf(route *netlinkfib.LabelRoute) labelAction {
	if len(route.NextHops) == 0 || len(route.NextHops[0].Labels) > 0 {
		return switchLabel
	}
	hop := &route.NextHops[0]
	link := v.FIB.Link(hop.Link)
	switch {
	case hop.Link == loopbackIndex:
		return popLocal
	case link != nil && link.TenantFacing, !hop.Gateway.IsValid() && hop.GatewayMAC.IsZero():
		return popToTenant
	}
	return switchLabel
}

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
			reply.ReturnCode, reply.ReturnSubcode = echo.CodeNoLabelEntry, uint8(len(labels)-i)
			return true
		}
		if action == switchLabel {
			return v.transit(request, &transit{at: at, labels: labels, position: i, route: route, stopped: stopped}, reply)
		}
		if action == popToTenant {
			d.local, d.service, d.below = labels[:i], bgpview.LabelService(entry.Label), labels[i+1:]
			break
		}
		if entry.Label != evpn.RouterAlertLabel {
			link = v.FIB.Link(loopbackIndex)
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
		if route, _ := v.FIB.LabelRoute(label); v.actionOf(&route) == popToTenant {
			return true
		}
	}
	return false
}

// lookupLabel finds what the kernel does with a label that it reads on link.
func (v *Validator) lookupLabel(label evpn.Label, link *netlinkfib.Link) (route netlinkfib.LabelRoute, action labelAction, ok bool) {
	about := facts{under: bgpview.LabelService(label), link: link}
	if link == nil || !link.MPLSInput {
		return route, action, v.fail(MPLSInputOff, "MPLS input is off on {link}, so the kernel drops {under}", "sysctl net/mpls/conf/{link}/input", about)
	}
	if label.IsExplicitNull() || label == evpn.RouterAlertLabel {
		return route, popLocal, true
	}
	if route, ok = v.FIB.LabelRoute(label); ok {
		action = v.actionOf(&route)
		return route, action, action != popLocal || route.Alive() || v.deadLabel(&route)
	}
	v.fail(UnknownLabel, "the request arrived on {link} under {under}, for which the kernel has no entry", "ip -M route show", about)
	if b := v.Bindings.ofLabel(label); b != nil && v.scope != echo.ScopeData {
		about.fec = &b.FEC
		v.fail(NotInFIB, "{under} is advertised for {fec}, but was not installed", "vtysh -c 'show mpls table {id}'", about)
	}
	return route, action, false
}

func (v *Validator) deadLabel(route *netlinkfib.LabelRoute) bool {
	about := facts{under: bgpview.LabelService(route.Label)}
	if len(route.NextHops) > 0 {
		about.link = v.FIB.Link(route.NextHops[0].Link)
	}
	return v.fail(PortDown, "{under} leaves by {link}, which is down", "ip -M route show", about)
}

// arrivedAsMapped holds the request's downstream mapping against how it arrived (RFC 8029 section 4.4, steps 5 and 6).
func (v *Validator) arrivedAsMapped(request *echo.Message, at *Arrival, labels []echo.LabelEntry, reply *echo.Message) bool {
	if len(request.Downstreams) == 0 {
		return true
	}
	mapping, link := &request.Downstreams[0], v.FIB.Link(at.Link)
	about, ok := facts{link: link, ip: mapping.Address}, true
	switch {
	case mapping.IsAllRouters():
	case !mapping.NeighborUnknown() && !v.isMappedInterface(mapping, link):
		ok = v.fail(DownstreamMismatch, "the hop before meant to send to {ip}, but the request arrived here, on {link}", "ip address show dev {link}", about)
	case !sameLabels(mapping.Labels, labels):
		ok = v.fail(DownstreamMismatch, "the request arrived on {link} under other labels than the hop before announced", "ip -M route show", about)
	}
	if !ok {
		reply.ReturnCode, reply.ReturnSubcode = echo.CodeDownstreamMismatch, uint8(len(labels))
	}
	if !ok || mapping.NeighborUnknown() || mapping.Flags&echo.DownstreamInterfaceStack != 0 {
		describeArrival(&reply.Interface, link, at)
	}
	return ok
}

func (v *Validator) isMappedInterface(mapping *echo.Downstream, link *netlinkfib.Link) bool {
	if mapping.Interface.IsValid() {
		// Over an unnumbered link the next hop is the router's own address.
		return hasAddress(link, mapping.Interface) || hasAddress(v.FIB.Link(loopbackIndex), mapping.Interface)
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
	out.Index, out.Labels = uint32(link.Index), append(out.Labels[:0], at.Labels...)
	for _, p := range link.Addresses {
		if p.Addr().Is4() == at.Source.Is4() {
			out.Address, out.Interface = p.Addr(), p.Addr()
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
