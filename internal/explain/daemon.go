package explain

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/frr"
)

const (
	// daemonTimeout bounds the wait for one answer of FRR.
	daemonTimeout = 2 * time.Second
	// An answer is kept for so many times as long as it took, which bounds FRR's share of the work.
	keepFactor   = 20
	shortestKeep = time.Second
	failureKeep  = 5 * time.Second
	// followInterval is how soon after a change of the kernel the VNIs are read again.
	followInterval = 500 * time.Millisecond
)

// A Daemon keeps the answers of this PE's FRR for a moment. Where FRR cannot
// be read it knows nothing, and the causes are those that the BGP view shows.
type Daemon struct {
	client     atomic.Pointer[frr.Client]
	vnis       answer[frr.EVPN]
	unresolved answer[[]frr.UnresolvedNextHop]
	duplicates answer[[]frr.DuplicateMAC]
}

// DaemonState is what only FRR knows.
type DaemonState struct {
	// VNIs is nil if they could not be read.
	VNIs       *frr.EVPN
	Unresolved []frr.UnresolvedNextHop
	Duplicates []frr.DuplicateMAC
}

// SetDir names the directory of FRR's sockets.
func (d *Daemon) SetDir(dir string) { d.client.Store(&frr.Client{Dir: dir}) }

// Follow reads the VNIs whenever the kernel has changed, so that a responder need not wait for them.
func (d *Daemon) Follow(ctx context.Context, kernelGeneration func() uint64) {
	ticker := time.NewTicker(followInterval)
	defer ticker.Stop()
	for followed := ^uint64(0); ctx.Err() == nil; {
		generation := kernelGeneration()
		if generation != followed && d.vnis.renew(ctx, d.client.Load(), frr.Client.EVPN) {
			followed = generation
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
}

// State asks bgpd. It may wait, so the caller must not hold the kernel's state.
func (d *Daemon) State(ctx context.Context) DaemonState {
	d.vnis.renew(ctx, d.client.Load(), frr.Client.EVPN)
	state := d.lastState()
	if state.VNIs != nil {
		d.unresolved.renew(ctx, d.client.Load(), frr.Client.UnresolvedNextHops)
		state.Unresolved = d.unresolved.value()
	}
	return state
}

// lastState never waits.
func (d *Daemon) lastState() DaemonState { return DaemonState{VNIs: d.vnis.last.Load()} }

// Duplicates asks zebra, which goes through all its MACs for that.
func (d *Daemon) Duplicates(ctx context.Context) []frr.DuplicateMAC {
	d.duplicates.renew(ctx, d.client.Load(), frr.Client.DuplicateMACs)
	return d.duplicates.value()
}

// An answer is the last one to a question, which one caller at a time asks again.
type answer[T any] struct {
	asking  sync.Mutex
	expires time.Time
	// last is nil after a failure.
	last atomic.Pointer[T]
}

// renew asks unless the last answer is still good, and reports whether it did.
func (a *answer[T]) renew(ctx context.Context, client *frr.Client, ask func(frr.Client, context.Context) (T, error)) bool {
	a.asking.Lock()
	defer a.asking.Unlock()
	start := time.Now()
	if client == nil || start.Before(a.expires) || ctx.Err() != nil {
		return false
	}
	// The answer is for all callers, so it outlasts this one.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), daemonTimeout)
	defer cancel()
	value, err := ask(*client, ctx)
	if err != nil {
		a.last.Store(nil)
		a.expires = time.Now().Add(failureKeep)
		return true
	}
	a.last.Store(&value)
	a.expires = time.Now().Add(max(shortestKeep, keepFactor*time.Since(start)))
	return true
}

func (a *answer[T]) value() (value T) {
	if last := a.last.Load(); last != nil {
		return *last
	}
	return value
}
