package netlinkfib

import (
	"slices"

	"golang.org/x/sys/unix"
)

// applyAll follows a run of a stream's events, and stops at a malformed one.
func (rep *replica) applyAll(stream *stream, events []byte) error {
	for len(events) > 0 {
		msg, rest, err := nextMessage(events)
		if err == nil && stream.takes(msg) {
			err = rep.apply(msg)
		}
		if err != nil {
			return err
		}
		events = rest
	}
	return nil
}

// apply follows one message of a dump or of the event stream. Applying a run of
// events to a state that already reflects some of them gives the same result,
// but for the cases that replay names.
func (rep *replica) apply(msg message) error {
	// Message types come in fours: new, delete, get, set.
	group, operation := msg.kind&^3, msg.kind&3
	size, known := headerSizes[group]
	if !known || operation > 1 {
		return nil
	}
	if !msg.body.wellFormed(size) {
		return errMalformed
	}
	present := operation == 0
	switch group {
	case unix.RTM_NEWLINK:
		return rep.applyLink(msg, present)
	case unix.RTM_NEWNEIGH:
		return rep.applyNeighbor(msg, present)
	case unix.RTM_NEWADDR:
		rep.applyAddress(msg, present)
	case unix.RTM_NEWROUTE:
		rep.applyRoute(msg, present)
	case unix.RTM_NEWRULE:
		rep.rules.apply(msg)
		rep.changed |= ChangeRoutes
	case unix.RTM_NEWNEXTHOP:
		rep.applyNextHop(msg, present)
	case unix.RTM_NEWNETCONF:
		rep.applyNetconf(msg, present)
	case unix.RTM_NEWVLAN:
		rep.applyVLANs(msg, present)
	case unix.RTM_NEWTUNNEL:
		rep.applyVNIFilter(msg, present)
	}
	return nil
}

var headerSizes = map[uint16]int{
	unix.RTM_NEWLINK: unix.SizeofIfInfomsg, unix.RTM_NEWNEIGH: unix.SizeofNdMsg, unix.RTM_NEWADDR: unix.SizeofIfAddrmsg,
	unix.RTM_NEWROUTE: unix.SizeofRtMsg, unix.RTM_NEWRULE: unix.SizeofRtMsg, unix.RTM_NEWNEXTHOP: unix.SizeofNhmsg,
	unix.RTM_NEWNETCONF: sizeofNetconfMsg, unix.RTM_NEWVLAN: sizeofVLANMsg, unix.RTM_NEWTUNNEL: sizeofTunnelMsg,
}

func (rep *replica) applyRoute(msg message, present bool) {
	r, ok := parseRoute(msg.body, rep.hops)
	rep.hops = r.hops
	if !ok {
		return
	}
	rep.changed |= ChangeRoutes
	if r.family == unix.AF_MPLS {
		rep.labels.apply(&r, present)
		return
	}
	if r.family == unix.AF_INET6 {
		slices.SortFunc(r.hops, compareHops)
	}
	// In an event, a dead hop only runs ahead of the news of a lost carrier.
	for i := range r.hops {
		r.hops[i].Dead = r.hops[i].Dead && msg.flags&unix.NLM_F_MULTI != 0
	}
	// The kernel reports any route through a blackhole object as a blackhole,
	// though it forwards again once the object is replaced.
	if o := rep.objects.byID[r.objectID]; o != nil && o.Blackhole && r.kind == RouteBlackhole {
		r.kind = RouteUnicast
	}
	rep.routes.apply(&r, msg.flags, present)
}

func (rep *replica) applyNextHop(msg message, present bool) {
	spec := parseNextHopObject(msg.body)
	if spec.ID == 0 {
		return
	}
	rep.changed |= ChangeRoutes | ChangeFDB
	if old := rep.objects.byID[spec.ID]; old != nil && (old.routes > 0 && !present || old.Blackhole) {
		rep.inferred = true
	}
	if present {
		rep.objects.put(spec)
	} else {
		rep.removeObject(spec.ID)
	}
}

func (rep *replica) applyNeighbor(msg message, present bool) error {
	n, err := parseNeighbor(msg.body)
	switch {
	case err != nil:
		return err
	case n.family == unix.AF_INET || n.family == unix.AF_INET6:
		rep.neighbors.apply(&n, present)
		rep.changed |= ChangeNeighbors
	case n.family != unix.AF_BRIDGE || !n.hasMAC:
	case n.master != 0:
		rep.bridged.apply(&n, present)
		rep.changed |= ChangeFDB
	case n.addr.IsValid() || n.groupID != 0:
		rep.remotes.apply(&n, present)
		rep.changed |= ChangeFDB
	}
	return nil
}
