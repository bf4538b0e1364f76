package netlinkfib

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"
)

// The defaults of Options.
const (
	DefaultMaxEntries      = 2_000_000
	DefaultReceiveBuffer   = 64 << 20
	DefaultConfirmInterval = 30 * time.Second
)

// ErrClosed is returned by [Mirror.Sync] once the mirror has stopped.
var ErrClosed = errors.New("the kernel mirror is closed")

// Options tune a Mirror. The zero value is good for most uses.
type Options struct {
	// MaxEntries bounds each table: links, addresses, filtered VNIs, routes,
	// nexthop objects, labels, bridge FDB entries, VXLAN remotes, neighbours.
	MaxEntries int
	// ReceiveBuffer is how many bytes of events the kernel may queue. Without
	// CAP_NET_ADMIN, net.core.rmem_max caps it.
	ReceiveBuffer int
	// ConfirmInterval is the least time between a dump and one that only
	// confirms what the mirror has inferred.
	ConfirmInterval time.Duration
	// Logger hears of lost events, failed dumps and full tables. Nil discards.
	Logger *slog.Logger
}

// Mirror follows the forwarding state of one network namespace. It is safe for
// concurrent use.
type Mirror struct {
	options Options
	events  *eventSocket
	dumps   *dumpSocket

	lock    stateLock
	state   *State
	resyncs Resyncs

	subscribers subscribers
	follower    follower
	syncs       chan chan struct{}
	running     atomic.Bool
	closed      chan struct{}
	close       func() error
}

// Open mirrors the network namespace of the calling thread and takes the first
// dump. Call [Mirror.Run] to keep it current, or [Mirror.Close] when done with it.
func Open(options Options) (*Mirror, error) {
	if options.MaxEntries < 0 || options.ReceiveBuffer < 0 || options.ConfirmInterval < 0 {
		return nil, errors.New("open the kernel mirror: MaxEntries, ReceiveBuffer and ConfirmInterval must not be negative")
	}
	options.MaxEntries = cmp.Or(options.MaxEntries, DefaultMaxEntries)
	options.ReceiveBuffer = cmp.Or(options.ReceiveBuffer, DefaultReceiveBuffer)
	options.ConfirmInterval = cmp.Or(options.ConfirmInterval, DefaultConfirmInterval)
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))

	events, err := openEventSocket(options.ReceiveBuffer)
	if err != nil {
		return nil, fmt.Errorf("subscribe to netlink events: %w", err)
	}
	conn, err := openSocket()
	if err != nil {
		return nil, errors.Join(fmt.Errorf("open a netlink socket: %w", err), events.conn.Close())
	}
	m := &Mirror{
		options: options, events: events, dumps: &dumpSocket{conn: conn},
		state: newState(options.MaxEntries), syncs: make(chan chan struct{}), closed: make(chan struct{}),
	}
	m.follower.Mirror = m
	m.close = sync.OnceValue(func() error {
		close(m.closed)
		m.update(func(s *State) { s.stale = true })
		return errors.Join(events.conn.Close(), conn.Close())
	})
	if err := m.follower.load(); err != nil {
		return nil, errors.Join(fmt.Errorf("read the kernel's tables: %w", err), m.Close())
	}
	return m, nil
}

// Close stops the mirror and closes its sockets. The last state stays
// readable, marked stale.
func (m *Mirror) Close() error { return m.close() }

// Read calls f with the state, which holds still until f returns; be brief. Calls
// may nest, and may be made in any order with other locks. f must not wait for
// the mirror to change, as [Mirror.Sync] and [Mirror.Close] do.
func (m *Mirror) Read(f func(*State)) {
	m.lock.beginRead()
	defer m.lock.endRead()
	f(m.state)
}

// Acquire returns the state and holds it still until [Mirror.Release]. Prefer
// [Mirror.Read], which cannot be left held.
func (m *Mirror) Acquire() *State {
	m.lock.beginRead()
	return m.state
}

// Release ends an Acquire.
func (m *Mirror) Release() { m.lock.endRead() }

// Sync waits until the state reflects all that the kernel has announced so far
// and is not stale. It needs [Mirror.Run].
func (m *Mirror) Sync(ctx context.Context) error {
	done, syncs := make(chan struct{}), m.syncs
	for {
		select {
		case syncs <- done:
			syncs = nil
		case <-done:
			return nil
		case <-m.closed:
			return ErrClosed
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// update changes the state with readers and snapshots shut out.
func (m *Mirror) update(change func(*State)) {
	m.lock.beginWrite()
	defer m.lock.endWrite()
	change(m.state)
	m.state.generation++
}

// Resyncs counts the dumps after the first, by cause.
type Resyncs struct {
	Overflow  uint64 // events were lost (ENOBUFS)
	Malformed uint64 // an event could not be parsed
	Ambiguous uint64 // an event left its effect on routes open
	Retry     uint64 // the last dump failed or raced with deletions
	Confirm   uint64 // changes were inferred, or a full table has room again
}

// Stats describes a Mirror.
type Stats struct {
	Sizes      Sizes
	Resyncs    Resyncs
	Generation uint64
	Stale      bool
	Incomplete bool
}

// Stats returns the mirror's table sizes and counters.
func (m *Mirror) Stats() Stats {
	var stats Stats
	m.Read(func(s *State) {
		stats = Stats{Sizes: s.sizes(), Resyncs: m.resyncs, Generation: s.generation, Stale: s.stale, Incomplete: s.Incomplete()}
	})
	return stats
}
