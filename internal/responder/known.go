package responder

import (
	"context"
	"maps"
	"net/netip"
	"sync"
	"time"
)

const (
	// peMemory is how long a PE stays admitted after its routes have gone.
	peMemory    = 24 * time.Hour
	maxKnownPEs = 16384
	// viewPoll is how often the view is looked at for new next hops.
	viewPoll = 250 * time.Millisecond
)

// knownPEs remembers the PEs that BGP or the kernel have shown. When the
// routing daemon dies both forget them all, just when probes are wanted most.
type knownPEs struct {
	mu       sync.RWMutex
	lastSeen map[netip.Addr]time.Duration
}

func (k *knownPEs) has(addr netip.Addr, now time.Duration) bool {
	return k.seenWithin(addr, now, peMemory)
}

func (k *knownPEs) seenWithin(addr netip.Addr, now, period time.Duration) bool {
	k.mu.RLock()
	defer k.mu.RUnlock()
	seen, ok := k.lastSeen[addr]
	return ok && now-seen < period
}

func (k *knownPEs) note(addr netip.Addr, now time.Duration) {
	if k.seenWithin(addr, now, time.Minute) {
		return
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.lastSeen == nil {
		k.lastSeen = map[netip.Addr]time.Duration{}
	}
	if _, ok := k.lastSeen[addr]; ok || len(k.lastSeen) < maxKnownPEs {
		k.lastSeen[addr] = now
	}
}

func (k *knownPEs) expire(now time.Duration) {
	k.mu.Lock()
	defer k.mu.Unlock()
	maps.DeleteFunc(k.lastSeen, func(_ netip.Addr, seen time.Duration) bool { return now-seen >= peMemory })
}

// followView notes the view's next hops when they may have changed, and once a minute.
func (r *Responder) followView(ctx context.Context) {
	ticker := time.NewTicker(viewPoll)
	defer ticker.Stop()
	var generation uint64
	var refreshed time.Duration
	for view := r.options.View; ctx.Err() == nil; {
		now := time.Since(r.started)
		due := now-refreshed > time.Minute
		if due {
			refreshed = now
			r.known.expire(now)
		}
		if view != nil && (due || view.Generation() != generation) {
			generation = view.Generation()
			for _, addr := range view.NextHops() {
				r.known.note(addr, now)
			}
		}
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
	}
}
