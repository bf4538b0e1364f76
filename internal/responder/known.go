package responder

import (
	"maps"
	"net/netip"
	"sync"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/directory"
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
	// sharedVTEP is by a twin's own address.
	sharedVTEP map[netip.Addr]netip.Addr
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
	maps.DeleteFunc(k.sharedVTEP, func(twin, _ netip.Addr) bool {
		_, known := k.lastSeen[twin]
		return !known
	})
}

// noteTwin admits the own address of a PE that shares a VTEP address.
func (k *knownPEs) noteTwin(twin, vtep netip.Addr, now time.Duration) {
	k.note(twin, now)
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.sharedVTEP == nil {
		k.sharedVTEP = map[netip.Addr]netip.Addr{}
	}
	if _, known := k.lastSeen[twin]; known {
		k.sharedVTEP[twin] = vtep
	}
}

func (k *knownPEs) isTwin(twin, vtep netip.Addr) bool {
	k.mu.RLock()
	defer k.mu.RUnlock()
	return k.sharedVTEP[twin] == vtep
}

// followPEs notes the view's next hops and their twins when they may have changed, and once a minute.
func (r *Responder) followPEs() {
	k, view, now := &r.known, r.options.Directory.View(), r.uptime()
	due := now-k.refreshed > time.Minute
	if due {
		k.refreshed = now
		k.expire(now)
	}
	if view == nil || !due && view.Generation() == k.generation {
		return
	}
	k.generation = view.Generation()
	twins := make([]netip.Addr, 0, directory.MaxTwins)
	for _, vtep := range view.NextHops() {
		k.note(vtep, now)
		r.options.Directory.Read(func(d directory.Directory) { twins = d.Twins(twins[:0], vtep) })
		for _, twin := range twins {
			k.noteTwin(twin, vtep, now)
		}
	}
}
