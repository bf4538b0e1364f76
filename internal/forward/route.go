package forward

import (
	"cmp"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

const labelSize = 4

// enterRouter follows ip_rcv and ip6_rcv on a device.
func (w *Walker) enterRouter(link *netlinkfib.Link) {
	if !w.step(Step{Stage: StageSVI, Link: link}) {
		return
	}
	parent := w.kernel.Link(link.Parent)
	switch {
	case !link.Up && link.Kind == netlinkfib.KindMACVLAN && parent != nil:
		w.drop(finding.EVIGatewayDown(link, parent))
	case !link.Up:
		w.drop(finding.EVIDeviceDown(link))
	case w.Family == 0:
		w.end(Unknown)
	case w.Family == IPv6 && link.IPv6Disabled:
		w.drop(finding.RouteIPv6Disabled(link))
	case w.Solicits:
		w.answer(link)
	default:
		f := w.flowIn(link.Table, link)
		f.forwarded = true
		w.route(f)
	}
}

// route takes the packet by the route that the rules find for it.
func (w *Walker) route(f flow) {
	found := w.lookUp(&f, true)
	if !w.outer {
		w.Table = found.table
		w.Route = found.route
		w.noteDetour(&f, &found)
	}
	if f.forwarded {
		if fault := w.inputFault(&f, &found); !fault.IsZero() {
			w.drop(fault)
			return
		}
	}
	switch found.verdict {
	case discarded:
		w.drop(w.discardedBy(found.rule))
	case undetermined:
		w.end(Unknown)
	case unrouted:
		w.dropUnrouted(&f, found.table)
	default:
		w.follow(&found.route)
	}
}

func (w *Walker) discardedBy(rule *netlinkfib.Rule) finding.Fault {
	return finding.RuleDiscards(int(rule.Priority), rule.Action.String(), w.subject())
}

func (w *Walker) noteDetour(f *flow, found *lookup) {
	if w.Astray || found.triedHome || found.table == netlinkfib.TableLocal || found.verdict == discarded {
		return
	}
	w.Astray = true
	w.Home = f.home
	if w.leadsHome(f) {
		w.Detour = found.rule
	}
}

// DetourFault says how the packet missed its VRF's table. It is zero if it did not.
func (t *Trail) DetourFault(kernel Kernel, destination netip.Prefix) finding.Fault {
	switch {
	case !t.Astray:
		return finding.Fault{}
	case t.Detour == nil:
		return finding.RuleMissing(TableOf(kernel, t.Home), destination)
	}
	return finding.RuleDiverts(int(t.Detour.Priority), destination, TableOf(kernel, t.Home), int(t.Detour.Table))
}

// inputFault says why the kernel refuses a packet that a device has received, whatever its route.
func (w *Walker) inputFault(f *flow, found *lookup) finding.Fault {
	isLocal := found.verdict == routed && isLocal(found.route.Type)
	switch {
	case w.Family == IPv4 && !isLocal && !f.in.IPv4Forwarding:
		return finding.RouteIPv4NotForwarded(f.in)
	case w.Family == IPv6 && !isLocal && !f.in.IPv6Forwarding:
		return finding.RouteIPv6NotForwarded(f.in)
	case w.Family == IPv4 && f.source.IsValid():
		return w.sourceFault(f, w.exitOf(found))
	}
	return finding.Fault{}
}

// exitOf returns the device by which a route sends, or nil. That of a local route is the loopback.
func (w *Walker) exitOf(found *lookup) *netlinkfib.Link {
	switch {
	case found.verdict != routed:
		return nil
	case isLocal(found.route.Type):
		return w.kernel.Link(LoopbackIndex)
	case len(found.route.NextHops) == 1:
		return w.kernel.Link(found.route.NextHops[0].Link)
	}
	return nil
}

func isLocal(t netlinkfib.RouteType) bool {
	return t == netlinkfib.RouteLocal || t == netlinkfib.RouteBroadcast || t == netlinkfib.RouteAnycast
}

func (w *Walker) dropUnrouted(f *flow, table uint32) {
	if w.outer {
		w.drop(finding.RouteToVTEPMissing(f.destination.Addr(), TableOf(w.kernel, table)))
		return
	}
	if detour := w.DetourFault(w.kernel, w.subject()); !detour.IsZero() {
		w.drop(detour)
		return
	}
	w.NoRoute = true
	w.drop(finding.RouteMissing(f.destination, TableOf(w.kernel, table)))
}

// follow takes each next hop of a route that the kernel hashes flows onto.
func (w *Walker) follow(route *netlinkfib.Route) {
	step := Step{Stage: StageRoute, Prefix: route.Prefix, Table: route.Table, VRF: w.kernel.VRF(route.Table)}
	if w.outer {
		step.Stage = StageUnderlay
	}
	if route.Type != netlinkfib.RouteUnicast || len(route.NextHops) == 0 {
		w.step(step)
		w.endWithoutHop(route)
		return
	}
	fork := w.branch
	for i := range route.NextHops {
		hop := &route.NextHops[i]
		link := w.kernel.Link(hop.Link)
		if hop.Dead || link == nil {
			continue
		}
		w.branch = fork
		step.Link = link
		step.Address = hop.Gateway
		if w.step(step) {
			w.takeHop(route, hop, link)
		}
	}
	if w.stages == fork.stages {
		w.endWithoutHop(route)
	}
}

func (w *Walker) endWithoutHop(route *netlinkfib.Route) {
	table := TableOf(w.kernel, route.Table)
	switch {
	case isLocal(route.Type):
		w.end(Local)
	case w.outer:
		w.drop(finding.RouteToVTEPMissing(w.Destination.Addr(), table))
	case route.Type == netlinkfib.RouteUnicast:
		w.drop(finding.RouteHasNoNextHop(route.Prefix, table))
	default:
		w.drop(finding.RouteDiscards(route.Prefix, table, route.Type.String()))
	}
}

func (w *Walker) takeHop(route *netlinkfib.Route, hop *netlinkfib.NextHop, link *netlinkfib.Link) {
	if !w.outer {
		w.Hop = hop
		w.Exit = link
	}
	neighbor := cmp.Or(hop.Gateway, w.Destination.Addr())
	mtu := cmp.Or(route.MTU, link.MTU)
	if w.Family == IPv6 {
		mtu = cmp.Or(route.MTU, link.IPv6MTU, link.MTU)
	}
	size := w.Size + labelSize*len(hop.Labels)
	switch {
	case link.Kind == netlinkfib.KindVRF && link.Table != route.Table:
		// A leaked route: the VRF device looks the packet up again, as one of its own.
		f := w.flowIn(link.Table, w.kernel.Link(LoopbackIndex))
		f.leaked = true
		w.route(f)
	case link.Kind == netlinkfib.KindVRF || link.Index == LoopbackIndex:
		w.sendToSelf(route, link)
	case hop.LinkDown || !link.Running:
		// IP keeps hashing flows onto a next hop without carrier.
		w.drop(w.exitDown(route, link))
	case w.Size > 0 && size > mtu && w.outer:
		w.drop(finding.TunnelOverMTU(link, mtu, w.tunnelDevice, w.Size-Overhead(w.Destination.Addr()), size))
	case w.Size > 0 && size > mtu:
		w.drop(finding.PacketOverMTU(link, size, mtu))
	case w.outer:
		w.leaveByUplink(link, neighbor)
	case hop.Encap == netlinkfib.EncapMPLS || hop.Encap == netlinkfib.EncapSRv6:
		w.leaveLabelled(link, neighbor)
	case hop.Encap != netlinkfib.EncapNone && hop.Encap != netlinkfib.EncapIP:
		w.undecided(finding.RouteEncapUndecided(route.Prefix))
		w.end(Unknown)
	case !hop.Gateway.IsValid() && !w.Destination.IsSingleIP() && !link.VXLAN.GPE:
		w.end(Delivered) // to a subnet, whose hosts are not known
	default:
		w.resolve(link, neighbor)
	}
}

// sendToSelf takes a route onto a VRF's own device or the loopback: the subnet of an address there.
func (w *Walker) sendToSelf(route *netlinkfib.Route, link *netlinkfib.Link) {
	if route.Protocol == netlinkfib.ProtocolKernel && !w.Destination.IsSingleIP() {
		w.end(Local)
		return
	}
	w.drop(finding.RouteLoops(route.Prefix, TableOf(w.kernel, route.Table), link))
}

// exitDown looks below an SVI without carrier for the device that has taken it away.
func (w *Walker) exitDown(route *netlinkfib.Route, link *netlinkfib.Link) finding.Fault {
	lowest := link
	for lower := link; lower != nil && !lower.Running; lower = w.kernel.Link(lower.Parent) {
		lowest = lower
	}
	if lowest.Kind == netlinkfib.KindBridge && lowest.Up {
		if ports := w.kernel.Ports(lowest.Index); len(ports) > 0 && !ports[0].Running {
			lowest = ports[0]
		}
	}
	return finding.RouteExitDown(lowest, route.Prefix, TableOf(w.kernel, route.Table))
}
