package hop

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
	"github.com/lsp-ping/lsp-ping/internal/flow/tc"
	"github.com/lsp-ping/lsp-ping/internal/flow/tracer"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
)

// lowTTL is fewer hops than anybody would allow an underlay on purpose.
const lowTTL = 8

func (e *evidence) droppedByRule() (End, bool) {
	event, ok := e.lastOf(tracer.Dropped)
	if !ok {
		return End{}, false
	}
	rule := event.Rule
	fault := finding.FlowPolicyDrops(rule.Family, rule.Table, rule.Chain)
	if rule.Handle != 0 {
		text := cmp.Or(rule.Text, rule.Comment, fmt.Sprintf("number %d", rule.Position))
		if !strings.Contains(text, rule.Comment) {
			text += " (" + rule.Comment + ")"
		}
		fault = finding.FlowRuleDrops(rule.Family, rule.Table, rule.Chain, int(rule.Handle), text)
	}
	end := Drop(fault)
	end.Rule = &rule
	end.Device = nameOf(e.link(cmp.Or(event.Out, event.In)))
	end.Cause.Subjects.Device = end.Device
	return end, true
}

// refused explains an ICMP error of this kernel's. A redirect is none: the packet goes on.
func (e *evidence) refused() (End, bool) {
	event, ok := e.complaint()
	if !ok {
		return End{}, false
	}
	if end, dropped := e.modelled(); dropped {
		return end, true
	}
	if b, waits := e.branchWhere(branch.awaitsNeighbor); waits {
		return Drop(finding.FlowNeighborSilent(b.Neighbor.Unmap(), b.Exit)), true
	}
	if event.Headers.Complaint == packet.TooBig {
		last, _ := e.lastOf(tracer.Seen)
		device := cmp.Or(e.tunnelDevice(), e.link(cmp.Or(last.Out, last.In)))
		return Drop(finding.FlowTooBig(device, e.packet.Size, int(event.Headers.MTU))), true
	}
	return e.vanished(), true
}

func (e *evidence) complaint() (tracer.Event, bool) {
	return e.last(func(event tracer.Event) bool { return event.Kind == tracer.Refused && event.Headers.Complaint != "" })
}

// modelled returns why the tables drop the packet, if they do.
func (e *evidence) modelled() (End, bool) {
	last, _ := e.lastOf(tracer.Seen)
	if uplink := e.link(last.In); last.Wrapping == packet.VXLAN && e.entry == 0 && uplink != nil {
		outer := last.Headers.Flow
		checker := routecheck.Checker{Directory: e.Directory}
		faults := checker.Arrival(uplink, outer.Source.Addr(), outer.Destination.Addr(), last.Headers.VNI, outer.Destination.Port())
		if len(faults) > 0 {
			return Drop(faults[0]), true
		}
	}
	if b, dropped := e.branchWhere(func(b branch) bool { return b.Outcome == forward.Dropped }); dropped {
		return e.endOf(b, e.task), true
	}
	return End{}, false
}

// missing explains a packet that nothing was seen to end.
func (e *evidence) missing() (End, Progress) {
	for _, device := range e.devices {
		exit := e.Exits[device.Index]
		switch {
		case exit.Reached && !exit.Passed():
			return Drop(finding.FlowEgressChainDrops(device.Link)), Explained
		case exit.Passed() && (!e.hasLeft(device) || e.tap == nil && e.hasTaken(device)):
			return e.takenOnEgress(device)
		}
	}
	arrivals := e.arrivals()
	for _, index := range arrivals {
		if filter, _ := tc.Culprit(e.before[index].Ingress, e.after[index].Ingress); filter != nil {
			return Drop(finding.FlowFilterDrops(e.link(index), "ingress", filter.Kind, int(filter.Priority))), Explained
		}
	}
	last, seen := e.lastOf(tracer.Seen)
	if !seen && len(arrivals) == 0 && e.entry == 0 {
		return End{Outcome: forward.Unknown}, Unseen
	}
	if end, dropped := e.modelled(); dropped {
		return end, Explained
	}
	if last.Layer == tracer.IPLayer && last.Hook == tracer.Postrouting && !e.Exits[last.Out].Reached && e.wasRouted() {
		return e.vanished(), Queued // It waits for a neighbour.
	}
	return e.vanished(), Missing
}

// hasTaken reports whether a device's egress filters or queue have counted a loss.
func (e *evidence) hasTaken(device watchedDevice) bool {
	before := e.before[device.Index]
	after := e.after[device.Index]
	_, counted := tc.Culprit(before.Egress, after.Egress)
	return counted || after.Queue.Drops != before.Queue.Drops
}

func (e *evidence) takenOnEgress(device watchedDevice) (End, Progress) {
	before := e.before[device.Index]
	after := e.after[device.Index]
	filter, counted := tc.Culprit(before.Egress, after.Egress)
	progress := Explained
	if after.Queue.Backlog > 0 {
		progress = Queued
	}
	switch {
	case !counted && after.Queue.Drops != before.Queue.Drops:
		return Drop(finding.FlowQueueDrops(device.Link, after.Queue.Kind)), progress
	case !counted && progress == Queued:
		return Drop(finding.FlowQueueHolds(device.Link, after.Queue.Kind)), progress
	case filter != nil:
		return Drop(finding.FlowFilterDrops(device.Link, "egress", filter.Kind, int(filter.Priority))), progress
	}
	if end, dropped := e.modelled(); dropped {
		return end, Explained
	}
	return Drop(finding.FlowVanished(device.Link, "the egress hook")), Missing
}

// vanished names the last place. A tenant's own packet may only have had its addresses changed.
func (e *evidence) vanished() End {
	last, seen := e.lastOf(tracer.Seen)
	device := e.link(cmp.Or(last.Out, last.In, e.entry))
	place := fmt.Sprintf("the %s hook %s", last.Layer, last.Hook)
	switch {
	case e.packet.Live:
		return End{Outcome: forward.Unknown, Device: nameOf(device)}
	case !seen:
		place = "the device, before any hook"
	}
	return Drop(finding.FlowVanished(device, place))
}

// lossOf explains a packet that was sent on and never came to the next PE.
func (e *evidence) lossOf(end End) finding.Fault {
	outer, tunnelled := e.outer()
	event, _ := e.complaint()
	router := event.Headers.Flow.Source.Addr()
	size := e.packet.Size
	if tunnelled {
		size += forward.Overhead(end.To)
	}
	ttl := int(outer.Headers.TTL)
	switch complaint := event.Headers.Complaint; {
	case complaint == packet.Expired && tunnelled:
		return finding.FlowTTLExpired(e.tunnelDevice(), ttl, end.To, router)
	case complaint == packet.TooBig:
		return finding.FlowUnderlayTooBig(router, size, int(event.Headers.MTU), end.To)
	case complaint == packet.Unreachable:
		return finding.FlowUnderlayRefuses(router, end.To)
	case tunnelled && ttl < lowTTL:
		return finding.FlowTTLLow(e.tunnelDevice(), ttl, end.To)
	}
	return finding.FlowLostInUnderlay(e.Kernel.LinkByName(end.Device), size, end.To)
}
