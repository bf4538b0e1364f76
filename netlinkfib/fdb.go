package netlinkfib

import (
	"cmp"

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
		Sticky:      e.flags&ntfSticky != 0,
		ExternLearn: e.flags&unix.NTF_EXT_LEARNED != 0,
	}
}

func storedFDBEntry(e FDBEntry) bridgeEntry {
	return bridgeEntry{
		bridge: int32(e.Bridge), port: int32(e.Port), vlan: e.VLAN,
		state: flagIf(e.Local, unix.NUD_PERMANENT) | flagIf(e.Static, unix.NUD_NOARP),
		flags: flagIf(e.Sticky, ntfSticky) | flagIf(e.ExternLearn, unix.NTF_EXT_LEARNED),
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
}

func (t *bridgeTable) apply(n *neighborMessage, present bool) {
	entry := bridgeEntry{
		bridge: int32(n.master), port: int32(n.link), vlan: n.vlan,
		state: uint8(n.state) & (unix.NUD_PERMANENT | unix.NUD_NOARP), flags: n.flags,
	}
	if present {
		t.put(n.mac, entry)
	} else if t.byMAC.remove(n.mac, entry, compareBridgeEntries) {
		t.used--
	}
}

func (t *bridgeTable) put(mac evpn.MAC, entry bridgeEntry) {
	if _, known := t.byMAC.get(mac, entry, compareBridgeEntries); !known && !t.admits() {
		return
	}
	if t.byMAC.put(mac, entry, compareBridgeEntries) {
		t.used++
	}
}

// FDBEntry returns a bridge's entry for a MAC. The VLAN is ignored if the
// bridge does not filter.
func (s *State) FDBEntry(bridge int, vlan uint16, mac evpn.MAC) (FDBEntry, bool) {
	like := bridgeEntry{bridge: int32(bridge), vlan: s.effectiveVLAN(bridge, vlan)}
	entry, ok := s.bridged.byMAC.get(mac, like, compareBridgeEntries)
	if !ok && like.vlan != 0 {
		like.vlan = 0
		entry, ok = s.bridged.byMAC.get(mac, like, compareBridgeEntries)
		ok = ok && s.consults(entry)
	}
	if !ok {
		return FDBEntry{}, false
	}
	return entry.export(mac), true
}

// AppendFDBEntries appends the entries for a MAC in all bridges and VLANs. It
// leaves out the copies that the kernel keeps but never consults: those with a
// VLAN in a bridge that does not filter, and those without in one that does.
func (s *State) AppendFDBEntries(dst []FDBEntry, mac evpn.MAC) []FDBEntry {
	for _, entry := range s.bridged.byMAC[mac] {
		if !hasRoom(dst) {
			break
		}
		if s.consults(entry) {
			dst = append(dst, entry.export(mac))
		}
	}
	return dst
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
