package bgpview

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

// Defaults of [Options].
const (
	DefaultMaxRoutes    = 2_000_000
	DefaultUPAAttribute = 255
	DefaultHistorySize  = 16384
)

// writeBatch is how many routes a writer changes before it lets readers in.
const writeBatch = 32

// Options tune a view. All are optional.
type Options struct {
	// MaxRoutes bounds the routes of all peers together. Beyond it new routes
	// are dropped and their family is marked incomplete.
	MaxRoutes int
	// UPAAttribute is the code of the attribute that marks an unreachable prefix
	// announcement. Such a unicast route counts as a withdrawal.
	UPAAttribute uint8
	// HistorySize is how many withdrawals are remembered.
	HistorySize int
	Logger      *slog.Logger
}

// View is the route table. It is safe for concurrent use.
type View struct {
	generation   atomic.Uint64
	upaAttribute atomic.Uint32
	log          *slog.Logger
	limitLog     rate.Sometimes

	mu sync.RWMutex
	store
	maxRoutes      int
	local          localIdentity
	peers          map[netip.Addr]*peerState
	lastPeerID     uint32
	statuses       [len(families)]Status
	history        history
	unicastChanged chan struct{} // nil while nobody waits
	reviewer       reviewer
	observer       func(Change)

	instances instanceCache
}

// New returns an empty view.
func New(opts Options) *View {
	v := &View{
		log:      cmp.Or(opts.Logger, slog.New(slog.DiscardHandler)),
		limitLog: rate.Sometimes{First: 3, Interval: time.Minute},
		peers:    make(map[netip.Addr]*peerState),
		history:  history{size: cmp.Or(max(opts.HistorySize, 0), DefaultHistorySize)},
	}
	v.paths = pathPool{byID: []*sharedPath{nil}, nextHops: make(addressCounts), evidence: newEvidence()}
	v.SetMaxRoutes(opts.MaxRoutes)
	v.SetUPAAttribute(opts.UPAAttribute)
	return v
}

// SetMaxRoutes changes [Options.MaxRoutes]. Routes above a lowered limit stay.
func (v *View) SetMaxRoutes(limit int) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.maxRoutes = cmp.Or(max(limit, 0), DefaultMaxRoutes)
	v.recoverDropped()
}

// SetUPAAttribute changes [Options.UPAAttribute] for the routes that arrive from now on.
func (v *View) SetUPAAttribute(code uint8) {
	v.upaAttribute.Store(uint32(cmp.Or(code, DefaultUPAAttribute)))
}

// Generation is a number that grows whenever routes or a [Status] change.
func (v *View) Generation() uint64 { return v.generation.Load() }

// UnicastChanged returns a channel that is closed at the next change to the
// unicast routes. Take it before reading them.
func (v *View) UnicastChanged() <-chan struct{} {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.unicastChanged == nil {
		v.unicastChanged = make(chan struct{})
	}
	return v.unicastChanged
}

func (v *View) changed(family message.Family) {
	v.generation.Add(1)
	if family.SAFI() == message.SAFIUnicast && v.unicastChanged != nil {
		close(v.unicastChanged)
		v.unicastChanged = nil
	}
}

// Add stores routes as if the peer in their Path had announced them, followed
// by End-of-RIB. The peer may be the zero Addr. Own and Stale are ignored, and
// Kind may be left out where Type is set. It stops at the first invalid route.
func (v *View) Add(routes ...Route) error {
	return eachRoute(routes, func(n nlri, family message.Family, path *Path) {
		v.mu.Lock()
		defer v.mu.Unlock()
		peer := v.peer(path.Peer)
		t := peer.table(family)
		if t.live == nil {
			t.configured, t.endOfRIB, t.live, peer.connected = true, true, newSource(peer, family), true
			v.refreshStatuses()
		}
		v.announce(t, []nlri{n}, path)
		v.reviewSoon()
	})
}

// Withdraw removes routes as if the peer in their Path had withdrawn them.
func (v *View) Withdraw(routes ...Route) error {
	return eachRoute(routes, func(n nlri, family message.Family, path *Path) {
		v.mu.Lock()
		defer v.mu.Unlock()
		if peer := v.peers[path.Peer]; peer != nil {
			v.withdraw(peer, family, []nlri{n}, Withdrawn)
		}
	})
}

