package forward

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// An Action is what the kernel does with a label.
type Action uint8

// The actions.
const (
	// PopLocal hands what is below the label to this router again.
	PopLocal Action = iota
	// PopToTenant hands it to a VRF, a bridge or a CE.
	PopToTenant
	// Switch swaps or pops the label and sends the packet to another router.
	Switch
)

// ActionOf returns what the kernel does with a label that has this entry.
func ActionOf(kernel Kernel, route *netlinkfib.LabelRoute) Action {
	if len(route.NextHops) == 0 || len(route.NextHops[0].Labels) > 0 {
		return Switch
	}
	hop := &route.NextHops[0]
	link := kernel.Link(hop.Link)
	switch {
	case hop.Link == LoopbackIndex:
		return PopLocal
	case link != nil && link.TenantFacing, !hop.Gateway.IsValid() && hop.GatewayMAC.IsZero():
		return PopToTenant
	}
	return Switch
}

// ReadLabel is one step of mpls_forward: what the kernel does with a label that it reads on
// a link, which is nil if it is not known. The fault says why it drops the packet instead.
func ReadLabel(kernel Kernel, link *netlinkfib.Link, label evpn.Label) (netlinkfib.LabelRoute, Action, finding.Fault) {
	service := bgpview.LabelService(label)
	if link != nil && !link.MPLSInput {
		return netlinkfib.LabelRoute{}, PopLocal, finding.LabelInputOff(link, service)
	}
	if label.IsExplicitNull() || label == evpn.RouterAlertLabel {
		return netlinkfib.LabelRoute{}, PopLocal, finding.Fault{}
	}
	route, known := kernel.LabelRoute(label)
	if !known {
		return route, PopLocal, finding.LabelUnknown(service)
	}
	action := ActionOf(kernel, &route)
	if action == PopLocal && !route.Alive() {
		return route, action, DeadLabel(kernel, &route)
	}
	return route, action, finding.Fault{}
}

// DeadLabel says that a label has no next hop that is up.
func DeadLabel(kernel Kernel, route *netlinkfib.LabelRoute) finding.Fault {
	var link *netlinkfib.Link
	if len(route.NextHops) > 0 {
		link = kernel.Link(route.NextHops[0].Link)
	}
	return finding.LabelExitDown(bgpview.LabelService(route.Label), link)
}

// switchLabels takes a packet down its label stack, and then on as IP.
func (w *Walker) switchLabels(link *netlinkfib.Link, labels []evpn.Label) {
	loopback := w.kernel.Link(LoopbackIndex)
	if len(labels) == 0 {
		w.enterRouter(loopback)
		return
	}
	route, action, fault := ReadLabel(w.kernel, link, labels[0])
	step := Step{Stage: StageLabel, Number: uint32(labels[0])}
	switch {
	case !fault.IsZero():
		w.step(step)
		w.drop(fault)
	case action == PopLocal:
		if w.step(step) {
			w.switchLabels(loopback, labels[1:])
		}
	case !route.Alive():
		w.step(step)
		w.drop(DeadLabel(w.kernel, &route))
	default:
		w.followLabel(&route, action)
	}
}

func (w *Walker) followLabel(route *netlinkfib.LabelRoute, action Action) {
	fork := w.branch
	for i := range route.NextHops {
		hop := &route.NextHops[i]
		link := w.kernel.Link(hop.Link)
		w.branch = fork
		if !hop.Alive() || !w.step(Step{Stage: StageLabel, Number: uint32(route.Label), Link: link, Address: hop.Gateway}) {
			continue
		}
		w.Hop = hop
		w.Exit = link
		switch {
		case link == nil:
			w.drop(DeadLabel(w.kernel, route))
		case action == Switch:
			w.leaveLabelled(link, hop.Gateway)
		case link.Kind == netlinkfib.KindVRF:
			w.route(w.flowIn(link.Table, w.kernel.Link(LoopbackIndex)))
		case hop.Gateway.IsValid():
			w.resolve(link, hop.Gateway)
		default:
			w.end(Delivered)
		}
	}
}

func (w *Walker) leaveLabelled(link *netlinkfib.Link, gateway netip.Addr) {
	w.Neighbor = gateway
	if neighbor, known := w.kernel.Neighbor(link.Index, gateway); known && !neighbor.State.Valid() {
		w.drop(finding.NeighborFailed(gateway.Unmap(), link))
		return
	}
	w.end(Labelled)
}
