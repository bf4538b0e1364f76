package responder

import (
	"net/netip"
	"time"
)

const (
	// burst is how far ahead of its rate a source, or all together, may get.
	burst = time.Second
	// maxSources bounds the table; PEs may fill as much again.
	maxSources = 8192
	// sourceMemory is how long a quiet source stays known.
	sourceMemory = time.Minute
	// crowdedBurst takes the place of burst, in a flood, for a source that is no PE.
	crowdedBurst = burst / 10
	// crowdedShare is the part of the total that a source other than a PE keeps in a flood.
	crowdedShare = 400
)

// limiter holds requests to a rate for each source and in total, by the
// generic cell rate algorithm. Once half of the total burst is spent it sheds
// strangers and slows the sources that are no PEs, so that a flood from forged
// addresses costs the PEs nothing. Times are on any monotonic scale.
type limiter struct {
	// The intervals are the time that one request costs; zero is no limit.
	sourceInterval, totalInterval time.Duration

	due       map[netip.Addr]time.Duration
	totalDue  time.Duration
	nextSweep time.Duration
}

func (l *limiter) setRates(perSource, total int) {
	interval := func(rate int) time.Duration {
		if rate <= 0 {
			return 0
		}
		return time.Second / time.Duration(rate)
	}
	l.sourceInterval, l.totalInterval = interval(perSource), interval(total)
}

// allow charges one request, or names the limit that refuses it.
func (l *limiter) allow(source netip.Addr, isPE bool, now time.Duration) (Drop, bool) {
	if l.sourceInterval == 0 && l.totalInterval == 0 {
		return 0, true
	}
	due, known := l.due[source]
	due, totalDue := max(due, now), max(l.totalDue, now)
	if due+l.sourceInterval-now > burst {
		return SourceRate, false
	}
	cost := l.sourceInterval
	if crowded := totalDue-now > burst/2; crowded && !isPE {
		cost = max(cost, min(crowdedShare*l.totalInterval, burst))
		// The last quarter of the total burst is the PEs' alone.
		if !known || due-now > crowdedBurst || totalDue-now > burst*3/4 {
			return TotalRate, false
		}
	}
	if totalDue+l.totalInterval-now > burst {
		return TotalRate, false
	}
	l.totalDue = totalDue + l.totalInterval
	if known || l.hasRoom(isPE, now) {
		l.due[source] = due + cost
	}
	return 0, true
}

func (l *limiter) hasRoom(isPE bool, now time.Duration) bool {
	if l.due == nil {
		l.due = map[netip.Addr]time.Duration{}
	}
	if len(l.due) >= maxSources && now >= l.nextSweep {
		l.nextSweep = now + burst
		for source, due := range l.due {
			if now-due > sourceMemory {
				delete(l.due, source)
			}
		}
	}
	return len(l.due) < maxSources || isPE && len(l.due) < 2*maxSources
}
