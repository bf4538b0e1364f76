package unreach

import (
	"slices"
	"time"

	"golang.org/x/time/rate"
)

// pathKey identifies a path within one peer.
type pathKey struct {
	key Key
	id  uint32
}

func newLimiter(perSecond int) *rate.Limiter {
	if perSecond <= 0 {
		return rate.NewLimiter(rate.Inf, 0)
	}
	return rate.NewLimiter(rate.Limit(perSecond), perSecond)
}

// learn takes an announcement or, if p has no reporters, a withdrawal.
func (r *RIB) learn(from *peer, p *path) {
	r.cancelWaiting(from, pathKey{p.key, p.ID})
	announced := len(p.reporters)
	if p.reporters = r.acceptable(p, p.received); len(p.reporters) < announced {
		r.counters.Filtered++
	}
	if r.addsNothing(p) || r.takeTurn(from, p.received) {
		r.store(p)
		return
	}
	// BGP never repeats itself, so what exceeds the rate waits and is not dropped.
	if r.waitingPaths >= r.config.MaxRoutes || r.waitingReporters >= reportersPerRoute*r.config.MaxRoutes {
		r.counters.Dropped++
		r.warn(warnDropped, "too many unreachability reports wait for the rate limit: dropping", "peer", from.Address, "route", p.key)
		p.reporters = nil
		r.store(p)
		return
	}
	r.counters.Delayed++
	r.warn(warnDelayed, "unreachability reports exceed the rate limit: delaying", "peer", from.Address)
	r.withdrawAbsent(p)
	from.waiting[pathKey{p.key, p.ID}] = p
	r.waitingPaths++
	r.waitingReporters += len(p.reporters)
	r.wakeRun()
}

// acceptable returns the reporters of a learned path that pass the filters.
func (r *RIB) acceptable(p *path, now time.Time) []Reporter {
	c := &r.config
	if len(p.reporters) == 0 || !c.allowsPrefix(p.key.Prefix) || c.policy().Looped(p.Attributes) {
		return nil
	}
	refused := func(reporter Reporter) bool {
		// An echo of our own report would outlive the report.
		return reporter.ID == c.RouterID && reporter.ASN == c.ASN ||
			c.MaxAge > 0 && !reporter.Time.IsZero() && p.age(reporter, now) > c.MaxAge ||
			!c.allowsReporter(reporter, &p.Path)
	}
	if !slices.ContainsFunc(p.reporters, refused) {
		return p.reporters
	}
	return slices.DeleteFunc(slices.Clone(p.reporters), refused)
}

// addsNothing recognises withdrawals, also those of single reporters, and the
// refresh of a stale path.
func (r *RIB) addsNothing(p *path) bool {
	if len(p.reporters) == 0 {
		return true
	}
	old := r.table.find(p)
	return old != nil && (old.Stale || len(p.reporters) < len(old.reporters)) &&
		!slices.ContainsFunc(p.reporters, func(reporter Reporter) bool { return !slices.Contains(old.reporters, reporter) })
}

// withdrawAbsent applies at once the withdrawals within an announcement that
// has to wait.
func (r *RIB) withdrawAbsent(p *path) {
	if old := r.table.find(p); old != nil {
		r.shorten(old, slices.DeleteFunc(slices.Clone(old.reporters), func(reporter Reporter) bool {
			return !slices.ContainsFunc(p.reporters, reporter.sameSpeaker)
		}))
	}
}

func (r *RIB) takeTurn(from *peer, now time.Time) bool {
	ready := func(l *rate.Limiter) bool { return l.Limit() == rate.Inf || l.TokensAt(now) >= 1 }
	return ready(from.rate) && ready(r.rate) && from.rate.AllowN(now, 1) && r.rate.AllowN(now, 1)
}

func (r *RIB) cancelWaiting(from *peer, key pathKey) {
	if p := from.waiting[key]; p != nil {
		delete(from.waiting, key)
		r.waitingPaths--
		r.waitingReporters -= len(p.reporters)
	}
}

// admitWaiting lets in what the rates now allow, from each peer in turn.
func (r *RIB) admitWaiting(now time.Time) {
	for progress := true; progress; {
		progress = false
		for _, from := range r.peers {
			for key, p := range from.waiting {
				if r.takeTurn(from, now) {
					r.cancelWaiting(from, key)
					p.reporters = r.acceptable(p, now)
					r.store(p)
					progress = true
				}
				break
			}
		}
	}
}

// store puts a path in the table, or withdraws it, and keeps the limits.
func (r *RIB) store(p *path) {
	r.tell(p, r.table.replace(p), p.reporters)
	r.changed(p.key)
	if route := r.table.routes[p.key]; route != nil && len(route.paths) > maxPathsPerRoute {
		r.evict(route.paths[slices.IndexFunc(route.paths, func(p *path) bool { return !p.Local() })])
	}
	r.enforceLimits()
}

func (r *RIB) enforceLimits() {
	for len(r.table.routes) > r.config.MaxRoutes || r.table.reporters > reportersPerRoute*r.config.MaxRoutes {
		oldest := r.table.oldest()
		if oldest == nil {
			return
		}
		r.evict(oldest)
	}
}

func (r *RIB) evict(p *path) {
	r.counters.Evicted++
	r.warn(warnEvicted, "the unreachability table is full: removing the oldest reports", "max_routes", r.config.MaxRoutes, "route", p.key)
	r.shorten(p, nil)
}

// shorten leaves a stored path with a subset of its reporters.
func (r *RIB) shorten(p *path, reporters []Reporter) {
	before := p.reporters
	switch len(reporters) {
	case len(p.reporters):
		return
	case 0:
		r.table.remove(p)
	default:
		r.table.setReporters(p, reporters)
	}
	r.tell(p, before, reporters)
	r.changed(p.key)
}

// refilter removes the reports that have aged or that the filters now refuse.
func (r *RIB) refilter(now time.Time) {
	r.table.eachLearned(func(p *path) { r.shorten(p, r.acceptable(p, now)) })
}
