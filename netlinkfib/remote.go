package netlinkfib

import (
	"cmp"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// Remote says to which VTEP a VXLAN device sends the frames for a MAC. Those
// for the zero MAC are the flood list.
type Remote struct {
	VNI    evpn.VNI
	MAC    evpn.MAC
	Device int
	// VTEP is invalid if the entry names a nexthop group that has no members.
	VTEP        netip.Addr
	RemoteVNI   evpn.VNI // the VNI on the wire: VNI, unless the entry overrides it
	Port        uint16   // the device's, unless the entry overrides it
	Via         int      // the link that the entry sends through, or 0
	NextHopID   uint32   // the group that VTEP is a member of, or 0
	Static      bool     // it does not age
	ExternLearn bool     // installed by a control plane
}

type remoteKey struct {
	vni evpn.VNI // 0 unless the device is external
	mac evpn.MAC
}

// remoteEntry is the stored form of a Remote, with its group unresolved.
type remoteEntry struct {
	vtep                netip.Addr
	vni                 evpn.VNI
	groupID             uint32
	via                 int32
	port                uint16
	static, externLearn bool
}

func compareRemotes(a, b remoteEntry) int {
	return cmp.Or(a.vtep.Compare(b.vtep), cmp.Compare(a.vni, b.vni), cmp.Compare(a.port, b.port), cmp.Compare(a.via, b.via))
}

type remoteTable struct {
	quota
	byDevice map[int]sortedMap[remoteKey, remoteEntry]
	vteps    counter[netip.Addr]
	groups   counter[uint32]
}

func (t *remoteTable) apply(n *neighborMessage, present bool) {
	key := remoteKey{n.sourceVNI, n.mac}
	entry := remoteEntry{
		vtep: n.addr, vni: n.vni, groupID: n.groupID, port: n.port,
		static:      n.state&(NeighborPermanent|NeighborNoARP) != 0,
		externLearn: n.flags&unix.NTF_EXT_LEARNED != 0,
	}
	if present {
		t.put(n.link, key, entry)
	} else {
		t.displace(n.link, key, entry)
	}
}

func (t *remoteTable) put(device int, key remoteKey, entry remoteEntry) {
	t.displace(device, key, entry)
	t.add(device, key, entry)
}

// displace removes the entry that another takes the place of. A unicast MAC has
// one remote, and its replacement comes with no deletion.
func (t *remoteTable) displace(device int, key remoteKey, entry remoteEntry) {
	if old := t.byDevice[device][key]; len(old) > 0 && !isGroupMAC(key.mac) && !key.mac.IsZero() {
		entry = old[0]
	}
	t.remove(device, key, entry)
}

// setFixedRemote shows the one destination of a Geneve device as its flood list.
func (t *remoteTable) setFixedRemote(device *Link) {
	t.removeDevice(device.Index)
	if device.VXLAN.Group.IsValid() {
		t.add(device.Index, remoteKey{}, remoteEntry{vtep: device.VXLAN.Group, static: true})
	}
}

// add inserts an entry that is not there.
func (t *remoteTable) add(device int, key remoteKey, entry remoteEntry) {
	if !t.admits() {
		return
	}
	if t.byDevice[device] == nil {
		t.byDevice[device] = sortedMap[remoteKey, remoteEntry]{}
	}
	t.byDevice[device].put(key, entry, compareRemotes)
	t.count(entry, 1)
}

func (t *remoteTable) remove(device int, key remoteKey, like remoteEntry) {
	if entry, ok := t.byDevice[device].get(key, like, compareRemotes); ok {
		t.byDevice[device].remove(key, entry, compareRemotes)
		t.count(entry, -1)
	}
}

func (t *remoteTable) count(entry remoteEntry, delta int) {
	t.used += delta
	if entry.groupID != 0 {
		t.groups.add(entry.groupID, delta)
	} else if !entry.vtep.IsMulticast() && !entry.vtep.IsUnspecified() {
		t.vteps.add(entry.vtep, delta)
	}
}

func (t *remoteTable) removeDevice(device int) {
	for _, entries := range t.byDevice[device] {
		for _, entry := range entries {
			t.count(entry, -1)
		}
	}
	delete(t.byDevice, device)
}

// removeGroup drops the entries that the kernel silently deletes with their group.
func (t *remoteTable) removeGroup(id uint32) {
	for device, table := range t.byDevice {
		if t.groups[id] == 0 {
			return
		}
		for key, entries := range table {
			if entries[0].groupID == id {
				t.remove(device, key, entries[0])
			}
		}
	}
}

func (s *State) remoteEntries(vni evpn.VNI, mac evpn.MAC) (*Link, remoteKey, []remoteEntry) {
	key := remoteKey{mac: mac}
	tunnel := s.Tunnel(vni)
	if tunnel == nil {
		return nil, key, nil
	}
	if tunnel.Device.VXLAN.External {
		key.vni = vni
	}
	return tunnel.Device, key, s.remotes.byDevice[tunnel.Device.Index][key]
}

func (e *remoteEntry) export(device *Link, key remoteKey) Remote {
	vni := cmp.Or(key.vni, device.VXLAN.VNI)
	return Remote{
		VNI: vni, MAC: key.mac, Device: device.Index, VTEP: e.vtep,
		RemoteVNI: cmp.Or(e.vni, vni), Port: cmp.Or(e.port, device.VXLAN.Port),
		Via: int(e.via), NextHopID: e.groupID, Static: e.static, ExternLearn: e.externLearn,
	}
}

// groupHops returns the members of the entry's group, if it has one.
func (s *State) groupHops(e *remoteEntry) []NextHop {
	if e.groupID == 0 {
		return nil
	}
	group, _ := s.NextHopObject(e.groupID)
	return group.NextHops
}

// AppendRemotes appends where frames for a MAC in a VNI are sent, one Remote
// for each member of a nexthop group. The zero MAC gives the flood list.
func (s *State) AppendRemotes(dst []Remote, vni evpn.VNI, mac evpn.MAC) []Remote {
	device, key, entries := s.remoteEntries(vni, mac)
	for i := 0; i < len(entries) && hasRoom(dst); i++ {
		dst = s.appendResolved(dst, device, key, &entries[i])
	}
	return dst
}

func (s *State) appendResolved(dst []Remote, device *Link, key remoteKey, entry *remoteEntry) []Remote {
	remote, hops := entry.export(device, key), s.groupHops(entry)
	if len(hops) == 0 {
		return append(dst, remote)
	}
	for i := 0; i < len(hops) && hasRoom(dst); i++ {
		remote.VTEP = hops[i].Gateway
		dst = append(dst, remote)
	}
	return dst
}

// Remote returns the entry that sends frames for a MAC in a VNI to a VTEP. With
// the zero MAC it tests the flood list, in logarithmic time.
func (s *State) Remote(vni evpn.VNI, mac evpn.MAC, vtep netip.Addr) (Remote, bool) {
	device, key, entries := s.remoteEntries(vni, mac)
	if len(entries) == 0 {
		return Remote{}, false
	}
	if i, found := slices.BinarySearchFunc(entries, vtep, func(e remoteEntry, vtep netip.Addr) int { return e.vtep.Compare(vtep) }); found {
		return entries[i].export(device, key), true
	}
	for _, hop := range s.groupHops(&entries[0]) {
		if hop.Gateway == vtep {
			remote := entries[0].export(device, key)
			remote.VTEP = vtep
			return remote, true
		}
	}
	return Remote{}, false
}

// IsVTEP reports whether a VXLAN FDB entry, an FDB nexthop or an "encap ip"
// next hop sends to addr.
func (s *State) IsVTEP(addr netip.Addr) bool {
	return s.remotes.vteps[addr] > 0 || s.objects.vteps[addr] > 0 || s.paths.vteps[addr] > 0
}
