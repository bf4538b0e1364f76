package netlinkfib

import (
	"reflect"

	"golang.org/x/sys/unix"
)

func (rep *replica) applyLink(msg message, present bool) error {
	index := msg.link()
	switch family := msg.body[0]; {
	case family == unix.AF_BRIDGE:
		rep.applyBridgePort(index, msg.body.from(unix.SizeofIfInfomsg), present)
	case family != unix.AF_UNSPEC:
	case present:
		link, flags, err := parseLink(msg.body)
		if err != nil {
			return err
		}
		rep.putLink(link, flags)
	default:
		rep.noteInference(index)
		rep.devices.remove(index)
		rep.removeObjectsOn(index)
		rep.paths.linkRemoved(index)
		rep.remotes.removeDevice(index)
		delete(rep.labels.popping, index)
		rep.noteChange(index)
		rep.changed |= ChangeFDB
	}
	return nil
}

// noteChange has the topology follow a device.
func (rep *replica) noteChange(index int) {
	rep.devices.changed[index] = struct{}{}
	rep.changed |= ChangeLinks
}

func (rep *replica) putLink(link Link, flags uint32) {
	d := rep.devices.ensure(link.Index)
	if d == nil {
		return
	}
	if d.link.Index != 0 && d.link.Master != link.Master {
		rep.changeMaster(d, link.Master)
	}
	// The kernel announces a new MTU before IPv6 takes it over, and does not announce that.
	if link.MTU != d.link.MTU && link.IPv6MTU == d.link.IPv6MTU && link.IPv6MTU != 0 {
		link.IPv6MTU = link.MTU
	}
	const stateFlags = unix.IFF_UP | unix.IFF_LOWER_UP | unix.IFF_RUNNING
	toggled := (d.flags ^ flags) & stateFlags
	if !reflect.DeepEqual(d.link, link) {
		rep.noteChange(link.Index)
	}
	d.link = link
	d.flags = flags
	// A link that is down is handled again even if that is no news: an older
	// event, replayed over a dump, may have brought back what went with it.
	if toggled == 0 && d.operational() {
		return
	}
	rep.noteInference(link.Index)
	if !d.operational() {
		rep.removeObjectsOn(link.Index)
	}
	if link.Up && toggled&unix.IFF_UP != 0 {
		rep.paths.revive(link.Index)
	}
	rep.paths.linkChanged(link.Index)
}

// changeMaster forgets what a link loses with its master: a port its VLANs, and
// a link that enters or leaves a VRF all of its IPv4 routes.
func (rep *replica) changeMaster(d *device, master int) {
	if d.link.Kind != KindBridge {
		d.vlans = nil
	}
	if rep.devices.isVRF(d.link.Master) || rep.devices.isVRF(master) {
		rep.noteInference(d.link.Index)
		rep.paths.strand(d.link.Index)
	}
}

// noteInference asks for a confirming dump if any route depends on a link.
func (rep *replica) noteInference(link int) {
	if len(rep.paths.byLink[link]) > 0 || len(rep.objects.byLink[link]) > 0 {
		rep.inferred = true
		rep.changed |= ChangeRoutes
	}
}

func (rep *replica) removeObjectsOn(link int) {
	for o := range rep.objects.byLink[link] {
		rep.removeObject(o.ID)
	}
}

// applyBridgePort follows an AF_BRIDGE link message, which describes a link
// only as a bridge's port, or a bridge as its own.
func (rep *replica) applyBridgePort(index int, attributes value, present bool) {
	d := rep.devices.byIndex[index]
	port := attributes.attribute(unix.IFLA_PROTINFO)
	// Switching NICs send messages of this family about themselves too.
	if d == nil || port == nil && attributes.attribute(unix.IFLA_MASTER).int() != index {
		return
	}
	rep.noteChange(index)
	if !present {
		d.link.Port = BridgePort{}
		d.vlans = nil
		return
	}
	if port != nil {
		d.link.Port = parseBridgePort(port)
	}
	d.replaceVLANs(parseBridgeVLANs(attributes.attribute(unix.IFLA_AF_SPEC)))
}

func (rep *replica) applyVLANs(msg message, present bool) {
	d := rep.deviceOf(msg, present)
	for kind, entry := range msg.body.from(sizeofVLANMsg).attributes {
		if d != nil && kind == vlanDBEntry {
			first, last := parseVLANEntry(entry)
			d.setVLANs(first, last, present)
			rep.noteChange(msg.link())
		}
	}
}

func (rep *replica) applyVNIFilter(msg message, present bool) {
	d := rep.deviceOf(msg, present)
	for kind, entry := range msg.body.from(sizeofTunnelMsg).attributes {
		if d != nil && kind == vniFilterEntry {
			first := entry.attribute(vniFilterStart).vni()
			rep.devices.setVNIs(d, first, max(first, entry.attribute(vniFilterEnd).vni()), present)
			rep.noteChange(msg.link())
		}
	}
}

// deviceOf returns the device that a message's header names, or nil.
func (rep *replica) deviceOf(msg message, create bool) *device {
	if create {
		return rep.devices.ensure(msg.link())
	}
	return rep.devices.byIndex[msg.link()]
}

func (rep *replica) applyNetconf(msg message, present bool) {
	if !present {
		return
	}
	attributes := msg.body.from(sizeofNetconfMsg)
	index := attributes.attribute(netconfIndex).int()
	rep.changed |= ChangeLinks | ChangeRoutes
	if index == netconfAll {
		rep.devices.allChanged = true
		rep.devices.all.update(msg.body[0], attributes)
		for link := range rep.paths.byLink {
			rep.paths.linkChanged(link)
		}
	} else if d := rep.devices.ensure(index); d != nil {
		rep.noteChange(index)
		d.netconf.update(msg.body[0], attributes)
		rep.paths.linkChanged(index)
	}
}

func (rep *replica) applyAddress(msg message, present bool) {
	index := msg.link()
	a, tentative := parseAddress(msg.body)
	d := rep.deviceOf(msg, present)
	if d == nil || !a.prefix.IsValid() {
		return
	}
	if rep.devices.setAddress(index, d, a, present && !tentative) {
		rep.noteChange(index)
		rep.changed |= ChangeRoutes
	}
	addr := a.prefix.Addr()
	if present {
		if addr.Is4() && d.link.Up {
			rep.paths.revive(index)
		}
		return
	}
	rep.inferred = true
	flushed := rep.paths.flushedRoutes
	if _, table := rep.devices.vrf(index); !rep.devices.holds(table, addr) && rep.paths.sourceRemoved(table, addr) {
		rep.routes.ambiguous = true
	}
	if addr.Is4() && !d.hasIPv4() {
		rep.paths.strand(index)
	}
	rep.paths.orderMattered = rep.paths.orderMattered || rep.paths.flushedRoutes > flushed
}
