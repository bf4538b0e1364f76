package health

import (
	"context"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	// A responder takes 1,000 requests a second from one source by default, and as many at once.
	ratePerPE  = 500
	burstPerPE = 250

	// Of the probes under way, each of which has a socket, few are busy: the
	// others have waited so long that their reply is probably lost.
	maxUnderWay      = 1024
	maxUnderWayPerPE = 256
	maxBusy          = 64
	busyTime         = 100 * time.Millisecond
)

// slots is a semaphore.
type slots chan struct{}

func (s slots) take(ctx context.Context) bool {
	select {
	case s <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}

func (s slots) release() { <-s }

// A pacer keeps all checks together below the responders' limits and this host's.
type pacer struct {
	underWay, busy slots

	mu    sync.Mutex
	rates map[netip.Addr]*rate.Limiter
}

func newPacer() *pacer {
	return &pacer{underWay: make(slots, maxUnderWay), busy: make(slots, maxBusy), rates: map[netip.Addr]*rate.Limiter{}}
}

// admit waits until so many requests may go to a PE. It returns nil if ctx ends
// first, and else the function to call when the probe has ended.
func (p *pacer) admit(ctx context.Context, pe netip.Addr, requests int) (done func()) {
	for ; requests > 0; requests -= burstPerPE {
		if p.rateOf(pe).WaitN(ctx, min(requests, burstPerPE)) != nil {
			return nil
		}
	}
	if !p.underWay.take(ctx) {
		return nil
	}
	if !p.busy.take(ctx) {
		p.underWay.release()
		return nil
	}
	idle := time.AfterFunc(busyTime, p.busy.release)
	return func() {
		if idle.Stop() {
			p.busy.release()
		}
		p.underWay.release()
	}
}

func (p *pacer) rateOf(pe netip.Addr) *rate.Limiter {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.rates[pe] == nil {
		p.rates[pe] = rate.NewLimiter(ratePerPE, burstPerPE)
	}
	return p.rates[pe]
}

// tidy forgets the PEs that have rested.
func (p *pacer) tidy() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for pe, limiter := range p.rates {
		if limiter.Tokens() >= burstPerPE {
			delete(p.rates, pe)
		}
	}
}
