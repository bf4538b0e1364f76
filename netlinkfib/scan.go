package netlinkfib

import (
	"iter"
	"net/netip"
	"slices"
)

// scan marks an iteration over a whole table of a stream, which holds up no query.
func scan[T any](s *State, stream streamSet, all iter.Seq[T]) iter.Seq[T] {
	return func(yield func(T) bool) {
		s.relyOn(stream)
		if s.lock != nil {
			s.lock.slowReaders.Add(1)
			defer s.lock.slowReaders.Add(-1)
		}
		all(yield)
	}
}

// AllRoutes yields the routes of all tables without copying them. Those for one
// prefix come together, by table and in the kernel's order of preference.
func (s *State) AllRoutes() iter.Seq[Route] {
	return scan(s, routeStream, func(yield func(Route) bool) {
		for prefix, entries := range s.routing.routes.trie.All() {
			for i := range entries {
				if !entries[i].path.isFlushed() && !yield(entries[i].export(prefix)) {
					return
				}
			}
		}
	})
}

// AllNeighbors yields all neighbours without copying them, in no order.
func (s *State) AllNeighbors() iter.Seq[Neighbor] {
	return scan(s, neighborStream, func(yield func(Neighbor) bool) {
		for ip, entries := range s.arp.neighbors.byIP {
			for _, entry := range entries {
				if !yield(entry.export(ip)) {
					return
				}
			}
		}
	})
}

// IsGateway reports whether any route or label has a next hop with this address. It may scan the tables.
func (s *State) IsGateway(addr netip.Addr) bool {
	isVia := func(hop NextHop) bool { return hop.Gateway == addr }
	for label := range s.routing.labels.byLabel {
		if route, ok := s.LabelRoute(label); ok && slices.ContainsFunc(route.NextHops, isVia) {
			return true
		}
	}
	for route := range s.AllRoutes() {
		if slices.ContainsFunc(route.NextHops, isVia) {
			return true
		}
	}
	return false
}
