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

// hasLinksOf reports whether rep lacks nothing that old knows about links.
func (rep *replica) hasLinksOf(old *replica) bool {
	for index, was := range old.devices.byIndex {
		is := rep.devices.byIndex[index]
		if was.link.Index != 0 && (is == nil || is.link.Index == 0 || is.netconf != was.netconf ||
			len(is.addresses) < len(was.addresses) || len(is.vlans) < len(was.vlans) || len(is.vnis) < len(was.vnis)) {
			return false
		}
	}
	return true
}

// carryOver copies from the old replica the entries that a dump may have skipped.
func (rep *replica) carryOver(old *replica, tables Change) {
	if tables&ChangeFDB != 0 {
		rep.carryOverFDB(old)
	}
	if tables&ChangeNeighbors != 0 {
		for ip, entries := range old.neighbors.byIP {
			for _, entry := range entries {
				rep.neighbors.put(ip, entry)
			}
		}
	}
	if tables&ChangeRoutes != 0 {
		rep.carryOverRoutes(old)
	}
}

func (rep *replica) carryOverFDB(old *replica) {
	for mac, entries := range old.bridged.byMAC {
		for _, entry := range entries {
			rep.bridged.put(mac, entry)
		}
	}
	for device, table := range old.remotes.byDevice {
		for key, entries := range table {
			for _, entry := range entries {
				if _, ok := rep.remotes.byDevice[device].get(key, entry, compareRemotes); !ok {
					rep.remotes.add(device, key, entry)
				}
			}
		}
	}
}

func (rep *replica) carryOverRoutes(old *replica) {
	for id, o := range old.objects.byID {
		if known := rep.objects.byID[id]; o.defined && (known == nil || !known.defined) {
			rep.objects.put(o.NextHopObject)
		}
	}
	for prefix, entries := range old.routes.trie.All6() {
		for _, entry := range entries {
			if p := entry.path; !p.isFlushed() && !rep.routes.has(prefix, entry) {
				rep.routes.apply(&routeMessage{
					pathAttributes: p.pathAttributes, hops: p.hops,
					prefix: prefix, table: entry.table, metric: entry.metric,
				}, unix.NLM_F_APPEND, true)
			}
		}
	}
}
