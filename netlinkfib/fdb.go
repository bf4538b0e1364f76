package netlinkfib

import (
	"cmp"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// FDBEntry says on which port a bridge has a MAC. The Port of a Local entry only
// says whose address it is, and the kernel may change that without an event.
type FDBEntry struct {
	MAC         evpn.MAC
	VLAN        uint16 // 0 if the bridge does not filter VLANs
	Bridge      int
	Port        int  // the bridge itself for its own addresses
	Local       bool // frames go to this host, not out of Port ("permanent")
	Static      bool
	Sticky      bool
	ExternLearn bool // installed by a control plane
}

// bridgeEntry is the stored form of an FDBEntry.
type bridgeEntry struct {
	bridge, port int32
	vlan         uint16
	state, flags uint8
}

func compareBridgeEntries(a, b bridgeEntry) int {
	return cmp.Or(cmp.Compare(a.bridge, b.bridge), cmp.Compare(a.vlan, b.vlan))
}

func (e bridgeEntry) export(mac evpn.MAC) FDBEntry {
	return FDBEntry{
		MAC: mac, VLAN: e.vlan, Bridge: int(e.bridge), Port: int(e.port),
		Local:       e.state&unix.NUD_PERMANENT != 0,
		Static:      e.state&unix.NUD_NOARP != 0,
		Sticky:      e.flags&netlink.NTF_STICKY != 0,
		ExternLearn: e.flags&unix.NTF_EXT_LEARNED != 0,
	}
}

func storedFDBEntry(e FDBEntry) bridgeEntry {
	return bridgeEntry{
		bridge: int32(e.Bridge), port: int32(e.Port), vlan: e.VLAN,
		state: flagIf(e.Local, unix.NUD_PERMANENT) | flagIf(e.Static, unix.NUD_NOARP),
		flags: flagIf(e.Sticky, netlink.NTF_STICKY) | flagIf(e.ExternLearn, unix.NTF_EXT_LEARNED),
	}
}

func flagIf(set bool, flag uint8) uint8 {
	if set {
		return flag
	}
	return 0
}

type bridgeTable struct {
	quota
	byMAC sortedMap[evpn.MAC, bridgeEntry]
	// changes are those not yet published, once the table is logging them.
	changes []fdbChange
	logging bool
}

func (t *bridgeTable) apply(n *neighborMessage, present bool) {
	entry := bridgeEntry{
		bridge: int32(n.master), port: int32(n.link), vlan: n.vlan,
		state: uint8(n.state) & (unix.NUD_PERMANENT | unix.NUD_NOARP), flags: n.flags,
	}
	if present {
		t.put(n.mac, entry)
	} else if old, known := t.byMAC.get(n.mac, entry, compareBridgeEntries); known {
		t.byMAC.remove(n.mac, entry, compareBridgeEntries)
		t.log(fdbChange{before: old.export(n.mac)})
		t.used--
	}
}

func (t *bridgeTable) put(mac evpn.MAC, entry bridgeEntry) {
	before, known := t.get(mac, entry)
	if !known && !t.admits() {
		return
	}
	if t.byMAC.put(mac, entry, compareBridgeEntries) {
		t.used++
	}
	t.log(fdbChange{before, entry.export(mac)})
}

func (t *bridgeTable) get(mac evpn.MAC, like bridgeEntry) (FDBEntry, bool) {
	entry, ok := t.byMAC.get(mac, like, compareBridgeEntries)
	if !ok {
		return FDBEntry{}, false
	}
	return entry.export(mac), true
}

func (t *bridgeTable) log(change fdbChange) {
	if t.logging && change.before != change.after {
		t.changes = append(t.changes, change)
	}
}

func (t *bridgeTable) takeChanges() []fdbChange {
	changes := t.changes
	t.changes = nil
	return changes
}

// logChangesSince starts the log of a dumped table with how it differs from the last, if there was one.
func (t *bridgeTable) logChangesSince(old *bridgeTable) {
	t.logging = true
	if !old.logging {
		return
	}
	t.changes = old.takeChanges()
	for mac, entries := range old.byMAC {
		for _, entry := range entries {
			after, _ := t.get(mac, entry)
			t.log(fdbChange{entry.export(mac), after})
		}
	}
	for mac, entries := range t.byMAC {
		for _, entry := range entries {
			if _, known := old.get(mac, entry); !known {
				t.log(fdbChange{after: entry.export(mac)})
			}
		}
	}
}

// FDBEntry returns a bridge's entry for a MAC. The VLAN is ignored if the
// bridge does not filter.
func (s *State) FDBEntry(bridge int, vlan uint16, mac evpn.MAC) (FDBEntry, bool) {
	vlan = s.effectiveVLAN(bridge, vlan)
	entry, ok := s.exactFDBEntry(bridge, vlan, mac)
	if ok || vlan == 0 || !s.Link(bridge).Bridge.LocalVLAN0 {
		return entry, ok
	}
	if own, _ := s.exactFDBEntry(bridge, 0, mac); own.Local {
		return own, true
	}
	return FDBEntry{}, false
}

func (s *State) exactFDBEntry(bridge int, vlan uint16, mac evpn.MAC) (FDBEntry, bool) {
	return s.withBridgeEntry(bridge, vlan, mac).bridged.get(mac, bridgeEntry{bridge: int32(bridge), vlan: vlan})
}

// AppendFDBEntries appends the entries for a MAC in all bridges and VLANs. It
// leaves out the copies that the kernel keeps but never consults: those with a
// VLAN in a bridge that does not filter, and those without in one that does.
func (s *State) AppendFDBEntries(dst []FDBEntry, mac evpn.MAC) []FDBEntry {
	start := len(dst)
	for _, entry := range s.fdb.bridged.byMAC[mac] {
		if !hasRoom(dst) {
			break
		}
		if s.consults(entry) {
			dst = append(dst, entry.export(mac))
		}
	}
	lookUp := func(e FDBEntry) (FDBEntry, bool) { return s.exactFDBEntry(e.Bridge, e.VLAN, mac) }
	return confirm(s, fdbStream, dst, start, lookUp)
}

// consults reports whether the kernel's lookups can find an entry.
func (s *State) consults(entry bridgeEntry) bool {
	link := s.Link(int(entry.bridge))
	if link == nil {
		return false
	}
	inAllVLANs := link.Bridge.LocalVLAN0 && entry.vlan == 0 && entry.state&unix.NUD_PERMANENT != 0
	return inAllVLANs || link.Bridge.VLANFiltering == (entry.vlan != 0)
}
