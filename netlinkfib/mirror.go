package netlinkfib

import (
	"context"
	"errors"
	"io"
	"log/slog"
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
	// MaxEntries bounds each table: links, addresses, filtered VNIs, rules, routes,
	// nexthop objects, labels, bridge FDB entries, VXLAN remotes, neighbours.
	MaxEntries int
	// ReceiveBuffer is how many bytes of events the kernel may queue on each socket. Without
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
	options       Options
	followers     []*follower
	links         *follower // one of them
	questioner    *questioner
	sysctlFiles   sysctlFiles
	silentSysctls atomic.Pointer[silentSysctls]
	// fdbDeletions grows whenever FDB entries may have been deleted.
	fdbDeletions atomic.Uint64

	lock       stateLock // over the next three
	state      *State
	resyncs    Resyncs
	linkRepair repair

	subscribers subscribers
	running     atomic.Bool
	resources   []io.Closer
	closed      chan struct{}
	close       func() error
}

// repairPatience is how long after events of links were lost Read waits for their dump.
// Every verdict depends on them, and they are quick to dump.
const repairPatience = 500 * time.Millisecond

// repair lasts while a stream is out of date.
type repair struct {
	over <-chan struct{} // closed at its end, or when patience has run out
	end  context.CancelFunc
}

func (r *repair) follow(outOfDate bool) {
	switch {
	case outOfDate && r.over == nil:
		ctx, cancel := context.WithTimeout(context.Background(), repairPatience)
		*r = repair{over: ctx.Done(), end: cancel}
	case !outOfDate && r.over != nil:
		r.end()
		*r = repair{}
	}
}

// Read calls f with the state, which holds still until f returns; be brief. Calls
// may nest, and may be made in any order with other locks. f must not wait for
// the mirror to change, as [Mirror.Sync] and [Mirror.Close] do.
//
// After lost events, Read makes up for what is being dumped again: it waits a
// moment for links, and has queries of other tables ask the kernel. So call
// [State.Stale] after the queries that it is to speak of.
func (m *Mirror) Read(f func(*State)) {
	m.lock.beginRead()
	if over := m.linkRepair.over; over != nil {
		m.lock.endRead()
		<-over
		m.lock.beginRead()
	}
	defer m.lock.endRead()
	if m.state.outOfDate == 0 || m.state.outOfDate&linkStream != 0 {
		f(m.state)
		return
	}
	inquiring := *m.state
	inquiring.inquiry = &inquiry{questioner: m.questioner}
	f(&inquiring)
}

// readMirrored is Read without help from the kernel.
func (m *Mirror) readMirrored(f func(*State)) {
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
	for _, f := range m.followers {
		if err := f.sync(ctx); err != nil {
			return err
		}
	}
	return nil
}

// update changes the state with readers and snapshots shut out.
func (m *Mirror) update(change func(*State)) {
	m.lock.beginWrite()
	defer m.lock.endWrite()
	change(m.state)
	m.state.adoptRoutedVNIs()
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
	Stale      bool // some table is being dumped again, or the mirror has stopped
	Incomplete bool
}

// Stats returns the mirror's table sizes and counters.
func (m *Mirror) Stats() Stats {
	var stats Stats
	m.readMirrored(func(s *State) {
		stats = Stats{
			Sizes: s.sizes(), Resyncs: m.resyncs, Generation: s.generation,
			Stale: s.Stale(), Incomplete: s.Incomplete(),
		}
	})
	return stats
}
