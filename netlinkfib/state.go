package netlinkfib

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// State is the kernel's forwarding state. That of a [Mirror] must not be used
// after [Mirror.Read] has returned.
type State struct {
	topology  *topology
	devices   *deviceTable
	objects   *objectTable
	paths     *pathTable
	routes    *routeTable
	rules     ruleTable
	labels    *labelTable
	bridged   *bridgeTable
	remotes   *remoteTable
	neighbors *neighborTable

	generation uint64
	stale      bool
	unreadable bool // a dump held a message that could not be parsed

	// Only the writer uses the rest.
	changed  Change // since subscribers were last told
	inferred bool   // an event has implied changes that no dump has confirmed
	hops     []NextHop
}

func newState(limit int) *State {
	room := quota{limit: limit}
	s := &State{
		topology: &topology{},
		devices:  newDeviceTable(limit),
		objects: &objectTable{
			quota: room, byID: map[uint32]*object{}, byLink: setMap[int, *object]{},
			byMember: setMap[uint32, *object]{}, vteps: counter[netip.Addr]{},
		},
		bridged: &bridgeTable{quota: room, byMAC: sortedMap[evpn.MAC, bridgeEntry]{}},
		remotes: &remoteTable{
			quota: room, byDevice: map[int]sortedMap[remoteKey, remoteEntry]{},
			vteps: counter[netip.Addr]{}, groups: counter[uint32]{},
		},
		neighbors: &neighborTable{quota: room, byIP: sortedMap[netip.Addr, neighborEntry]{}},
	}
	s.paths = &pathTable{
		devices: s.devices, objects: s.objects, shared: map[string]*path{},
		byLink: setMap[int, *path]{}, bySource: setMap[netip.Addr, *path]{}, vteps: counter[netip.Addr]{},
	}
	s.routes = &routeTable{quota: room, paths: s.paths, twinned: map[netip.Prefix]bool{}}
	s.labels = &labelTable{quota: room, paths: s.paths, byLabel: map[evpn.Label]*path{}, popping: sortedMap[int, evpn.Label]{}}
	return s
}

// Generation returns a number that grows whenever the state may have changed.
func (s *State) Generation() uint64 { return s.generation }

// Stale reports whether the state may be out of date: events were lost or
// ambiguous and the new dump is not finished, or the mirror has stopped.
func (s *State) Stale() bool { return s.stale }

// Incomplete reports whether entries were left out, because a table reached
// [Options.MaxEntries] or a message was unreadable. What is absent from the
// state may then exist in the kernel.
func (s *State) Incomplete() bool {
	for _, q := range s.quotas() {
		if q.exceeded {
			return true
		}
	}
	return s.unreadable
}

func (s *State) quotas() [9]*quota {
	return [...]*quota{
		&s.devices.links, &s.devices.addresses, &s.devices.vnis, &s.objects.quota,
		&s.routes.quota, &s.labels.quota, &s.bridged.quota, &s.remotes.quota, &s.neighbors.quota,
	}
}

// crowded reports whether a table that refused entries would soon do so again.
func (s *State) crowded() bool {
	for _, q := range s.quotas() {
		if q.exceeded && q.used > q.limit-q.limit/10-1 {
			return true
		}
	}
	return false
}

// Sizes counts the entries of each table.
type Sizes struct {
	Links, Addresses, Tunnels      int
	FDBEntries, Remotes, Neighbors int
	Routes, NextHopObjects, Labels int
}

func (s *State) sizes() Sizes {
	return Sizes{
		Links: len(s.topology.links), Addresses: s.devices.addresses.used, Tunnels: len(s.topology.tunnels),
		FDBEntries: s.bridged.used, Remotes: s.remotes.used, Neighbors: s.neighbors.used,
		Routes:         s.routes.used - s.paths.flushedRoutes - s.objects.flushedRoutes,
		NextHopObjects: s.objects.used, Labels: s.labels.used,
	}
}
