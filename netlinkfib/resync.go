package netlinkfib

import (
	"context"
	"slices"
	"time"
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
	began   time.Time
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
	f.resync = &resync{full: f.full, began: time.Now()}
	f.state.routes.ambiguous, f.state.paths.orderMattered = false, false
	f.due, f.cause, f.full = time.Time{}, nil, false
	if f.resync.full {
		return slices.Concat(routingRequests, neighborRequests)
	}
	return routingRequests
}

// finishResync brings the dump up to date and puts it in the old state's place.
func (f *follower) finishResync() {
	r, old := f.resync, f.state
	f.resync, f.lastDump, f.lastDumpTook = nil, time.Now(), time.Since(r.began)
	if r.result.err != nil {
		f.options.Logger.Warn("cannot read the kernel's tables", "error", r.result.err)
		f.discard(r)
		return
	}
	fresh := r.result.state
	fresh.replay(r.journal, old)
	doubtful := r.result.interrupted | r.result.split&deletions(r.journal)
	worse := r.lossy && !r.full ||
		fresh.routes.ambiguous && !f.outOfDate ||
		doubtful&ChangeLinks != 0 && f.gapless && !fresh.hasLinksOf(old)
	if worse {
		f.discard(r)
		return
	}
	if !r.full {
		fresh.unreadable = fresh.unreadable || old.unreadable
		fresh.bridged, fresh.remotes, fresh.neighbors = old.bridged, old.remotes, old.neighbors
	}
	if f.gapless {
		fresh.carryOver(old, doubtful)
	}
	fresh.removeUnknownObjects()
	fresh.topology, fresh.changed = newTopology(fresh.devices), 0
	// A doubtful dump that adds nothing to the one before it agrees with it.
	agreed := doubtful == 0 || f.gapless && fresh.sizes() == old.sizes()
	if agreed && !r.lossy && !fresh.routes.ambiguous {
		f.outOfDate, f.pause = false, 0
	}
	f.gapless = !r.lossy
	f.update(func(s *State) {
		fresh.generation, fresh.stale = s.generation, f.outOfDate || f.isClosed()
		*s = *fresh
	})
	f.subscribers.notify(ChangeAny)
	if doubtful != 0 || f.outOfDate {
		f.planRetry(r.full && doubtful != 0)
	} else {
		f.races = 0
	}
}

// discard keeps the old state and tries again later.
func (f *follower) discard(r *resync) {
	f.state.inferred = false
	f.planRetry(r.full)
}

// replay applies the events that came during the dump of s. The dump may show
// the entries that an event depends on at a later time than the event's, and
// only another dump can tell whether that did harm. The live state, which saw
// the same events at their own time, knows of such events too.
func (s *State) replay(events []byte, live *State) {
	s.inferred = false
	if s.applyAll(events) != nil {
		s.unreadable = true
	}
	s.inferred = s.inferred || s.routes.replaced
	s.routes.ambiguous = s.routes.ambiguous || s.paths.orderMattered || live.routes.ambiguous || live.paths.orderMattered
}
