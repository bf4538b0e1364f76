package netlinkfib

import (
	"cmp"
	"net/netip"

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

func (k remoteKey) hasManyRemotes() bool { return k.mac.IsZero() || isGroupMAC(k.mac) }

// wireVNI is the VNI that a flood entry puts on the wire to a VTEP.
type wireVNI struct {
	vni  evpn.VNI
	vtep netip.Addr
}

// deviceVNI names a tunnel as a remoteKey does.
type deviceVNI struct {
	device int
	vni    evpn.VNI
}

func compareDeviceVNIs(a, b deviceVNI) int {
	return cmp.Or(a.device-b.device, cmp.Compare(a.vni, b.vni))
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
	return cmp.Or(a.vtep.Compare(b.vtep), cmp.Compare(a.vni, b.vni),
		cmp.Compare(a.port, b.port), cmp.Compare(a.via, b.via))
}

type remoteTable struct {
	quota
	byDevice  map[int]sortedMap[remoteKey, remoteEntry]
	vteps     counter[netip.Addr]
	groups    counter[uint32]
	perDevice counter[int]
	// overrides holds the flood entries that name a VNI of their own.
	overrides sortedMap[wireVNI, deviceVNI]
}

func (t *remoteTable) apply(n *neighborMessage, present bool) {
	key := remoteKey{n.sourceVNI, n.mac}
	entry := remoteEntry{
		vtep: n.addr, vni: n.vni, groupID: n.groupID, port: n.port, via: int32(n.via),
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
	if old := t.byDevice[device][key]; len(old) > 0 && !key.hasManyRemotes() {
		entry = old[0]
	}
	t.remove(device, key, entry)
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
	t.count(device, key, entry, true)
}

func (t *remoteTable) remove(device int, key remoteKey, like remoteEntry) {
	if entry, ok := t.byDevice[device].get(key, like, compareRemotes); ok {
		t.byDevice[device].remove(key, entry, compareRemotes)
		t.count(device, key, entry, false)
	}
}

func (t *remoteTable) count(device int, key remoteKey, entry remoteEntry, present bool) {
	if key.mac.IsZero() && entry.vni != 0 {
		t.overrides.set(wireVNI{entry.vni, entry.vtep}, deviceVNI{device, key.vni}, present, compareDeviceVNIs)
	}
	delta := sign(present)
	t.perDevice.add(device, delta)
	t.used += delta
	if entry.groupID != 0 {
		t.groups.add(entry.groupID, delta)
	} else if !entry.vtep.IsMulticast() && !entry.vtep.IsUnspecified() {
		t.vteps.add(entry.vtep, delta)
	}
}

func (t *remoteTable) removeDevice(device int) {
	for key, entries := range t.byDevice[device] {
		for _, entry := range entries {
			t.count(device, key, entry, false)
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
