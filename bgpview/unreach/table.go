package unreach

import (
	"container/list"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/internal/speaker"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// path holds the reporters that one source gave for one route.
type path struct {
	speaker.Path
	key       Key
	reporters []Reporter
	received  time.Time
	// clock is received without its monotonic reading. A report's age is
	// clock less its timestamp, plus the time since received, so that later
	// steps of the clock neither age nor revive it.
	clock   time.Time
	arrival *list.Element
	// lastTold is, in a stale path, the serial of the last session that came up while it was fresh.
	lastTold uint64
}

func (p *path) base() *speaker.Path { return &p.Path }

func (p *path) sameSource(other *path) bool {
	return p.From.Address == other.From.Address && p.ID == other.ID
}

func (p *path) age(r Reporter, now time.Time) time.Duration {
	const century = 100 * 365 * 24 * time.Hour
	return min(max(p.clock.Sub(r.Time), 0), century) + now.Sub(p.received)
}

// reportsOf lists the reporters of at least one path, the best path's first.
func reportsOf(paths []*path) (best *path, reports []Report) {
	best = paths[speaker.Best(paths, (*path).base)]
	add := func(p *path) {
		for _, r := range p.reporters {
			reports = append(reports, Report{Reporter: r, Peer: p.From.Address, Received: p.clock, Stale: p.Stale})
		}
	}
	add(best)
	for _, p := range paths {
		if p != best {
			add(p)
		}
	}
	return best, reports
}

// route holds the paths of one key, oldest first.
type route struct {
	key   Key
	paths []*path
	// position is the route's index in table.byPrefix.
	position int
}

func (r *route) targets() []evpn.RouteTarget {
	var targets []evpn.RouteTarget
	for _, p := range r.paths {
		for _, community := range p.Attributes.ExtendedCommunities {
			if target, ok := community.RouteTarget(); ok && !slices.Contains(targets, target) {
				targets = append(targets, target)
			}
		}
	}
	return targets
}

// table stores paths. It knows no policy and no lock.
type table struct {
	routes   map[Key]*route
	byPrefix map[netip.Prefix][]*route
	// arrivals lists the learned paths, oldest first.
	arrivals  list.List
	reporters int
}

func newTable() *table {
	return &table{routes: map[Key]*route{}, byPrefix: map[netip.Prefix][]*route{}}
}

// find returns the stored path with the key and source of like, or nil.
func (t *table) find(like *path) *path {
	if r := t.routes[like.key]; r != nil {
		if i := slices.IndexFunc(r.paths, like.sameSource); i >= 0 {
			return r.paths[i]
		}
	}
	return nil
}

// replace stores p in place of its source's earlier path. If p has no
// reporters it only removes that. It returns the earlier reporters.
func (t *table) replace(p *path) (before []Reporter) {
	if old := t.find(p); old != nil {
		before = old.reporters
		t.remove(old)
	}
	if len(p.reporters) == 0 {
		return before
	}
	r := t.routes[p.key]
	if r == nil {
		r = &route{key: p.key, position: len(t.byPrefix[p.key.Prefix])}
		t.routes[p.key] = r
		t.byPrefix[p.key.Prefix] = append(t.byPrefix[p.key.Prefix], r)
	}
	r.paths = append(r.paths, p)
	t.reporters += len(p.reporters)
	if !p.Local() {
		p.arrival = t.arrivals.PushBack(p)
	}
	return before
}

func (t *table) remove(p *path) {
	t.reporters -= len(p.reporters)
	if p.arrival != nil {
		t.arrivals.Remove(p.arrival)
	}
	r := t.routes[p.key]
	if r.paths = slices.DeleteFunc(r.paths, p.sameSource); len(r.paths) > 0 {
		return
	}
	delete(t.routes, r.key)
	siblings := t.byPrefix[r.key.Prefix]
	last := len(siblings) - 1
	if last == 0 {
		delete(t.byPrefix, r.key.Prefix)
		return
	}
	siblings[last].position = r.position
	siblings[r.position], siblings[last] = siblings[last], nil
	t.byPrefix[r.key.Prefix] = siblings[:last]
}

// setReporters shortens a stored path to at least one reporter.
func (t *table) setReporters(p *path, reporters []Reporter) {
	t.reporters += len(reporters) - len(p.reporters)
	p.reporters = reporters
}

// oldest returns the learned path that arrived first, or nil.
func (t *table) oldest() *path {
	if front := t.arrivals.Front(); front != nil {
		p, _ := front.Value.(*path)
		return p
	}
	return nil
}

// eachLearned visits the learned paths. visit may remove the one it is given.
func (t *table) eachLearned(visit func(*path)) {
	for element := t.arrivals.Front(); element != nil; {
		p, _ := element.Value.(*path)
		element = element.Next()
		visit(p)
	}
}

func newPath(via speaker.Path, key Key, reporters []Reporter) *path {
	now := time.Now()
	return &path{Path: via, key: key, reporters: reporters, received: now, clock: now.Round(0).UTC()}
}
