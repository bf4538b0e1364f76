package netlinkfib

import (
	"context"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// maxJournal bounds the bytes of events kept during one dump.
	maxJournal = 64 << 20
	// loadAttempts bounds the dumps that Open takes of a kernel that keeps changing.
	loadAttempts = 2
)

// resync is a dump in progress. Meanwhile events go on changing the old state,
// and are kept to be replayed over the new.
type resync struct {
	full    bool
	journal []byte
	lossy   bool // events were lost since it began
	result  *dump
}

// record keeps events and reports whether there was room.
func (r *resync) record(events []byte) bool {
	if r.lossy {
		return true
	}
	if len(r.journal)+len(events) > maxJournal {
		return false
	}
	r.journal = append(r.journal, events...)
	return true
}

// load takes the first dump.
func (f *follower) load() error {
	f.outOfDate = true
	for attempt := 0; attempt < loadAttempts && f.outOfDate; attempt++ {
		f.full = true
		d := f.dumps.dump(context.Background(), f.beginResync(), f.options.MaxEntries)
		if d.err != nil {
			return d.err
		}
		for f.resync != nil {
			if err := f.step(&d); err != nil {
				return err
			}
		}
		// Events from before a loss must not be replayed over another dump.
		if !f.drained {
			break
		}
	}
	return nil
}

// beginResync starts the journal and returns what to dump. The event queue must
// have been emptied since the last loss.
func (f *follower) beginResync() []request {
	if f.cause != nil {
		f.update(func(*State) { *f.cause++ })
	}
	f.resync = &resync{full: f.full}
	f.due, f.cause, f.full = time.Time{}, nil, false
	if f.resync.full {
		return slices.Concat(routingRequests, neighborRequests)
	}
	return routingRequests
}

// finishResync brings the dump up to date and puts it in the old state's place.
func (f *follower) finishResync() {
	r, old := f.resync, f.state
	f.resync, f.lastDump = nil, time.Now()
	if r.result.err != nil {
		f.options.Logger.Warn("cannot read the kernel's tables", "error", r.result.err)
		old.inferred = false
		f.planRetry(r.full)
		return
	}
	if r.lossy && !r.full {
		f.planRetry(true)
		return
	}
	fresh := r.result.state
	fresh.inferred = false
	if fresh.applyAll(r.journal) != nil {
		fresh.unreadable = true
	}
	if !r.full {
		fresh.bridged, fresh.remotes, fresh.neighbors = old.bridged, old.remotes, old.neighbors
	}
	fresh.topology = newTopology(fresh.devices)
	doubtful := r.result.interrupted | r.result.split&deletions(r.journal)
	if doubtful&ChangeLinks != 0 && f.gapless && !fresh.hasLinksOf(old) {
		f.planRetry(r.full)
		return
	}
	if doubtful != 0 && f.gapless {
		fresh.carryOver(old, doubtful)
	}
	// A doubtful dump that adds nothing to the one before it agrees with it.
	if !r.lossy && (doubtful == 0 || f.gapless && fresh.sizes() == old.sizes()) {
		f.outOfDate, f.pause = false, 0
	}
	f.gapless = !r.lossy
	fresh.changed = 0
	f.update(func(*State) {
		fresh.generation, fresh.stale = old.generation, f.outOfDate || f.isClosed()
		*old = *fresh
	})
	f.subscribers.notify(ChangeAny)
	if doubtful != 0 || r.lossy {
		f.planRetry(doubtful&(ChangeFDB|ChangeNeighbors) != 0)
	} else {
		f.races = 0
	}
}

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
