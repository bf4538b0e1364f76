package upa

import (
	"cmp"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/internal/speaker"
)

const (
	defaultMaxRoutes  = 10_000
	maxPathsPerPrefix = 64
	logInterval       = 10 * time.Second
)

// Config sets up a [Table].
type Config struct {
	// ASN and RouterID are those of the sessions.
	ASN      uint32
	RouterID netip.Addr
	// ClusterID is used in reflection. The default is RouterID.
	ClusterID netip.Addr
	// Peers holds the settings of each peer by its address. A peer without an
	// entry is listened to and gets nothing.
	Peers map[netip.Addr]PeerConfig

	// Attribute is the UPA attribute's code (default 255). The view must be
	// given the same.
	Attribute uint8
	// MaxRoutes bounds the learned paths (default 10,000). Further ones are dropped.
	MaxRoutes int
	// SkipAggregateCheck accepts a UPA whose aggregate is no BGP route, and
	// SkipNextHopCheck one whose aggregate has another next hop.
	SkipAggregateCheck, SkipNextHopCheck bool
	// NextHops are this speaker's addresses for the UPAs that it sends, one
	// for each IP version. The default is the address of each session.
	NextHops []netip.Addr
}

// PeerConfig holds the settings of one peer.
type PeerConfig struct {
	// Send advertises valid UPAs to the peer. A router that does not know UPA
	// installs them as ordinary routes.
	Send bool
	// Form, if Community, turns the draft's attribute into FRR's community.
	Form Form
	// Client makes an internal peer a route reflector client.
	Client bool
}

// Form is the way in which a route is marked as a UPA.
type Form string

// The draft's attribute, and the extended community that FRR sends.
const (
	Attribute Form = "attribute"
	Community Form = "community"
)

// Route is one UPA from one source, with the result of its validation.
type Route struct {
	Prefix netip.Prefix `json:"prefix"`
	// Aggregate is zero in the Community form.
	Aggregate netip.Prefix `json:"aggregate,omitzero"`
	// Origin and ASN name the router that generated the UPA.
	Origin netip.Addr `json:"origin,omitzero"`
	ASN    uint32     `json:"asn"`
	Form   Form       `json:"form"`
	// Drop is the community's request to discard traffic. Nothing here acts on it.
	Drop bool `json:"drop,omitempty"`

	// Peer and NextHop are zero for this speaker's own.
	Peer     netip.Addr `json:"peer,omitzero"`
	NextHop  netip.Addr `json:"next_hop,omitzero"`
	Received time.Time  `json:"received"`
	// Stale routes are kept while their peer restarts.
	Stale bool `json:"stale,omitempty"`

	Valid bool `json:"valid"`
	// Rejection and Detail say why the route is not valid.
	Rejection Rejection `json:"rejection,omitempty"`
	Detail    string    `json:"detail,omitempty"`
}

// path is a stored UPA. Its attributes lack the UPA attribute, which is in raw.
type path struct {
	speaker.Path
	marker
	form      Form
	raw       []byte
	partial   bool
	malformed error
	received  time.Time
}

// Table holds the UPAs. Each answer is validated against the view as it is at
// that moment. A Table is safe for concurrent use.
type Table struct {
	view *bgpview.View
	log  *slog.Logger
	wake chan struct{}
	// attribute and learned let ordinary routes pass without taking mu.
	attribute atomic.Uint32
	learned   atomic.Int64

	mu       sync.Mutex
	config   Config
	paths    map[netip.Prefix][]*path
	peers    map[netip.Addr]*peer
	observer func(Change)
	told     map[claim]Route
	fullLog  rate.Sometimes
	badLog   rate.Sometimes
}

// New returns an empty table that validates against view. A nil log discards.
func New(config Config, view *bgpview.View, log *slog.Logger) *Table {
	t := &Table{
		view: view, log: cmp.Or(log, slog.New(slog.DiscardHandler)), wake: make(chan struct{}, 1),
		paths: map[netip.Prefix][]*path{}, peers: map[netip.Addr]*peer{},
		fullLog: rate.Sometimes{Interval: logInterval}, badLog: rate.Sometimes{First: 10, Interval: logInterval},
	}
	t.Reconfigure(config)
	return t
}

// Reconfigure applies a new configuration to the table and to what peers were sent.
func (t *Table) Reconfigure(config Config) {
	config.Attribute = cmp.Or(config.Attribute, bgpview.DefaultUPAAttribute)
	config.MaxRoutes = cmp.Or(max(config.MaxRoutes, 0), defaultMaxRoutes)
	t.mu.Lock()
	defer t.mu.Unlock()
	old := t.config
	t.config = config
	t.attribute.Store(uint32(config.Attribute))
	if old.Attribute != config.Attribute || old.MaxRoutes < config.MaxRoutes || old.ClusterID != config.ClusterID {
		for _, p := range t.peers {
			for _, family := range families {
				p.session.Refresh(family)
			}
		}
	}
	t.readvertise()
}

// Routes returns every UPA, valid or not, in order of prefix and peer.
func (t *Table) Routes() []Route {
	t.mu.Lock()
	routes := make([]Route, 0, len(t.paths))
	for prefix := range t.paths {
		routes = append(routes, t.judge(prefix)...)
	}
	t.mu.Unlock()
	slices.SortStableFunc(routes, func(a, b Route) int { return cmp.Or(a.Prefix.Compare(b.Prefix), a.Peer.Compare(b.Peer)) })
	return routes
}

// Resolve is next-hop recursion (section 5.3). If the longest match for target,
// among ordinary routes and valid UPAs, is a UPA, it returns that prefix's
// valid UPAs. For an address, give its host prefix.
func (t *Table) Resolve(target netip.Prefix) []Route {
	t.mu.Lock()
	defer t.mu.Unlock()
	for bits := target.Bits(); bits >= 0 && len(t.paths) > 0; bits-- {
		valid := slices.DeleteFunc(t.judge(shortened(target, bits)), func(r Route) bool { return !r.Valid })
		if len(valid) == 0 {
			continue
		}
		if ordinary := t.ordinary(target); len(ordinary) > 0 && ordinary[0].Prefix.Bits() > bits {
			return nil
		}
		return valid
	}
	return nil
}

func shortened(prefix netip.Prefix, bits int) netip.Prefix {
	return netip.PrefixFrom(prefix.Addr(), bits).Masked()
}

// remove deletes those paths of a prefix that match.
func (t *Table) remove(prefix netip.Prefix, match func(*path) bool) {
	before := len(t.paths[prefix])
	kept := slices.DeleteFunc(t.paths[prefix], func(p *path) bool {
		gone := match(p)
		if gone && !p.Local() {
			t.learned.Add(-1)
		}
		return gone
	})
	if len(kept) == before {
		return
	}
	if t.paths[prefix] = kept; len(kept) == 0 {
		delete(t.paths, prefix)
	}
	t.changed(prefix)
}

func (t *Table) add(prefix netip.Prefix, p *path) {
	if !p.Local() {
		if int(t.learned.Load()) >= t.config.MaxRoutes || len(t.paths[prefix]) >= maxPathsPerPrefix {
			t.fullLog.Do(func() {
				t.log.Warn("too many UPAs: dropping", "peer", p.From.Address, "prefix", prefix, "max_routes", t.config.MaxRoutes, "max_paths", maxPathsPerPrefix)
			})
			return
		}
		t.learned.Add(1)
	}
	t.paths[prefix] = append(t.paths[prefix], p)
	t.changed(prefix)
}
