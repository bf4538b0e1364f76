package netlinkfib

import (
	"iter"
	"net/netip"
	"slices"
)

// Route returns the route that the kernel prefers for exactly this prefix in a
// table: the one with the lowest metric that is not dead, or else the first dead one.
func (s *State) Route(table uint32, prefix netip.Prefix) (Route, bool) {
	prefix = prefix.Masked()
	if entry := preferred(s.routesFor(table, prefix)); entry != nil {
		return entry.export(prefix), true
	}
	return Route{}, false
}

func (s *State) routesFor(table uint32, prefix netip.Prefix) []routeEntry {
	entries, _ := s.withRoutes(table, prefix).routes.trie.Get(prefix)
	return inTable(entries, table)
}

// LongestMatch returns the route that the kernel would use for an address in a
// table. Like the kernel, it passes over routes whose next hops are all dead.
func (s *State) LongestMatch(table uint32, addr netip.Addr) (Route, bool) {
	return s.withRoutes(table, netip.PrefixFrom(addr, addr.BitLen())).routes.longestMatch(table, addr)
}

func (t *routeTable) longestMatch(table uint32, addr netip.Addr) (Route, bool) {
	for prefix, entries := range t.covering(addr) {
		if entry := preferred(inTable(entries, table)); entry != nil && !entry.path.dead() {
			return entry.export(prefix), true
		}
	}
	return Route{}, false
}

// AppendRoutes appends all routes for exactly this prefix in a table, in the
// kernel's order of preference.
func (s *State) AppendRoutes(dst []Route, table uint32, prefix netip.Prefix) []Route {
	prefix = prefix.Masked()
	for _, entry := range s.routesFor(table, prefix) {
		if hasRoom(dst) && !entry.path.isFlushed() {
			dst = append(dst, entry.export(prefix))
		}
	}
	return dst
}

// AppendHolders appends, for each table that holds exactly this prefix, what
// [State.Route] returns. It visits no other table.
func (s *State) AppendHolders(dst []Route, prefix netip.Prefix) []Route {
	start := len(dst)
	prefix = prefix.Masked()
	entries, _ := s.routing.routes.trie.Get(prefix)
	for len(entries) > 0 && hasRoom(dst) {
		same := leadingTable(entries)
		if entry := preferred(same); entry != nil {
			dst = append(dst, entry.export(prefix))
		}
		entries = entries[len(same):]
	}
	return confirm(s, routeStream, dst, start, func(r Route) (Route, bool) { return s.Route(r.Table, prefix) })
}

// AppendCovering appends, for each table that covers an address, what
// [State.LongestMatch] returns, longest prefixes first. It visits no other table.
func (s *State) AppendCovering(dst []Route, addr netip.Addr) []Route {
	start := len(dst)
	for prefix, entries := range s.routing.routes.covering(addr) {
		longer := dst[start:]
		for len(entries) > 0 && hasRoom(dst) {
			same := leadingTable(entries)
			if entry := preferred(same); entry != nil && !entry.path.dead() && !hasTable(longer, entry.table) {
				dst = append(dst, entry.export(prefix))
			}
			entries = entries[len(same):]
		}
		if !hasRoom(dst) {
			break
		}
	}
	return confirm(s, routeStream, dst, start, func(r Route) (Route, bool) { return s.LongestMatch(r.Table, addr) })
}

func hasTable(routes []Route, table uint32) bool {
	for i := range routes {
		if routes[i].Table == table {
			return true
		}
	}
	return false
}

// covering yields the prefixes that cover addr in any table, longest first.
func (t *routeTable) covering(addr netip.Addr) iter.Seq2[netip.Prefix, []routeEntry] {
	return func(yield func(netip.Prefix, []routeEntry) bool) {
		for bits := addr.BitLen(); ; {
			prefix, entries, found := t.trie.LookupPrefixLPM(netip.PrefixFrom(addr, bits))
			if !found || !yield(prefix, entries) {
				return
			}
			bits = prefix.Bits() - 1
		}
	}
}

func inTable(entries []routeEntry, table uint32) []routeEntry {
	i, _ := slices.BinarySearchFunc(entries, routeEntry{table: table}, compareRoutes)
	if i == len(entries) || entries[i].table != table {
		return nil
	}
	return leadingTable(entries[i:])
}

// leadingTable returns the entries that share the table of the first.
func leadingTable(entries []routeEntry) []routeEntry {
	n := 1
	for n < len(entries) && entries[n].table == entries[0].table {
		n++
	}
	return entries[:n]
}

func preferred(entries []routeEntry) (best *routeEntry) {
	for i := range entries {
		entry := &entries[i]
		switch {
		case entry.path.isFlushed():
		case !entry.path.dead():
			return entry
		case best == nil:
			best = entry
		}
	}
	return best
}

func (e *routeEntry) export(prefix netip.Prefix) Route {
	p := e.path
	route := Route{
		Prefix: prefix, Table: e.table, Metric: e.metric,
		Type: p.kind, Protocol: p.protocol, NextHopID: p.objectID, Source: p.source, MTU: int(p.mtu),
		NextHops: p.hops,
	}
	switch {
	case p.object == nil || p.kind.discards():
	case p.object.Blackhole:
		route.Type = RouteBlackhole
	default:
		route.NextHops = p.object.NextHops
	}
	return route
}
