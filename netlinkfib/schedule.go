package netlinkfib

import "time"

const (
	// The pause between the dumps of a stale mirror doubles between these.
	minRetryPause = 20 * time.Millisecond
	maxRetryPause = 5 * time.Second
	// maxConfirmDoublings bounds the back-off of confirmations that keep racing with deletions.
	maxConfirmDoublings = 5
)

// schedule says when the next dump is due, and why.
type schedule struct {
	due   time.Time // zero if none is
	cause *uint64   // its counter in Mirror.resyncs
	full  bool      // it includes the FDB and neighbours, which are slow to dump

	outOfDate bool // what State.Stale reports
	// gapless is true if no event was lost since the last dump began, so that
	// the state may lack entries but has none too many.
	gapless      bool
	lastDump     time.Time
	lastDumpTook time.Duration
	pause        time.Duration
	races        int // dumps in a row that raced with deletions
}

// plan makes a dump due no later than a pause after the last.
func (s *schedule) plan(cause *uint64, pause time.Duration, full bool) {
	if due := s.lastDump.Add(pause); s.due.IsZero() || due.Before(s.due) {
		s.due, s.cause = due, cause
	}
	s.full = s.full || full
}

// lose marks the state stale after events were lost, and plans its repair.
func (f *follower) lose(cause *uint64, reason error) {
	if !f.outOfDate {
		f.update(func(s *State) { s.stale = true })
		f.options.Logger.Warn("the kernel mirror is out of date and will be read again", "reason", reason)
	}
	f.outOfDate, f.gapless = true, false
	if f.resync != nil {
		f.resync.lossy, f.resync.journal = true, nil
	}
	f.plan(cause, minRetryPause, true)
}

// planClarification plans the dump that settles an ambiguous event. Such dumps
// take at most a fifth of the time.
func (f *follower) planClarification() {
	if f.state.routes.ambiguous && !f.outOfDate {
		f.outOfDate = true
		f.plan(&f.resyncs.Ambiguous, max(minRetryPause, 4*f.lastDumpTook), false)
	}
}

// planConfirmation plans the dump that checks inferred changes, or that fetches
// what a full table refused.
func (f *follower) planConfirmation() {
	if f.resync != nil {
		return
	}
	refill := f.state.Incomplete() && !f.state.crowded()
	if f.state.inferred || refill {
		f.plan(&f.resyncs.Confirm, f.options.ConfirmInterval, refill)
	}
}

// planRetry plans the dump after one that failed or cannot be relied on.
func (f *follower) planRetry(full bool) {
	if !f.outOfDate {
		f.plan(&f.resyncs.Retry, f.options.ConfirmInterval<<min(f.races, maxConfirmDoublings), full)
		f.races++
		return
	}
	f.pause = min(max(2*f.pause, minRetryPause), maxRetryPause)
	if f.cause == nil {
		f.cause = &f.resyncs.Retry
	}
	f.due, f.full = f.lastDump.Add(max(f.pause, f.lastDumpTook)), f.full || full || !f.gapless
}
