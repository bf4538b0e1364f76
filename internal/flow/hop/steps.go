package hop

import (
	"cmp"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
	"github.com/lsp-ping/lsp-ping/internal/flow/tracer"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

// steps turns the events into the stages that the packet was seen at.
func (e *evidence) steps(end End) []Step {
	steps := []Step{}
	add := func(step Step) {
		if !slices.Contains(steps, step) {
			steps = append(steps, step)
		}
	}
	if port := e.Kernel.LinkByName(e.task.Arrival.Port); port != nil {
		add(stepOf(forward.Step{Stage: forward.StagePort, Link: port, VLAN: e.task.Arrival.Ethernet.VLAN}))
	}
	flow := e.task.Packet.Flow
	for i, event := range e.Events {
		if event.Kind != tracer.Seen {
			continue
		}
		if showsFlow(event) && event.Headers.Flow != flow && !e.packet.Live {
			flow = event.Headers.Flow
			add(Step{Stage: StageNAT, Text: "nat to " + flow.String()})
		}
		if step, matters := e.stepAt(event, e.Events[:i]); matters {
			add(step)
		}
	}
	if port := e.Kernel.LinkByName(end.Device); port != nil && end.Outcome == forward.Delivered {
		add(stepOf(forward.Step{Stage: forward.StagePort, Link: port, Leaving: true, VLAN: end.Exit.Ethernet.VLAN}))
	}
	if port := e.Kernel.LinkByName(end.Device); port != nil && end.GoesOn() && !end.Held {
		add(Step{Stage: forward.StageUnderlay, Device: port.Name, Text: "uplink out " + port.Name})
	}
	return steps
}

func (e *evidence) stepAt(event tracer.Event, earlier []tracer.Event) (Step, bool) {
	in := e.link(event.In)
	out := e.link(event.Out)
	inIP := event.Layer == tracer.IPLayer
	switch {
	case event.Wrapping != packet.Bare && len(earlier) == 0 && in != nil:
		return Step{Stage: forward.StageUnderlay, Device: in.Name, Text: "uplink in " + in.Name}, true
	case event.Wrapping == packet.VXLAN && inIP && event.Hook == tracer.Output:
		return stepOf(forward.Step{
			Stage: forward.StageTunnel, Link: e.tunnelDevice(),
			Number: uint32(event.Headers.VNI), Address: event.Headers.Flow.Destination.Addr(),
		}), true
	case event.Wrapping != packet.Bare:
		return Step{}, false
	case event.Hook == tracer.Ingress && in != nil && in.IsTunnel():
		return stepOf(forward.Step{Stage: forward.StageTunnel, Link: in, Number: uint32(e.task.Arrival.VNI)}), true
	case event.Layer == tracer.BridgeLayer && event.Hook != tracer.Prerouting && event.Hook != tracer.Postrouting:
		return e.bridgeStep(event)
	case inIP && out != nil && (event.Hook == tracer.Output || event.Hook == tracer.Forward && isRouted(event, earlier)):
		return e.routeStep(event), true
	}
	return Step{}, false
}

// bridgeStep takes the VLAN from the model: at its hooks the bridge has often taken the tag off.
func (e *evidence) bridgeStep(event tracer.Event) (Step, bool) {
	bridge := e.bridgeOf(e.link(cmp.Or(event.In, event.Out)))
	if bridge == nil {
		return Step{}, false
	}
	isOwn := func(s forward.Step) bool { return s.Stage == forward.StageBridge && s.Link == bridge }
	for _, b := range e.branches {
		steps := slices.Clone(b.steps)
		if event.Hook == tracer.Output {
			slices.Reverse(steps) // A routed packet crosses one bridge twice.
		}
		if i := slices.IndexFunc(steps, isOwn); i >= 0 {
			return stepOf(steps[i]), true
		}
	}
	return stepOf(forward.Step{Stage: forward.StageBridge, Link: bridge, VLAN: event.Headers.Ethernet.VLAN}), true
}

// routeStep takes the route from the model, if that has one to the same device.
func (e *evidence) routeStep(event tracer.Event) Step {
	out := e.link(event.Out)
	for _, b := range e.branches {
		i := slices.IndexFunc(b.steps, func(s forward.Step) bool { return s.Stage == forward.StageRoute && s.Link == out })
		if i >= 0 {
			return stepOf(b.steps[i])
		}
	}
	return Step{Stage: forward.StageRoute, Device: out.Name, VRF: nameOf(e.link(out.VRF)), Text: "route, dev " + out.Name}
}

// isRouted tells the router from br_netfilter, which shows bridged packets to the same hooks.
func isRouted(event tracer.Event, earlier []tracer.Event) bool {
	for _, before := range slices.Backward(earlier) {
		if showsFlow(before) {
			return event.Headers.TTL < before.Headers.TTL
		}
	}
	return true
}

// wasRouted reports whether the packet last crossed the router, rather than a bridge.
func (e *evidence) wasRouted() bool {
	for i, event := range slices.Backward(e.Events) {
		if event.Layer == tracer.IPLayer && event.Hook == tracer.Forward {
			return isRouted(event, e.Events[:i])
		}
	}
	return false
}
