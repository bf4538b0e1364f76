package probe

import (
	"context"
	"errors"
	"maps"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
)

// DefaultRatePerPE is half of what a responder takes from one source by default, in requests a second.
const DefaultRatePerPE = 500

const (
	// burstTime is how far ahead of its rate an idle PE may be sent to.
	burstTime = 500 * time.Millisecond
	// maxOpenSockets bounds the agent's own probes, and those of its callers as much again.
	maxOpenSockets = 2048
)

// ErrBusy marks a probe that found no room beside the others. It says nothing about the network.
var ErrBusy = errors.New("the agent is busy with other probes; try again")

// A pacer spaces all requests to each PE. Turns are given in the order of
// asking and a probe asks for one at a time, so none can crowd out another.
type pacer struct {
	mu sync.Mutex
	// busyUntil is when a PE's turns so far are used up at the steady rate.
	busyUntil map[netip.Addr]time.Time
	tidied    time.Time
}

// reserve takes the next turn to send to a PE, and returns the time until it comes.
func (p *pacer) reserve(pe netip.Addr, perSecond int, now time.Time) time.Duration {
	if perSecond == 0 {
		return 0
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.busyUntil == nil {
		p.busyUntil = map[netip.Addr]time.Time{}
	}
	if now.Sub(p.tidied) > time.Minute {
		maps.DeleteFunc(p.busyUntil, func(_ netip.Addr, until time.Time) bool { return until.Before(now) })
		p.tidied = now
	}
	backlog := max(p.busyUntil[pe].Sub(now), 0)
	p.busyUntil[pe] = now.Add(backlog + time.Second/time.Duration(perSecond))
	return max(backlog-burstTime, 0)
}

// A socketBudget keeps callers from taking the sockets that the agent's own checks need.
type socketBudget struct{ own, callers *semaphore.Weighted }

func newSocketBudget() socketBudget {
	return socketBudget{semaphore.NewWeighted(maxOpenSockets), semaphore.NewWeighted(maxOpenSockets)}
}

// take waits until so many sockets may be opened.
func (b socketBudget) take(ctx context.Context, sockets int, trusted bool) (release func(), waited bool, err error) {
	pool, weight := b.callers, int64(min(sockets, maxOpenSockets))
	if trusted {
		pool = b.own
	}
	waited = !pool.TryAcquire(weight)
	if waited && pool.Acquire(ctx, weight) != nil {
		return nil, true, ErrBusy
	}
	return func() { pool.Release(weight) }, waited, nil
}

// sleep reports whether the time passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	if d <= 0 {
		return ctx.Err() == nil
	}
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
