package netlinkfib

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

const (
	// publishInterval bounds how long a stream of events can hold back new links.
	publishInterval = 10 * time.Millisecond
	// maxWaiters bounds the calls of Sync that are remembered; more wait their turn.
	maxWaiters = 1024
)

// follower is the state of the one goroutine that writes to a Mirror.
type follower struct {
	*Mirror
	schedule
	resync  *resync // in progress, or nil
	drained bool    // the last read emptied the event queue
	waiters []chan struct{}
	warned  bool // of being incomplete
}

// Run follows the kernel until ctx is cancelled or the mirror is closed, which
// is not an error. It closes the mirror when it returns.
func (m *Mirror) Run(ctx context.Context) error {
	if m.running.Swap(true) {
		return errors.New("the kernel mirror has been run already")
	}
	ctx, cancel := context.WithCancel(ctx)
	var helpers sync.WaitGroup
	err := m.follower.run(ctx, &helpers)
	if m.isClosed() {
		err = nil
	}
	cancel()
	err = errors.Join(err, m.Close())
	helpers.Wait()
	return err
}

func (m *Mirror) isClosed() bool {
	select {
	case <-m.closed:
		return true
	default:
		return false
	}
}

func (f *follower) run(ctx context.Context, helpers *sync.WaitGroup) error {
	readable, dumped := make(chan struct{}), make(chan dump, 1)
	helpers.Go(func() { f.events.watch(ctx, readable) })
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		var finished *dump
		syncs := f.syncs
		if len(f.waiters) >= maxWaiters {
			syncs = nil
		}
		select {
		case <-ctx.Done():
			return nil
		case <-f.closed:
			return nil
		case <-readable:
		case <-timer.C:
		case waiter := <-syncs:
			f.waiters = append(f.waiters, waiter)
		case d := <-dumped:
			finished = &d
		}
		if err := f.step(finished); err != nil {
			return err
		}
		switch wait := time.Until(f.due); {
		case !f.drained:
			timer.Reset(0)
		case f.resync != nil || f.due.IsZero():
		case wait > 0:
			timer.Reset(wait)
		default:
			requests := f.beginResync()
			helpers.Go(func() { dumped <- f.dumps.dump(ctx, requests, f.options.MaxEntries) })
		}
	}
}

// step takes in the queued events and a finished dump, and tells whoever waits.
func (f *follower) step(finished *dump) error {
	if err := f.drain(); err != nil {
		return err
	}
	f.planClarification()
	if finished != nil {
		f.resync.result = finished
	}
	// The journal must reach the end of the dump before it is replayed.
	if f.resync != nil && f.resync.result != nil && (f.drained || f.resync.lossy) {
		f.finishResync()
	}
	f.publish()
	f.planConfirmation()
	if f.drained && !f.outOfDate {
		for _, waiter := range f.waiters {
			close(waiter)
		}
		f.waiters = nil
	}
	return nil
}

// drain applies queued events, for at most publishInterval.
func (f *follower) drain() error {
	for start := time.Now(); ; {
		events, drained, err := f.events.read()
		f.drained = drained
		if len(events) > 0 {
			f.update(func(s *State) {
				err = errors.Join(err, s.applyAll(events))
				s.stale = s.stale || s.routes.ambiguous
			})
			if f.resync != nil && !f.resync.record(events) {
				err = errors.Join(err, errOverflow)
			}
		}
		switch {
		case errors.Is(err, errOverflow):
			f.lose(&f.resyncs.Overflow, err)
		case errors.Is(err, errMalformed):
			f.lose(&f.resyncs.Malformed, err)
		case err != nil:
			return fmt.Errorf("read netlink events: %w", err)
		}
		if drained || time.Since(start) > publishInterval {
			return nil
		}
	}
}

// publish derives the topology if links have changed, and signals subscribers.
func (f *follower) publish() {
	changed := f.state.changed
	f.state.changed = 0
	if changed&ChangeLinks != 0 {
		topology := newTopology(f.state.devices)
		f.update(func(s *State) { s.topology = topology })
	}
	f.subscribers.notify(changed)
	incomplete := f.state.Incomplete()
	if incomplete && !f.warned {
		f.options.Logger.Warn("the kernel mirror is incomplete: a table is full or a message was unreadable", "max_entries", f.options.MaxEntries)
	}
	f.warned = incomplete
}
