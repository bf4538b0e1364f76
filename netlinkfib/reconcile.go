package netlinkfib

import "golang.org/x/sys/unix"

// The kernel resumes a dump by position, so a deletion between two datagrams
// makes it skip an entry that has not changed, often without saying so.

// deletions returns the tables from which a run of events removes entries in a
// way that can make a dump skip others. IPv4 routes and labels are dumped by
// key, so they are safe.
func deletions(events []byte) (tables Change) {
	for len(events) > 0 {
		msg, rest, err := nextMessage(events)
		if err != nil {
			break
		}
		switch family := msg.body.uint8(); {
		case msg.kind == unix.RTM_DELLINK:
			tables |= ChangeLinks | ChangeFDB
		case msg.kind == unix.RTM_DELADDR || msg.kind == unix.RTM_DELVLAN || msg.kind == unix.RTM_DELTUNNEL:
			tables |= ChangeLinks
		case msg.kind == unix.RTM_DELROUTE && family == unix.AF_INET6:
			tables |= ChangeRoutes
		case msg.kind == unix.RTM_DELNEXTHOP:
			tables |= ChangeRoutes | ChangeFDB
		case msg.kind == unix.RTM_DELNEIGH && family == unix.AF_BRIDGE:
			tables |= ChangeFDB
		case msg.kind == unix.RTM_DELNEIGH:
			tables |= ChangeNeighbors
		}
		events = rest
	}
	return tables
}

// hasLinksOf reports whether s lacks nothing that old knows about links.
func (s *State) hasLinksOf(old *State) bool {
	for index, was := range old.devices.byIndex {
		is := s.devices.byIndex[index]
		if was.link.Index != 0 && (is == nil || is.link.Index == 0 || is.netconf != was.netconf ||
			len(is.addresses) < len(was.addresses) || len(is.vlans) < len(was.vlans) || len(is.vnis) < len(was.vnis)) {
			return false
		}
	}
	return true
}

// carryOver copies from the old state the entries that a dump may have skipped.
func (s *State) carryOver(old *State, tables Change) {
	if tables&ChangeFDB != 0 && s.bridged != old.bridged {
		s.carryOverFDB(old)
	}
	if tables&ChangeNeighbors != 0 && s.neighbors != old.neighbors {
		for ip, entries := range old.neighbors.byIP {
			for _, entry := range entries {
				s.neighbors.put(ip, entry)
			}
		}
	}
	if tables&ChangeRoutes != 0 {
		s.carryOverRoutes(old)
	}
}

func (s *State) carryOverFDB(old *State) {
	for mac, entries := range old.bridged.byMAC {
		for _, entry := range entries {
			s.bridged.put(mac, entry)
		}
	}
	for device, table := range old.remotes.byDevice {
		for key, entries := range table {
			for _, entry := range entries {
				if _, ok := s.remotes.byDevice[device].get(key, entry, compareRemotes); !ok {
					s.remotes.add(device, key, entry)
				}
			}
		}
	}
}

func (s *State) carryOverRoutes(old *State) {
	for id, o := range old.objects.byID {
		if _, ok := s.NextHopObject(id); !ok && o.defined {
			s.objects.put(o.NextHopObject)
		}
	}
	for prefix, entries := range old.routes.trie.All6() {
		for _, entry := range entries {
			if p := entry.path; !p.isFlushed() && !s.routes.has(prefix, entry) {
				s.routes.apply(&routeMessage{
					pathAttributes: p.pathAttributes, prefix: prefix, table: entry.table, metric: entry.metric, hops: p.hops,
				}, unix.NLM_F_APPEND, true)
			}
		}
	}
}
