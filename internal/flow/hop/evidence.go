package hop

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
	"github.com/lsp-ping/lsp-ping/internal/flow/tc"
	"github.com/lsp-ping/lsp-ping/internal/flow/tracer"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

// evidence is all that is known of one passage.
type evidence struct {
	kernel
	*session
	task Task
	tracer.Report
	// after has the devices' queues and filters as they are now.
	after map[int]tc.Controls
	// branches are the model's, for the destination that NAT has given the packet.
	branches []branch
}

// keepOwnVisit tells two visits apart, for a packet that goes to a gateway on
// another PE and comes back.
func (e *evidence) keepOwnVisit() {
	back := slices.IndexFunc(e.Events, func(event tracer.Event) bool {
		return event.Wrapping == packet.VXLAN && event.Layer == tracer.IPLayer && event.Hook == tracer.Prerouting
	})
	if back < 0 || e.entry == 0 {
		return
	}
	isFirst := e.task.Arrival.Port != ""
	if isFirst {
		e.Events = e.Events[:back]
	} else {
		e.Events = e.Events[back:]
	}
	for _, device := range e.devices {
		if exit := e.Exits[device.Index]; isFirst && exit.Bare && device.isEdge() || !isFirst && exit.Wrapped {
			delete(e.Exits, device.Index)
		}
	}
}

// dropOtherCopies forgets the copies of a flood that are for other ports and PEs.
func (e *evidence) dropOtherCopies() {
	flooded := slices.ContainsFunc(e.branches, branch.isCopy)
	replicated := slices.ContainsFunc(e.branches, func(b branch) bool { return b.Replicated })
	e.Events = slices.DeleteFunc(slices.Clone(e.Events), func(event tracer.Event) bool {
		switch {
		case event.Layer == tracer.BridgeLayer && event.Out != 0:
			return flooded && !e.watches(event.Out)
		case event.Wrapping == packet.VXLAN && event.Out != 0 && event.Layer == tracer.IPLayer:
			_, foreseen := e.branchTo(event.Headers.Flow.Destination.Addr())
			return replicated && !foreseen
		}
		return false
	})
}

func (e *evidence) watches(index int) bool {
	return slices.ContainsFunc(e.devices, func(d watchedDevice) bool { return d.Index == index })
}

func (d watchedDevice) isEdge() bool { return d.role == tracer.Edge || d.role == tracer.Shaped }

func (e *evidence) reachedEdge() bool {
	return slices.ContainsFunc(e.devices, func(d watchedDevice) bool { return d.isEdge() && e.Exits[d.Index].Passed() })
}

func (e *evidence) branchTo(vtep netip.Addr) (branch, bool) {
	return e.branchWhere(func(b branch) bool { return b.Outcome == forward.Tunnelled && b.Remote.VTEP == vtep })
}

func (e *evidence) branchWhere(fits func(branch) bool) (branch, bool) {
	if i := slices.IndexFunc(e.branches, fits); i >= 0 {
		return e.branches[i], true
	}
	return branch{}, false
}

// last returns the last event that fits.
func (e *evidence) last(fits func(tracer.Event) bool) (tracer.Event, bool) {
	for _, event := range slices.Backward(e.Events) {
		if fits(event) {
			return event, true
		}
	}
	return tracer.Event{}, false
}

func (e *evidence) lastOf(kind tracer.EventKind) (tracer.Event, bool) {
	return e.last(func(event tracer.Event) bool { return event.Kind == kind })
}

// showsFlow reports whether an event has the packet's own addresses.
func showsFlow(event tracer.Event) bool {
	return event.Kind != tracer.Refused && event.Wrapping == packet.Bare && event.Headers.Flow.Check() == nil
}

// flow returns the addresses that the packet last had.
func (e *evidence) flow() packet.Flow {
	if event, ok := e.last(showsFlow); ok && !e.packet.Live {
		return event.Headers.Flow
	}
	return e.task.Packet.Flow
}

// translated returns the task with the destination that NAT has given the packet.
func (e *evidence) translated() Task {
	task := e.task
	task.Packet.Flow.Destination = e.flow().Destination
	return task
}

// outer returns the tunnel's packet as this PE sent it.
func (e *evidence) outer() (tracer.Event, bool) {
	return e.last(func(event tracer.Event) bool { return event.Wrapping == packet.VXLAN && event.Hook == tracer.Output })
}

// hasLeft reports whether the packet got through a device's filters and queue.
// Without a tap that is taken for granted.
func (e *evidence) hasLeft(device watchedDevice) bool {
	return e.tap == nil || slices.Contains(e.tap.left, device.Index)
}

// arrivals returns the devices to which the packet came, but never to their ingress hook.
func (e *evidence) arrivals() []int {
	arrived := []int{e.entry}
	if e.tap != nil {
		arrived = e.tap.arrived
	}
	return slices.DeleteFunc(slices.Clone(arrived), func(index int) bool {
		_, hooked := e.last(func(event tracer.Event) bool { return event.Hook == tracer.Ingress && event.In == index })
		link := e.link(index)
		return hooked || link == nil || tracer.IsInjector(link.Name)
	})
}
