package netlinkfib

import (
	"slices"

	"golang.org/x/sys/unix"
)

// applyAll follows a run of messages, and stops at a malformed one.
func (s *State) applyAll(messages []byte) error {
	for len(messages) > 0 {
		msg, rest, err := nextMessage(messages)
		if err == nil {
			err = s.apply(msg)
		}
		if err != nil {
			return err
		}
		messages = rest
	}
	return nil
}

// apply follows one message of a dump or of the event stream. Applying a run of
// events to a state that already reflects some of them gives the same result,
// but for the cases that replay names.
func (s *State) apply(msg message) error {
	var header int
	var handle func(s *State, msg message, present bool)
	switch msg.kind {
	case unix.RTM_NEWLINK, unix.RTM_DELLINK:
		header, handle = unix.SizeofIfInfomsg, (*State).applyLink
	case unix.RTM_NEWADDR, unix.RTM_DELADDR:
		header, handle = unix.SizeofIfAddrmsg, (*State).applyAddress
	case unix.RTM_NEWROUTE, unix.RTM_DELROUTE:
		header, handle = unix.SizeofRtMsg, (*State).applyRoute
	case unix.RTM_NEWNEIGH, unix.RTM_DELNEIGH:
		header, handle = unix.SizeofNdMsg, (*State).applyNeighbor
	case unix.RTM_NEWNEXTHOP, unix.RTM_DELNEXTHOP:
		header, handle = sizeofNextHopMsg, (*State).applyNextHop
	case unix.RTM_NEWNETCONF:
		header, handle = sizeofNetconfMsg, (*State).applyNetconf
	case unix.RTM_NEWVLAN, unix.RTM_DELVLAN:
		header, handle = sizeofVLANMsg, (*State).applyVLANs
	case unix.RTM_NEWTUNNEL, unix.RTM_DELTUNNEL:
		header, handle = sizeofTunnelMsg, (*State).applyVNIFilter
	default:
		return nil
	}
	if !msg.body.wellFormed(header) {
		return errMalformed
	}
	// Message types come in fours: new, delete, get, set.
	handle(s, msg, msg.kind%4 == 0)
	return nil
}

func (s *State) applyLink(msg message, present bool) {
	index := msg.body.from(4).int()
	switch family := msg.body[0]; {
	case family == unix.AF_BRIDGE:
		s.applyBridgePort(index, msg.body.from(unix.SizeofIfInfomsg), present)
	case family != unix.AF_UNSPEC:
	case present:
		s.putLink(parseLink(msg.body))
	default:
		s.noteInference(index)
		s.devices.remove(index)
		s.removeObjectsOn(index)
		s.paths.linkRemoved(index)
		s.remotes.removeDevice(index)
		delete(s.labels.popping, index)
		s.changed |= ChangeLinks | ChangeFDB
	}
}

func (s *State) putLink(link Link, flags uint32) {
	d := s.devices.ensure(link.Index)
	if d == nil {
		return
	}
	if d.link.Index != 0 && d.link.Master != link.Master {
		s.changeMaster(d, link.Master)
	}
	const stateFlags = unix.IFF_UP | unix.IFF_LOWER_UP | unix.IFF_RUNNING
	toggled := (d.flags ^ flags) & stateFlags
	d.link, d.flags = link, flags
	if link.Kind == KindGeneve {
		s.remotes.setFixedRemote(&link)
	}
	s.changed |= ChangeLinks
	// A link that is down is handled again even if that is no news: an older
	// event, replayed over a dump, may have brought back what went with it.
	if toggled == 0 && d.operational() {
		return
	}
	s.noteInference(link.Index)
	if !d.operational() {
		s.removeObjectsOn(link.Index)
	}
	if link.Up && toggled&unix.IFF_UP != 0 {
		s.paths.revive(link.Index)
	}
	s.paths.linkChanged(link.Index)
}

// changeMaster forgets what a link loses with its master: a port its VLANs, and
// a link that enters or leaves a VRF all of its IPv4 routes.
func (s *State) changeMaster(d *device, master int) {
	if d.link.Kind != KindBridge {
		d.vlans = nil
	}
	if s.devices.isVRF(d.link.Master) || s.devices.isVRF(master) {
		s.noteInference(d.link.Index)
		s.paths.strand(d.link.Index)
	}
}

// noteInference asks for a confirming dump if any route depends on a link.
func (s *State) noteInference(link int) {
	if len(s.paths.byLink[link]) > 0 || len(s.objects.byLink[link]) > 0 {
		s.inferred = true
		s.changed |= ChangeRoutes
	}
}

func (s *State) removeObjectsOn(link int) {
	for o := range s.objects.byLink[link] {
		s.removeObject(o.ID)
	}
}

