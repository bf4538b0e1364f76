package unreach

import "slices"

// Change is a reporter that has begun or ceased to call a prefix unreachable.
// A report that changes its reason begins again.
type Change struct {
	Key
	Reporter Reporter
	Ended    bool
}

// Observe has the RIB call observer for each change, own reports included. The
// observer runs under the RIB's lock: it must be brief, and must not call the RIB.
func (r *RIB) Observe(observer func(Change)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.observer = observer
}

// tell passes on what a path has gained and lost since it had the reporters
// before. A reporter that another path also has is no news.
func (r *RIB) tell(changed *path, before, after []Reporter) {
	if r.observer == nil {
		return
	}
	elsewhere := func(match func(Reporter) bool) bool {
		route := r.table.routes[changed.key]
		return route != nil && slices.ContainsFunc(route.paths, func(other *path) bool {
			return !other.sameSource(changed) && slices.ContainsFunc(other.reporters, match)
		})
	}
	for _, reporter := range before {
		if !slices.ContainsFunc(after, reporter.sameSpeaker) && !elsewhere(reporter.sameSpeaker) {
			r.observer(Change{Key: changed.key, Reporter: reporter, Ended: true})
		}
	}
	for _, reporter := range after {
		same := func(other Reporter) bool { return reporter.sameSpeaker(other) && reporter.Reason == other.Reason }
		if !slices.ContainsFunc(before, same) && !elsewhere(same) {
			r.observer(Change{Key: changed.key, Reporter: reporter})
		}
	}
}
