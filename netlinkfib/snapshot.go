package netlinkfib

import (
	"bytes"
	"cmp"
	"slices"
)

// snapshot copies a table while only the writer is held up, never a query. It
// sorts the copy, stably and by position since entries are large, with no lock held.
func snapshot[T any](m *Mirror, collect func(*State) []T, compare func(a, b *T) int) []T {
	var table []T
	m.lock.slowReaders.Add(1)
	m.readMirrored(func(s *State) { table = collect(s) })
	m.lock.slowReaders.Add(-1)
	order := make([]int, len(table))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(compare(&table[a], &table[b]), a-b) })
	sorted := make([]T, len(table))
	for i, position := range order {
		sorted[i] = table[position]
	}
	return sorted
}

// Routes returns a copy of all routes, by table, prefix and preference. Like
// the other copies, it never holds up queries.
func (m *Mirror) Routes() []Route {
	return snapshot(m, func(s *State) []Route {
		return slices.AppendSeq(make([]Route, 0, s.routing.routes.used), s.AllRoutes())
	}, func(a, b *Route) int {
		if a.Table != b.Table {
			return cmp.Compare(a.Table, b.Table)
		}
		return a.Prefix.Compare(b.Prefix)
	})
}

// FDBEntries returns a copy of the bridge entries that the kernel consults, by
// bridge, VLAN and MAC.
func (m *Mirror) FDBEntries() []FDBEntry {
	return snapshot(m, func(s *State) []FDBEntry {
		entries := make([]FDBEntry, 0, s.fdb.bridged.used)
		for mac := range s.fdb.bridged.byMAC {
			entries = s.AppendFDBEntries(entries, mac)
		}
		return entries
	}, func(a, b *FDBEntry) int {
		return cmp.Or(a.Bridge-b.Bridge, cmp.Compare(a.VLAN, b.VLAN), bytes.Compare(a.MAC[:], b.MAC[:]))
	})
}

// Remotes returns a copy of all VXLAN remotes, groups resolved, by VNI, MAC and VTEP.
func (m *Mirror) Remotes() []Remote {
	return snapshot(m, func(s *State) []Remote {
		remotes := make([]Remote, 0, s.sizes().Remotes)
		add := func(device *Link, key remoteKey, entries []remoteEntry) {
			for i := range entries {
				remotes = slices.Grow(remotes, max(1, len(s.groupHops(&entries[i]))))
				remotes = s.appendResolved(remotes, device, key, &entries[i])
			}
		}
		for _, device := range s.topology.links.peek() {
			if device.Kind != KindVXLAN {
				add(device, remoteKey{}, s.entriesOf(device, remoteKey{}))
				continue
			}
			for _, table := range s.remoteTables() {
				for key, entries := range table.byDevice[device.Index] {
					add(device, key, entries)
				}
			}
		}
		return remotes
	}, func(a, b *Remote) int {
		if order := cmp.Or(cmp.Compare(a.VNI, b.VNI), bytes.Compare(a.MAC[:], b.MAC[:])); order != 0 {
			return order
		}
		return cmp.Or(a.VTEP.Compare(b.VTEP), a.Device-b.Device)
	})
}

// Neighbors returns a copy of all neighbours, by link and address.
func (m *Mirror) Neighbors() []Neighbor {
	return snapshot(m, func(s *State) []Neighbor {
		return slices.AppendSeq(make([]Neighbor, 0, s.arp.neighbors.used), s.AllNeighbors())
	}, func(a, b *Neighbor) int { return cmp.Or(a.Link-b.Link, a.IP.Compare(b.IP)) })
}

// NextHopObjects returns a copy of all nexthop objects, by ID.
func (m *Mirror) NextHopObjects() []NextHopObject {
	return snapshot(m, func(s *State) []NextHopObject {
		objects := make([]NextHopObject, 0, s.routing.objects.used)
		for _, o := range s.routing.objects.byID {
			if o.defined {
				objects = append(objects, o.NextHopObject)
			}
		}
		return objects
	}, func(a, b *NextHopObject) int { return cmp.Compare(a.ID, b.ID) })
}

// LabelRoutes returns a copy of the MPLS table, by label.
func (m *Mirror) LabelRoutes() []LabelRoute {
	return snapshot(m, func(s *State) []LabelRoute {
		routes := make([]LabelRoute, 0, s.routing.labels.used)
		for label := range s.routing.labels.byLabel {
			if route, ok := s.LabelRoute(label); ok {
				routes = append(routes, route)
			}
		}
		return routes
	}, func(a, b *LabelRoute) int { return cmp.Compare(a.Label, b.Label) })
}
