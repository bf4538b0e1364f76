package netlinkfib

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// publishInterval bounds how long a run of events can hold back new links.
	publishInterval = 10 * time.Millisecond
	// maxWaiters bounds the calls of Sync that are remembered; more wait their turn.
	maxWaiters = 1024
)

// follower is the one goroutine that keeps a stream's replica.
type follower struct {
	mirror  *Mirror
	stream  *stream
	events  *eventSocket
	dumps   requestSocket
	replica *replica

	schedule
	resync  *resync // in progress, or nil
	drained bool    // the last read emptied the event queue
	// restUntil is when changes may be published again.
	restUntil time.Time
	syncs     chan chan struct{}
	waiters   []chan struct{}
	warned    bool // of being incomplete
}

// Run follows the kernel until ctx is cancelled or the mirror is closed, which
// is not an error. It closes the mirror when it returns.
func (m *Mirror) Run(ctx context.Context) error {
	if m.running.Swap(true) {
		return errors.New("the kernel mirror has been run already")
	}
	var helpers sync.WaitGroup
	group, ctx := errgroup.WithContext(ctx)
	for _, f := range m.followers {
		group.Go(func() error { return f.run(ctx, &helpers) })
	}
	helpers.Go(func() { m.pollSettings(ctx) })
	err := group.Wait()
	if m.isClosed() {
		err = nil
	}
	err = errors.Join(err, m.Close())
	helpers.Wait()
	return err
}

func (f *follower) run(ctx context.Context, helpers *sync.WaitGroup) error {
	readable := make(chan struct{})
	dumped := make(chan *dump, 1)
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
		case <-f.mirror.closed:
			return nil
		case <-readable:
		case <-timer.C:
		case waiter := <-syncs:
			f.waiters = append(f.waiters, waiter)
		case finished = <-dumped:
		}
		if err := f.step(finished); err != nil {
			return err
		}
		switch wait := time.Until(f.due); {
		case !f.drained:
			timer.Reset(0)
		case f.replica.changed != 0:
			timer.Reset(time.Until(f.restUntil))
		case f.resync != nil || f.due.IsZero():
		case wait > 0:
			timer.Reset(wait)
		default:
			d := f.beginResync()
			helpers.Go(func() {
				d.err = f.dumps.fill(d)
				dumped <- d
			})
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
	} else if time.Now().After(f.restUntil) {
		f.publish()
	}
	f.planConfirmation()
	if f.drained && !f.outOfDate && f.replica.changed == 0 {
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
			err = errors.Join(err, f.apply(events))
		}
		switch {
		case errors.Is(err, errOverflow):
			f.lose(&f.mirror.resyncs.Overflow, err)
		case errors.Is(err, errMalformed):
			f.lose(&f.mirror.resyncs.Malformed, err)
		case err != nil:
			return fmt.Errorf("read netlink events of %s: %w", f.stream.name, err)
		}
		if drained || time.Since(start) > publishInterval {
			return nil
		}
	}
}

func (f *follower) apply(events []byte) (err error) {
	if f.stream.id == linkStream { // queries read only what is published from its replica
		err = f.replica.applyAll(f.stream, events)
	} else {
		f.update(func(*State) { err = f.replica.applyAll(f.stream, events) })
	}
	if f.stream.id == fdbStream && deletions(events)&ChangeFDB != 0 {
		f.mirror.fdbDeletions.Add(1)
	}
	if f.resync != nil && !f.resync.record(events) {
		err = errors.Join(err, errOverflow)
	}
	return err
}

// sync waits until the stream is current.
func (f *follower) sync(ctx context.Context) error {
	done := make(chan struct{})
	for syncs := f.syncs; ; syncs = nil {
		select {
		case syncs <- done:
		case <-done:
			return nil
		case <-f.mirror.closed:
			return ErrClosed
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
