package responder

import (
	"maps"
	"net/netip"
	"sync"
	"time"
)

const (
	// The rates of the short answers that say "over my limit".
	noticesPerSource = 2000
	noticesInTotal   = 20000
	// Lookups may take one part in lookupShare of the time, so that they cannot hold up probes.
	lookupShare = 10
	// dropMemory is how long replies own up to a request that was dropped without any answer.
	dropMemory = 10 * time.Second
)

// limits holds requests to the configured rates, and remembers whom that has
// cost one in silence, so that no sender blames the network for it.
type limits struct {
	mu                sync.Mutex
	requests, notices limiter
	// Until these times, replies to one source or to all say that requests were dropped.
	droppedUntil    map[netip.Addr]time.Duration
	overflowedUntil time.Duration
	nextSweep       time.Duration
	// lookupsDue is when the lookups so far will have been paid for.
	lookupsDue time.Duration
}

func (l *limits) setRates(perSource, total int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.requests.setRates(perSource, total)
	l.notices.setRates(noticesPerSource, noticesInTotal)
}

// allow charges one request, or names the limit that refuses it.
func (l *limits) allow(source netip.Addr, isPE bool, now time.Duration) (Drop, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.requests.allow(source, isPE, now)
}

// allowNotice charges the answer to a refused request, or remembers that it got none.
func (l *limits) allowNotice(source netip.Addr, isPE bool, now time.Duration) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if _, ok := l.notices.allow(source, isPE, now); ok {
		return true
	}
	if l.droppedUntil == nil {
		l.droppedUntil = map[netip.Addr]time.Duration{}
	}
	if now >= l.nextSweep {
		l.nextSweep = now + dropMemory
		maps.DeleteFunc(l.droppedUntil, func(_ netip.Addr, until time.Duration) bool { return until <= now })
	}
	if isPE || len(l.droppedUntil) < maxSources {
		l.droppedUntil[source] = now + dropMemory
	}
	return false
}

// overflowed remembers that a socket has dropped requests, which may be anyone's.
func (l *limits) overflowed(now time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.overflowedUntil = now + dropMemory
}

func (l *limits) droppedLately(source netip.Addr, now time.Duration) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return now < max(l.overflowedUntil, l.droppedUntil[source])
}

func (l *limits) allowLookup(now time.Duration) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.lookupsDue-now < burst
}

func (l *limits) chargeLookup(took, now time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lookupsDue = max(l.lookupsDue, now) + min(lookupShare*took, burst)
}