func eachRoute(routes []Route, apply func(nlri, message.Family, *Path)) error {
	for i, r := range routes {
		r.Kind = cmp.Or(r.Kind, Kind(r.Type))
		if err := r.check(); err != nil {
			return fmt.Errorf("route %d: %w", i, err)
		}
		path := *r.Path
		path.normalize(r.Family())
		apply(pack(r.Kind, r.PathID, &r.Route), r.Family(), &path)
	}
	return nil
}

func (r *Route) check() error {
	switch {
	case !r.Kind.known():
		return fmt.Errorf("unknown kind %d", r.Kind)
	case r.Path == nil:
		return errors.New("it has no path")
	case r.Kind.hasPrefix() && !r.Prefix.IsValid():
		return errors.New("it has no prefix")
	case (r.Kind == InclusiveMulticast || r.Kind == EthernetSegment) && !r.IP.IsValid():
		return errors.New("it has no originator")
	}
	return nil
}

// announce stores routes in a live table. The caller holds the lock.
func (v *View) announce(t *table, routes []nlri, attributes *Path) {
	var path *sharedPath
	own := v.local.owns(attributes)
	changed := false
	for i := range routes {
		n := &routes[i]
		encapsulation := v.paths.evidence.decide(n, attributes, own)
		if path == nil || path.Encapsulation != encapsulation {
			v.paths.release(path)
			path = v.paths.intern(attributes, encapsulation, t.live, own)
		}
		switch id := v.find(n, t.live.peer); {
		case id == 0 && v.count >= v.maxRoutes:
			v.drop(t)
		case id == 0:
			v.insert(n, path)
			v.tell(n, path, 0)
			changed = true
		case v.at(id).nlri != *n || v.at(id).path != path.id:
			old := v.pathOf(v.at(id))
			v.overwrite(id, n, path)
			if old.NextHop != path.NextHop || old.MobilitySequence != path.MobilitySequence {
				v.tell(n, path, 0)
			}
			changed = true
		}
	}
	v.paths.release(path)
	if changed {
		v.changed(t.live.family)
	}
}

// withdraw removes a peer's routes. The caller holds the lock.
func (v *View) withdraw(peer *peerState, family message.Family, routes []nlri, cause Cause) {
	before, now := v.count, time.Now()
	for i := range routes {
		if id := v.find(&routes[i], peer); id != 0 {
			v.retire(id, cause, now)
		}
	}
	if v.count != before {
		v.changed(family)
		v.recoverDropped()
	}
}

func (v *View) retire(id recordID, cause Cause, now time.Time) {
	r := v.at(id)
	past := pastRoute{r.nlri, r.own, cause, v.pathOf(r), now}
	v.history.add(past)
	v.remove(id)
	v.tell(&past.nlri, past.path, cause)
}

// rewrite visits every record under short write locks. Visit reports whether it changed one.
func (v *View) rewrite(visit func(recordID, *record) bool) {
	for id, done := recordID(1), false; !done; {
		v.mu.Lock()
		for changes, end := 0, id+readBatch; id <= v.last && id < end && changes < writeBatch; id++ {
			if r := v.at(id); r.path != 0 && visit(id, r) {
				changes++
			}
		}
		done = id > v.last
		v.mu.Unlock()
	}
}

// IsNextHop reports whether addr is the next hop of a route, or the originator of a type 3 route.
func (v *View) IsNextHop(addr netip.Addr) bool {
	v.mu.RLock()
	defer v.mu.RUnlock()
	return v.paths.nextHops[addr.Unmap().WithZone("")] > 0
}

// NextHops lists, in order, the addresses for which [View.IsNextHop] holds.
func (v *View) NextHops() []netip.Addr {
	v.mu.RLock()
	all := slices.Collect(maps.Keys(v.paths.nextHops))
	v.mu.RUnlock()
	slices.SortFunc(all, netip.Addr.Compare)
	return all
}
