package hop

import (
	"cmp"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
	"github.com/lsp-ping/lsp-ping/internal/flow/tracer"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// judge says what became of the packet. What was seen to happen comes before
// what is inferred from silence.
func (e *evidence) judge() (Observation, error) {
	e.keepOwnVisit()
	var err error
	e.branches, err = e.walk(e.translated())
	if err != nil {
		return Observation{}, err
	}
	e.dropOtherCopies()

	observation := Observation{Progress: Ended}
	end, found := firstOf(e.delivered, e.sentOn, e.droppedByRule, e.refused, e.stopped)
	if !found || end.Held || end.Outcome == forward.Unknown {
		observation.Unwatched = e.unwatched()
	}
	if !found {
		end, observation.Progress = e.missing()
	}
	if end.Outcome != forward.Dropped {
		end.Flow = e.flow()
	}
	if end.GoesOn() {
		observation.IfLost = Drop(e.lossOf(end)).Cause
	}
	observation.Passage = Passage{PE: e.self, Steps: e.steps(end), End: end, Disagreement: e.disagreement(end)}
	if device := e.Kernel.LinkByName(end.Device); e.tap == nil && device != nil && end.Outcome != forward.Dropped {
		observation.Passage.NotChecked = e.service.unjudged(device)
	}
	return observation, nil
}

func firstOf(tests ...func() (End, bool)) (End, bool) {
	for _, test := range tests {
		if end, ok := test(); ok {
			return end, true
		}
	}
	return End{}, false
}

func (e *evidence) delivered() (End, bool) {
	for _, device := range e.devices {
		// The egress hook also sees what a device without carrier then drops.
		stoppedThere := device.role == tracer.Edge && !e.packet.Live && device.Running
		if !device.isEdge() || !e.Exits[device.Index].Bare || !stoppedThere && !e.hasLeft(device) {
			continue
		}
		port := e.portAbove(device.Link)
		foreseen := func(b branch) bool { return b.Outcome == forward.Delivered && b.Link.Index == port.Index }
		if b, ok := e.branchWhere(foreseen); ok {
			return e.endOf(b, e.task), true
		}
		exit := Arrival{Port: port.Name, Ethernet: e.frameTo(port.Index)}
		return End{Outcome: forward.Delivered, Device: port.Name, Exit: exit}, true
	}
	return End{}, false
}

// frameTo returns the header of the frame that a bridge gave to a port, if one did.
func (e *evidence) frameTo(port int) packet.Ethernet {
	event, _ := e.last(func(event tracer.Event) bool { return event.Layer == tracer.BridgeLayer && event.Out == port })
	return event.Headers.Ethernet
}

func (e *evidence) sentOn() (End, bool) {
	for _, device := range e.devices {
		exit := e.Exits[device.Index]
		if exit.Held || device.isEdge() && exit.Wrapped && e.hasLeft(device) {
			end := e.wrappedEnd(e.portAbove(device.Link))
			end.Held = exit.Held
			return end, true
		}
	}
	return End{}, false
}

// wrappedEnd describes the packet as it goes to another PE.
func (e *evidence) wrappedEnd(uplink *netlinkfib.Link) End {
	outer, tunnelled := e.outer()
	if !tunnelled {
		end := End{Outcome: forward.Labelled}
		labelled := func(b branch) bool { return b.Outcome == forward.Labelled }
		b, ok := e.branchWhere(func(b branch) bool { return labelled(b) && b.Link == uplink })
		if !ok {
			b, ok = e.branchWhere(labelled)
		}
		if ok {
			end = e.endOf(b, e.task)
		}
		end.Device = nameOf(uplink)
		return end
	}
	end := End{Outcome: forward.Tunnelled, Device: nameOf(uplink), To: outer.Headers.Flow.Destination.Addr()}
	end.Exit.VNI = outer.Headers.VNI
	if b, ok := e.branchTo(end.To); ok {
		end.Exit.Ethernet = e.endOf(b, e.task).Exit.Ethernet
	} else if tunnel := e.tunnelDevice(); tunnel != nil {
		end.Exit.Ethernet = e.frameTo(tunnel.Index)
		end.Exit.Ethernet.VLAN = 0
	}
	return end
}

// tunnelDevice returns the VXLAN device that the packet went into, or nil.
func (e *evidence) tunnelDevice() *netlinkfib.Link {
	i := slices.IndexFunc(e.devices, func(d watchedDevice) bool { return d.IsTunnel() && e.Exits[d.Index].Passed() })
	if i < 0 {
		return nil
	}
	return e.devices[i].Link
}

// stopped tells why the tracer ended the packet, unless that is for a device that it did not watch.
func (e *evidence) stopped() (End, bool) {
	event, ok := e.last(func(event tracer.Event) bool {
		// A promiscuous bridge hands a copy of everything to its own device.
		return event.Kind == tracer.Stopped && (event.Out != 0 || event.Layer == tracer.IPLayer)
	})
	if e.packet.Live {
		event, ok = e.last(func(event tracer.Event) bool {
			return event.Layer == tracer.IPLayer && event.Hook == tracer.Input && event.Wrapping == packet.Bare
		})
	}
	unresolved, waits := e.branchWhere(func(b branch) bool { return b.awaitsNeighbor() && b.Exit.Index == event.Out })
	switch {
	case !ok:
		return End{}, false
	case event.Out == 0:
		return End{Outcome: forward.Local, Device: nameOf(e.link(event.In))}, true
	case event.Wrapping == packet.VXLAN:
		end := e.wrappedEnd(e.link(event.Out))
		end.Held = true
		return end, true
	case waits:
		return Drop(finding.FlowNeighborSilent(unresolved.Neighbor.Unmap(), unresolved.Exit)), true
	}
	return End{Outcome: forward.Unknown, Device: nameOf(e.link(event.Out))}, true
}

// unwatched lists the devices that another try should watch too.
func (e *evidence) unwatched() []string {
	var set deviceSet
	for _, event := range e.Events {
		if event.Kind == tracer.Stopped {
			e.include(&set, e.link(event.Out))
		}
	}
	for _, index := range e.arrivals() {
		e.include(&set, e.link(index))
	}
	for _, b := range e.branches {
		set = append(set, e.devicesOf(b)...)
	}
	var names []string
	for _, link := range set {
		isOpen := func(d watchedDevice) bool { return d.Index == link.Index && d.role != tracer.Unresolved }
		_, waits := e.branchWhere(func(b branch) bool { return b.awaitsNeighbor() && b.Exit.Index == link.Index })
		if !slices.ContainsFunc(e.devices, isOpen) && !waits && !slices.Contains(names, link.Name) {
			names = append(names, link.Name)
		}
	}
	return names
}

// disagreement says so if the packet has gone on where the model has it go elsewhere, or nowhere.
func (e *evidence) disagreement(end End) string {
	if end.Outcome == forward.Dropped || end.Outcome == forward.Unknown {
		return ""
	}
	_, agrees := e.branchWhere(func(b branch) bool {
		foreseen := e.endOf(b, e.task)
		sameWay := cmp.Or(foreseen.Exit.Port, end.Exit.Port) == end.Exit.Port && foreseen.To == end.To
		return b.Outcome == forward.Unknown || b.Outcome == forward.Resolving || b.Outcome == end.Outcome && sameWay
	})
	if agrees {
		return ""
	}
	return finding.FlowDisagrees(e.self, e.endOf(e.branches[0], e.task).String(), end.String()).String()
}
