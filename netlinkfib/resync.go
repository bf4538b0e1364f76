package netlinkfib

import "time"

// maxJournal bounds the bytes of events kept during one dump.
const maxJournal = 64 << 20

// resync is a dump in progress. Meanwhile events go on changing the old replica,
// and are kept to be replayed over the new.
type resync struct {
	began        time.Time
	fdbDeletions uint64 // the mirror's count when it began
	journal      []byte
	lossy        bool // events were lost since it began
	result       *dump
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

// beginResync starts the journal and returns the dump to fill. The event queue
// must have been emptied since the last loss.
func (f *follower) beginResync() *dump {
	f.update(func(*State) {
		if f.cause != nil {
			*f.cause++
		}
		f.replica.routes.ambiguous = false
		f.replica.paths.orderMattered = false
	})
	f.resync = &resync{began: time.Now(), fdbDeletions: f.mirror.fdbDeletions.Load()}
	f.due = time.Time{}
	f.cause = nil
	return &dump{stream: f.stream, replica: newReplica(f.mirror.options.MaxEntries)}
}

// finishResync brings the dump up to date and puts it in the old replica's place.
func (f *follower) finishResync() {
	r := f.resync
	f.resync = nil
	f.lastDump = time.Now()
	f.lastDumpTook = time.Since(r.began)
	if r.result.err != nil {
		f.mirror.options.Logger.Warn("cannot read the kernel's tables", "error", r.result.err)
		f.planRetry(maxRetryPause)
		return
	}
	old := f.replica
	fresh := r.result.replica
	fresh.replay(f.stream, r.journal, old)
	doubtful := r.result.interrupted | r.result.split&f.deletionsDuring(r)
	worse := fresh.routes.ambiguous && !f.outOfDate ||
		doubtful&ChangeLinks != 0 && f.gapless && !fresh.hasLinksOf(old)
	if worse {
		old.inferred = false
		f.planRetry(f.busyPause())
		return
	}
	if f.gapless {
		fresh.carryOver(old, doubtful)
	}
	fresh.removeUnknownObjects()
	// A doubtful dump that adds nothing to the one before it agrees with it.
	agreed := doubtful == 0 || f.gapless && fresh.sizes() == old.sizes()
	if agreed && !r.lossy && !fresh.routes.ambiguous {
		f.outOfDate = false
		f.pause = 0
	}
	f.gapless = !r.lossy
	f.install(fresh)
	if doubtful != 0 || f.outOfDate {
		f.planRetry(f.busyPause())
	} else {
		f.races = 0
	}
}

// deletionsDuring returns the tables whose dump may have skipped entries.
func (f *follower) deletionsDuring(r *resync) Change {
	tables := deletions(r.journal)
	// Flood lists are dumped among the other entries of the FDB.
	if f.stream.id == floodStream && f.mirror.fdbDeletions.Load() != r.fdbDeletions {
		tables |= ChangeFDB
	}
	return tables
}

func (f *follower) install(fresh *replica) {
	if f.stream.id == fdbStream {
		fresh.bridged.logChangesSince(f.replica.bridged)
	}
	fresh.changed = ChangeAny
	f.replica = fresh
	switch f.stream.id {
	case routeStream:
		f.update(func(s *State) { s.routing = fresh })
	case neighborStream:
		f.update(func(s *State) { s.arp = fresh })
	case fdbStream:
		f.update(func(s *State) { s.fdb = fresh })
	case floodStream:
		f.update(func(s *State) { s.floods = fresh })
	default: // links take effect as they are published
	}
	f.publish()
}

// replay applies the events that came during the dump of rep. The dump may show
// the entries that an event depends on at a later time than the event's, and
// only another dump can tell whether that did harm. The live replica, which saw
// the same events at their own time, knows of such events too.
func (rep *replica) replay(stream *stream, events []byte, live *replica) {
	rep.inferred = false
	if rep.applyAll(stream, events) != nil {
		rep.unreadable = true
	}
	rep.inferred = rep.inferred || rep.routes.replaced
	rep.routes.ambiguous = rep.routes.ambiguous || rep.paths.orderMattered ||
		live.routes.ambiguous || live.paths.orderMattered
}
