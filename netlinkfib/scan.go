package netlinkfib

import "iter"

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
