package unreach

import (
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// RIB is the table of unreachability reports. It is safe for concurrent use.
type RIB struct {
	log  *slog.Logger
	wake chan struct{}
	own  ownIndex
	// maxReporters repeats the configuration for decoding, which takes no lock.
	maxReporters atomic.Int64
	// peers changes under both peersMu and mu, so either suffices to read it.
	peersMu sync.RWMutex
	peers   map[netip.Addr]*peer

	mu       sync.Mutex
	config   Config
	table    *table
	restarts map[netip.Addr]*time.Timer
	sessions uint64 // ever established
	observer func(Change)
	rate     *rate.Limiter
	counters Stats
	warnings [warningKinds]warningLimit
	// These total the announcements that wait for the rate limit.
	waitingPaths, waitingReporters int
}

// Route is what the RIB knows of one key.
type Route struct {
	Key
	RouteTargets []evpn.RouteTarget `json:"route_targets,omitempty"`
	// Reports are aggregated from all paths, the best path's first.
	Reports []Report `json:"reports"`
}

// Stats gives the size of a RIB, and counts events since its start.
type Stats struct {
	Routes    int `json:"routes"`
	Reporters int `json:"reporters"`
	// Waiting announcements are held back by a rate limit.
	Waiting int `json:"waiting"`

	// Faults counts NLRI with errors, and Filtered those that lost reporters
	// to a filter, a loop or their age on arrival.
	Faults   uint64 `json:"faults"`
	Filtered uint64 `json:"filtered"`
	// Delayed counts announcements that had to wait, Dropped those for which
	// there was no room to wait, and Evicted the paths that made room.
	Delayed uint64 `json:"delayed"`
	Dropped uint64 `json:"dropped"`
	Evicted uint64 `json:"evicted"`
}

// New returns an empty RIB. A nil log discards.
func New(config Config, log *slog.Logger) *RIB {
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	r := &RIB{
		log:      log,
		wake:     make(chan struct{}, 1),
		own:      ownIndex{byPrefix: map[netip.Prefix][]OwnReport{}},
		config:   config.withDefaults(),
		table:    newTable(),
		peers:    map[netip.Addr]*peer{},
		restarts: map[netip.Addr]*time.Timer{},
		rate:     newLimiter(config.TotalRate),
	}
	r.maxReporters.Store(int64(r.config.MaxReporters))
	return r
}

// Reconfigure applies a new configuration to the table and to what peers were
// sent. Call it before [session.Speaker.Configure]. A session whose framing
// changes is restarted.
func (r *RIB) Reconfigure(config Config) {
	r.mu.Lock()
	defer r.mu.Unlock()
	old := r.config
	r.config = config.withDefaults()
	r.maxReporters.Store(int64(r.config.MaxReporters))
	r.rate = newLimiter(config.TotalRate)
	r.readdress()
	r.refilter(time.Now())
	r.enforceLimits()
	for key := range r.table.routes {
		r.changed(key)
	}
	for _, p := range r.peers {
		p.rate = newLimiter(config.PeerRate)
		p.catchUp(&old)
	}
	r.wakeRun()
}

// Run ages reports and admits those that wait for a rate limit, until ctx ends.
func (r *RIB) Run(ctx context.Context) {
	const admitInterval = 50 * time.Millisecond
	for aged := time.Now(); ; {
		r.mu.Lock()
		now := time.Now()
		interval := time.Minute
		if r.config.MaxAge > 0 {
			interval = min(max(r.config.MaxAge/10, admitInterval), interval)
		}
		if now.Sub(aged) >= interval {
			aged = now
			r.refilter(now)
		}
		sleep := interval - now.Sub(aged)
		if r.admitWaiting(now); r.waitingPaths > 0 {
			sleep = admitInterval
		}
		r.mu.Unlock()

		select {
		case <-ctx.Done():
			return
		case <-r.wake:
		case <-time.After(sleep):
		}
	}
}

func (r *RIB) wakeRun() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

// Routes returns the whole table in order of prefix and RD.
func (r *RIB) Routes() []Route {
	r.mu.Lock()
	routes := make([]Route, 0, len(r.table.routes))
	for _, route := range r.table.routes {
		routes = append(routes, r.describe(route))
	}
	r.mu.Unlock()
	slices.SortFunc(routes, func(a, b Route) int { return a.compare(b.Key) })
	return routes
}

// Covering returns the routes of all tenants whose prefix contains target, the
// most specific first.
func (r *RIB) Covering(target netip.Prefix) []Route {
	r.mu.Lock()
	defer r.mu.Unlock()
	var routes []Route
	for bits := target.Bits(); bits >= 0; bits-- {
		start := len(routes)
		for _, route := range r.table.byPrefix[netip.PrefixFrom(target.Addr(), bits).Masked()] {
			routes = append(routes, r.describe(route))
		}
		slices.SortFunc(routes[start:], func(a, b Route) int { return a.compare(b.Key) })
	}
	return routes
}

func (r *RIB) describe(route *route) Route {
	_, reports := reportsOf(route.paths)
	return Route{Key: route.key, RouteTargets: route.targets(), Reports: aggregate(reports, r.config.MaxReporters)}
}

// Stats returns the current figures.
func (r *RIB) Stats() Stats {
	r.mu.Lock()
	defer r.mu.Unlock()
	stats := r.counters
	stats.Routes, stats.Reporters, stats.Waiting = len(r.table.routes), r.table.reporters, r.waitingPaths
	return stats
}
