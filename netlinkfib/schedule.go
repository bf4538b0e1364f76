package netlinkfib

import "time"

const (
	// The pause between the dumps of a stream that is out of date doubles between these.
	minRetryPause = 20 * time.Millisecond
	maxRetryPause = 5 * time.Second
	// maxConfirmDoublings bounds the back-off of confirmations that keep racing with deletions.
	maxConfirmDoublings = 5
)

// schedule says when a stream's next dump is due, and why.
type schedule struct {
	due   time.Time // zero if none is
	cause *uint64   // its counter in Mirror.resyncs

	outOfDate bool
	// gapless is true if no event was lost since the last dump began, so that
	// the replica may lack entries but has none too many.
	gapless      bool
	lastDump     time.Time
	lastDumpTook time.Duration
	pause        time.Duration
	races        int // dumps in a row that raced with deletions
}

// plan makes a dump due no later than a pause after the last.
func (s *schedule) plan(cause *uint64, pause time.Duration) {
	if due := s.lastDump.Add(pause); s.due.IsZero() || due.Before(s.due) {
		s.due = due
		s.cause = cause
	}
}

// busyPause is the pause with which dumps take at most a fifth of the time.
func (s *schedule) busyPause() time.Duration { return max(minRetryPause, 4*s.lastDumpTook) }

// lose marks the stream out of date after events were lost, and plans its repair.
func (f *follower) lose(cause *uint64, reason error) {
	if f.stream.id == fdbStream {
		f.mirror.fdbDeletions.Add(1)
	}
	if !f.outOfDate {
		f.outOfDate = true
		f.update(func(*State) {})
		f.mirror.options.Logger.Warn("the kernel mirror is out of date and will be read again",
			"tables", f.stream.name, "reason", reason)
	}
	f.gapless = false
	if f.resync != nil {
		f.resync.lossy = true
		f.resync.journal = nil
	}
	f.plan(cause, minRetryPause)
}

// planClarification plans the dump that settles an ambiguous event.
func (f *follower) planClarification() {
	if f.replica.routes.ambiguous && !f.outOfDate {
		f.outOfDate = true
		f.plan(&f.mirror.resyncs.Ambiguous, f.busyPause())
	}
}

// planConfirmation plans the dump that checks inferred changes, or that fetches
// what a full table refused.
func (f *follower) planConfirmation() {
	inferred := f.replica.inferred && f.stream.id == routeStream
	refill := f.replica.incomplete() && !f.replica.crowded()
	if f.resync == nil && (inferred || refill) {
		f.plan(&f.mirror.resyncs.Confirm, f.mirror.options.ConfirmInterval)
	}
}

// planRetry plans the dump after one that failed or cannot be relied on.
func (f *follower) planRetry(longestPause time.Duration) {
	retries := &f.mirror.resyncs.Retry
	if !f.outOfDate {
		f.plan(retries, f.mirror.options.ConfirmInterval<<min(f.races, maxConfirmDoublings))
		f.races++
		return
	}
	f.pause = min(max(2*f.pause, minRetryPause), longestPause, maxRetryPause)
	if f.cause == nil {
		f.cause = retries
	}
	f.due = f.lastDump.Add(max(f.pause, f.lastDumpTook))
}
