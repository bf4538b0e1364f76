package bgpview

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
)

var families = [...]message.Family{
	message.EVPN, message.IPv4VPN, message.IPv6VPN, message.IPv4Labeled, message.IPv6Labeled,
	message.IPv4Unicast, message.IPv6Unicast,
}

// Families returns the families that a view holds.
func Families() []message.Family { return slices.Clone(families[:]) }

// Status says how far the answers about a family can be trusted.
type Status struct {
	Configured bool // a peer is configured for the family
	Connected  bool // such a peer is established, with this family or without
	Live       bool // an established session carries the family
	Stale      bool // routes are kept over a graceful restart
	EndOfRIB   bool // it is live, and every session has sent its whole table
	Incomplete bool // absence proves nothing: the limit was hit, or a restart cut the table short
}

// HasTable reports whether there is a live or stale table to answer from.
func (s Status) HasTable() bool { return s.Live || s.Stale }

// Table describes what one peer has sent of one family.
type Table struct {
	Peer   netip.Addr
	Family message.Family
	Status
	Routes      int // the stale ones included
	StaleRoutes int
}

type sourceState uint8

const (
	live sourceState = iota
	stale
	gone // its routes are invisible, and about to be swept
)

// source is one family of one session. All its routes go stale, or go, at once.
type source struct {
	peer   *peerState
	family message.Family
	state  sourceState
	routes int
}

func newSource(peer *peerState, family message.Family) *source {
	return &source{peer: peer, family: family}
}

func (s *source) size() int {
	if s == nil {
		return 0
	}
	return s.routes
}

type peerState struct {
	id        uint32
	routerID  netip.Addr
	connected bool
	session   *session.Session // nil when filled by Add
	tables    [len(families)]table
}

type table struct {
	live, stale     *source
	configured      bool
	endOfRIB        bool
	staleIncomplete bool
	dropped         int  // routes refused since the table was last asked for
	refreshing      bool // it has been asked for again
}

// table returns nil for a family that the view does not hold.
func (p *peerState) table(family message.Family) *table {
	if i := slices.Index(families[:], family); i >= 0 {
		return &p.tables[i]
	}
	return nil
}

func (t *table) status(peer *peerState) Status {
	return Status{
		Configured: t.configured,
		Connected:  t.configured && peer.connected,
		Live:       t.live != nil,
		Stale:      t.stale != nil,
		EndOfRIB:   t.endOfRIB,
		Incomplete: t.dropped > 0 || t.refreshing || t.stale != nil && t.staleIncomplete,
	}
}

func (v *View) peer(addr netip.Addr) *peerState {
	if v.peers[addr] == nil {
		v.lastPeerID++
		v.peers[addr] = &peerState{id: v.lastPeerID}
	}
	return v.peers[addr]
}

func (v *View) refreshStatuses() {
	for i := range families {
		var all Status
		loading := false
		for _, peer := range v.peers {
			one := peer.tables[i].status(peer)
			all.Configured = all.Configured || one.Configured
			all.Connected = all.Connected || one.Connected
			all.Live = all.Live || one.Live
			all.Stale = all.Stale || one.Stale
			all.Incomplete = all.Incomplete || one.Incomplete
			loading = loading || one.Live && !one.EndOfRIB
		}
		all.EndOfRIB = all.Live && !loading
		v.statuses[i] = all
	}
	v.generation.Add(1)
}

// Status describes a family over all peers.
func (v *View) Status(family message.Family) Status {
	i := slices.Index(families[:], family)
	if i < 0 {
		return Status{}
	}
	v.mu.RLock()
	defer v.mu.RUnlock()
	return v.statuses[i]
}

// Tables describes each configured family of each peer, ordered by peer.
func (v *View) Tables() []Table {
	v.mu.RLock()
	defer v.mu.RUnlock()
	var all []Table
	for addr, peer := range v.peers {
		for i, family := range families {
			if t := &peer.tables[i]; t.configured {
				all = append(all, Table{addr, family, t.status(peer), t.live.size() + t.stale.size(), t.stale.size()})
			}
		}
	}
	slices.SortFunc(all, func(a, b Table) int { return cmp.Or(a.Peer.Compare(b.Peer), cmp.Compare(a.Family, b.Family)) })
	return all
}

// Count returns the number of routes of a family.
func (v *View) Count(family message.Family) int {
	v.mu.RLock()
	defer v.mu.RUnlock()
	count := 0
	for _, peer := range v.peers {
		if t := peer.table(family); t != nil {
			count += t.live.size() + t.stale.size()
		}
	}
	return count
}

// Len returns the number of routes of all families.
func (v *View) Len() int {
	count := 0
	for _, family := range families {
		count += v.Count(family)
	}
	return count
}

// drop notes a route that found no room.
func (v *View) drop(t *table) {
	if t.dropped++; t.dropped == 1 {
		v.refreshStatuses()
	}
}

// recoverDropped asks again for the incomplete tables, once what they lost
// would fit or a tenth of the view is free.
func (v *View) recoverDropped() {
	room := v.maxRoutes - v.count
	for i, family := range families {
		if !v.statuses[i].Incomplete {
			continue
		}
		for _, peer := range v.peers {
			t := &peer.tables[i]
			if t.dropped > 0 && t.endOfRIB && !t.refreshing && peer.session != nil && room >= min(t.dropped, v.maxRoutes/10+1) {
				t.dropped, t.refreshing = 0, true
				peer.session.Refresh(family)
			}
		}
	}
}