// applyBridgePort follows an AF_BRIDGE link message, which describes a link
// only as a bridge's port, or a bridge as its own.
func (s *State) applyBridgePort(index int, attributes value, present bool) {
	d := s.devices.byIndex[index]
	port := attributes.attribute(unix.IFLA_PROTINFO)
	// Switching NICs send messages of this family about themselves too.
	if d == nil || port == nil && attributes.attribute(unix.IFLA_MASTER).int() != index {
		return
	}
	s.changed |= ChangeLinks
	if !present {
		d.link.Port, d.vlans = BridgePort{}, nil
		return
	}
	if port != nil {
		d.link.Port = parseBridgePort(port)
	}
	d.replaceVLANs(parseBridgeVLANs(attributes.attribute(unix.IFLA_AF_SPEC)))
}

func (s *State) applyVLANs(msg message, present bool) {
	d := s.deviceOf(msg, present)
	for kind, entry := range msg.body.from(sizeofVLANMsg).attributes {
		if d != nil && kind == vlanDBEntry {
			first, last := parseVLANEntry(entry)
			d.setVLANs(first, last, present)
			s.changed |= ChangeLinks
		}
	}
}

func (s *State) applyVNIFilter(msg message, present bool) {
	d := s.deviceOf(msg, present)
	for kind, entry := range msg.body.from(sizeofTunnelMsg).attributes {
		if d != nil && kind == vniFilterEntry {
			first := entry.attribute(vniFilterStart).vni()
			s.devices.setVNIs(d, first, max(first, entry.attribute(vniFilterEnd).vni()), present)
			s.changed |= ChangeLinks
		}
	}
}

// deviceOf returns the device that a message's header names, or nil.
func (s *State) deviceOf(msg message, create bool) *device {
	index := msg.body.from(4).int()
	if create {
		return s.devices.ensure(index)
	}
	return s.devices.byIndex[index]
}

func (s *State) applyNetconf(msg message, _ bool) {
	attributes := msg.body.from(sizeofNetconfMsg)
	index := attributes.attribute(netconfIndex).int()
	s.changed |= ChangeLinks | ChangeRoutes
	if index == netconfAll {
		s.devices.all.update(msg.body[0], attributes)
		for link := range s.paths.byLink {
			s.paths.linkChanged(link)
		}
	} else if d := s.devices.ensure(index); d != nil {
		d.netconf.update(msg.body[0], attributes)
		s.paths.linkChanged(index)
	}
}

func (s *State) applyAddress(msg message, present bool) {
	index, a, tentative := parseAddress(msg.body)
	d := s.deviceOf(msg, present)
	if family := msg.body[0]; d == nil || !a.prefix.IsValid() || family != unix.AF_INET && family != unix.AF_INET6 {
		return
	}
	if s.devices.setAddress(index, d, a, present && !tentative) {
		s.changed |= ChangeLinks | ChangeRoutes
	}
	addr := a.prefix.Addr()
	if present {
		if addr.Is4() && d.link.Up {
			s.paths.revive(index)
		}
		return
	}
	s.inferred = true
	flushed := s.paths.flushedRoutes
	if _, table := s.devices.vrf(index); !s.devices.holds(table, addr) && s.paths.sourceRemoved(table, addr) {
		s.routes.ambiguous = true
	}
	if addr.Is4() && !d.hasIPv4() {
		s.paths.strand(index)
	}
	s.paths.orderMattered = s.paths.orderMattered || s.paths.flushedRoutes > flushed
}

func (s *State) applyRoute(msg message, present bool) {
	r, ok := parseRoute(msg.body, s.hops)
	s.hops = r.hops
	if !ok {
		return
	}
	s.changed |= ChangeRoutes
	if r.family == unix.AF_MPLS {
		s.labels.apply(&r, present)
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
	if o := s.objects.byID[r.objectID]; o != nil && o.Blackhole && r.kind == RouteBlackhole {
		r.kind = RouteUnicast
	}
	s.routes.apply(&r, msg.flags, present)
}

func (s *State) applyNextHop(msg message, present bool) {
	spec := parseNextHopObject(msg.body)
	if spec.ID == 0 {
		return
	}
	s.changed |= ChangeRoutes | ChangeFDB
	if old := s.objects.byID[spec.ID]; old != nil && (old.routes > 0 && !present || old.Blackhole) {
		s.inferred = true
	}
	if present {
		s.objects.put(spec)
	} else {
		s.removeObject(spec.ID)
	}
}

func (s *State) applyNeighbor(msg message, present bool) {
	n := parseNeighbor(msg.body)
	switch {
	case n.family == unix.AF_INET || n.family == unix.AF_INET6:
		s.neighbors.apply(&n, present)
		s.changed |= ChangeNeighbors
	case n.family != unix.AF_BRIDGE || !n.hasMAC:
	case n.master != 0:
		s.bridged.apply(&n, present)
		s.changed |= ChangeFDB
	case n.addr.IsValid() || n.groupID != 0:
		s.remotes.apply(&n, present)
		s.changed |= ChangeFDB
	}
}
