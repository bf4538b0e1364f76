package responder

import (
	"maps"
	"net/netip"
	"sync"
	"time"
)

const (
	// peMemory is how long a PE stays admitted after its routes have gone.
	peMemory    = 24 * time.Hour
	maxKnownPEs = 16384
)

// knownPEs remembers the PEs that BGP or the kernel have shown. When the
// routing daemon dies both forget them all, just when probes are wanted most.
type knownPEs struct {
	mu       sync.RWMutex
	lastSeen map[netip.Addr]time.Duration
	// These belong to followPEs.
	generation uint64
	refreshed  time.Duration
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

// followPEs notes the view's next hops when they may have changed, and once a minute.
func (r *Responder) followPEs() {
	k, view, now := &r.known, r.options.View, r.uptime()
	due := now-k.refreshed > time.Minute
	if due {
		k.refreshed = now
		k.expire(now)
	}
	if view == nil || !due && view.Generation() == k.generation {
		return
	}
	k.generation = view.Generation()
	for _, addr := range view.NextHops() {
		k.note(addr, now)
	}
}
