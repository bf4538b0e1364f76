package netlinkfib

import (
	"cmp"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// Neighbor is an ARP or ND entry. Entries still being resolved are not mirrored.
type Neighbor struct {
	IP          netip.Addr
	Link        int
	MAC         evpn.MAC // zero if State is NeighborFailed
	State       NeighborState
	ExternLearn bool // installed by a control plane
	Router      bool
}

// NeighborState is a state of RFC 4861 section 7.3.2, or one of Linux's own.
// The kernel does not announce every step among reachable, stale, delay and probe.
type NeighborState uint16

// The states, numbered as in the kernel.
const (
	NeighborReachable NeighborState = unix.NUD_REACHABLE
	NeighborStale     NeighborState = unix.NUD_STALE
	NeighborDelay     NeighborState = unix.NUD_DELAY
	NeighborProbe     NeighborState = unix.NUD_PROBE
	NeighborFailed    NeighborState = unix.NUD_FAILED
	NeighborNoARP     NeighborState = unix.NUD_NOARP
	NeighborPermanent NeighborState = unix.NUD_PERMANENT
)

// Valid reports whether the kernel sends to the entry's MAC in this state.
func (s NeighborState) Valid() bool {
	return s&(NeighborReachable|NeighborStale|NeighborDelay|NeighborProbe|NeighborNoARP|NeighborPermanent) != 0
}

var neighborStateNames = map[NeighborState]string{
	NeighborReachable: "reachable", NeighborStale: "stale", NeighborDelay: "delay", NeighborProbe: "probe",
	NeighborFailed: "failed", NeighborNoARP: "noarp", NeighborPermanent: "permanent",
}

// String returns the name that ip-neighbour(8) takes.
func (s NeighborState) String() string { return cmp.Or(neighborStateNames[s], "none") }

// neighborEntry is the stored form of a Neighbor.
type neighborEntry struct {
	link  int32
	state NeighborState
	mac   evpn.MAC
	flags uint8
}

func compareNeighbors(a, b neighborEntry) int { return cmp.Compare(a.link, b.link) }

func (e neighborEntry) export(ip netip.Addr) Neighbor {
	return Neighbor{
		IP: ip, Link: int(e.link), MAC: e.mac, State: e.state,
		ExternLearn: e.flags&unix.NTF_EXT_LEARNED != 0, Router: e.flags&unix.NTF_ROUTER != 0,
	}
}

func storedNeighbor(n Neighbor) neighborEntry {
	flags := flagIf(n.ExternLearn, unix.NTF_EXT_LEARNED) | flagIf(n.Router, unix.NTF_ROUTER)
	return neighborEntry{link: int32(n.Link), state: n.State, mac: n.MAC, flags: flags}
}

type neighborTable struct {
	quota
	byIP sortedMap[netip.Addr, neighborEntry]
}

func (t *neighborTable) apply(n *neighborMessage, present bool) {
	if n.flags&unix.NTF_PROXY != 0 || !n.addr.IsValid() {
		return
	}
	// The kernel makes entries for groups and the loopback without an event.
	implicit := n.state == NeighborNoARP && (n.mac.IsZero() || isGroupMAC(n.mac) || n.addr.IsUnspecified())
	entry := neighborEntry{link: int32(n.link), state: n.state, mac: n.mac, flags: n.flags}
	if present && !implicit && (n.state.Valid() || n.state == NeighborFailed) {
		t.put(n.addr, entry)
	} else if t.byIP.remove(n.addr, entry, compareNeighbors) {
		t.used--
	}
}

func (t *neighborTable) put(ip netip.Addr, entry neighborEntry) {
	if _, known := t.byIP.get(ip, entry, compareNeighbors); !known && !t.admits() {
		return
	}
	if t.byIP.put(ip, entry, compareNeighbors) {
		t.used++
	}
}

// Neighbor returns the entry for an address on a link.
func (s *State) Neighbor(link int, ip netip.Addr) (Neighbor, bool) {
	entry, ok := s.withNeighbor(link, ip).neighbors.byIP.get(ip, neighborEntry{link: int32(link)}, compareNeighbors)
	if !ok {
		return Neighbor{}, false
	}
	return entry.export(ip), true
}

// AppendNeighbors appends the entries for an address on all links.
func (s *State) AppendNeighbors(dst []Neighbor, ip netip.Addr) []Neighbor {
	start := len(dst)
	entries := s.arp.neighbors.byIP[ip]
	for i := 0; i < len(entries) && hasRoom(dst); i++ {
		dst = append(dst, entries[i].export(ip))
	}
	return confirm(s, neighborStream, dst, start, func(n Neighbor) (Neighbor, bool) { return s.Neighbor(n.Link, ip) })
}
