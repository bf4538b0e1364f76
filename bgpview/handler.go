package bgpview

import (
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/evpn"
)

var _ session.Handler = (*View)(nil)

// Configured implements [session.Handler]. Peers that are not listed are forgotten.
func (v *View) Configured(peers []session.Peer) {
	v.transition(func(ended *endedSources) {
		for addr, peer := range v.peers {
			if !slices.ContainsFunc(peers, func(p session.Peer) bool { return p.Address == addr }) {
				ended.endPeer(peer, nil)
				delete(v.peers, addr)
			}
		}
		for _, p := range peers {
			peer := v.peer(p.Address)
			for i, family := range families {
				peer.tables[i].configured = len(p.Families) == 0 || slices.Contains(p.Families, family)
			}
		}
	})
}

// Established implements [session.Handler].
func (v *View) Established(s *session.Session) {
	v.transition(func(ended *endedSources) {
		peer := v.peer(s.Peer)
		peer.session, peer.routerID, peer.connected = s, s.RouterID, true
		for _, family := range s.Families {
			if t := peer.table(family); t != nil {
				ended.end(&t.live)
				t.configured, t.endOfRIB, t.live = true, false, newSource(peer, family)
			}
		}
	})
}

// Advertise implements [session.Handler]. A view announces nothing.
func (*View) Advertise(*session.Session, message.Family) {}

// EndOfRIB implements [session.Handler].
func (v *View) EndOfRIB(s *session.Session, family message.Family) {
	v.review() // A table that is called complete has its routes decided.
	v.transition(func(ended *endedSources) {
		if t := v.peer(s.Peer).table(family); t != nil && t.live != nil {
			t.endOfRIB, t.refreshing = true, false
			ended.end(&t.stale)
		}
	})
}

// Down implements [session.Handler].
func (v *View) Down(s *session.Session, retained []message.Family) {
	v.transition(func(ended *endedSources) { ended.endPeer(v.peer(s.Peer), retained) })
}

// StaleExpired implements [session.Handler].
func (v *View) StaleExpired(peer netip.Addr, family message.Family) {
	v.transition(func(ended *endedSources) {
		if t := v.peer(peer).table(family); t != nil {
			ended.end(&t.stale)
		}
	})
}

// endedSources collects what a change of state leaves to be done.
type endedSources struct {
	hasRoutes bool
	families  []message.Family // whose routes went, or went stale
}

func (e *endedSources) end(place **source) {
	if s := *place; s != nil {
		s.state, *place = gone, nil
		e.hasRoutes = e.hasRoutes || s.routes > 0
		e.families = append(e.families, s.family)
	}
}

func (e *endedSources) endPeer(peer *peerState, retained []message.Family) {
	peer.session, peer.connected = nil, false
	for i, family := range families {
		t := &peer.tables[i]
		e.end(&t.stale) // stale routes do not survive a second restart: RFC 4724 section 4.2
		next := table{configured: t.configured}
		if t.live != nil && slices.Contains(retained, family) {
			t.live.state = stale
			next.stale, next.staleIncomplete = t.live, t.dropped > 0 || t.refreshing || !t.endOfRIB
			e.families = append(e.families, family)
		} else {
			e.end(&t.live)
		}
		*t = next
	}
}

// transition makes a change of state visible at once, and then tidies up in small steps.
func (v *View) transition(change func(*endedSources)) {
	var ended endedSources
	v.mu.Lock()
	change(&ended)
	v.refreshStatuses()
	for _, family := range ended.families {
		v.changed(family)
	}
	moved := v.setIdentity(v.local.addresses)
	v.mu.Unlock()
	if ended.hasRoutes {
		v.sweep()
	}
	if moved {
		v.reorder()
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	v.recoverDropped()
	v.reviewSoon()
}

func (v *View) sweep() {
	now := time.Now()
	v.rewrite(func(id recordID, r *record) bool {
		if v.pathOf(r).source.state != gone {
			return false
		}
		v.retire(id, SessionLost, now)
		return true
	})
}

// Update implements [session.Handler].
func (v *View) Update(s *session.Session, u *message.Update) error {
	for i := range u.Unreach {
		if err := v.apply(s.Peer, &u.Unreach[i], nil, Withdrawn); err != nil {
			return err
		}
	}
	sids, sidErr := u.Attributes.ServiceSIDs()
	for i := range u.Reach {
		run := &u.Reach[i]
		var err error
		switch {
		case u.TreatAsWithdraw || sidErr != nil || !run.NextHop.IsValid():
			err = v.apply(s.Peer, run, nil, Malformed)
		case run.Family.SAFI() == message.SAFIUnicast && v.isUPA(&u.Attributes):
			err = v.apply(s.Peer, run, nil, AnnouncedUnreachable)
		default:
			path := pathOf(s, run, &u.Attributes, sids)
			err = v.apply(s.Peer, run, &path, 0)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (v *View) isUPA(a *message.Attributes) bool {
	_, found := a.Find(uint8(v.upaAttribute.Load()))
	return found || slices.ContainsFunc(a.ExtendedCommunities, message.ExtendedCommunity.IsUPA)
}

// apply announces a run's routes with a path, or without one withdraws them.
// It decodes outside the lock.
func (v *View) apply(from netip.Addr, run *message.NLRI, path *Path, cause Cause) error {
	var batch [writeBatch]nlri
	size := 0
	err := decode(run, func(n nlri) {
		batch[size] = n
		if size++; size == len(batch) {
			v.applyBatch(from, run.Family, batch[:], path, cause)
			size = 0
		}
	})
	if size > 0 {
		v.applyBatch(from, run.Family, batch[:size], path, cause)
	}
	return err
}

func (v *View) applyBatch(from netip.Addr, family message.Family, routes []nlri, path *Path, cause Cause) {
	v.mu.Lock()
	peer := v.peer(from)
	t := peer.table(family)
	before, limit := t.dropped, v.maxRoutes
	switch {
	case path == nil:
		v.withdraw(peer, family, routes, cause)
	case t.live != nil:
		v.announce(t, routes, path)
	}
	overflowed := t.dropped > before
	v.reviewSoon()
	v.mu.Unlock()
	if overflowed && before == 0 {
		v.limitLog.Do(func() {
			v.log.Warn("the BGP route limit is reached: routes are dropped and the view is incomplete",
				"limit", limit, "peer", from, "family", family)
		})
	}
}

// decode yields the routes of a run, and none for a family that the view does not hold.
func decode(run *message.NLRI, yield func(nlri)) error {
	var kind Kind
	switch run.Family {
	case message.EVPN:
		for r, err := range run.EVPNRoutes() {
			if err != nil {
				return err
			}
			yield(pack(Kind(r.Type), r.PathID, &r.Route))
		}
		return nil
	case message.IPv4VPN, message.IPv6VPN:
		kind = VPN
	case message.IPv4Labeled, message.IPv6Labeled:
		kind = Labeled
	case message.IPv4Unicast, message.IPv6Unicast:
		kind = Unicast
	default:
		return nil
	}
	for r, err := range run.Prefixes() {
		if err != nil {
			return err
		}
		yield(pack(kind, r.PathID, &evpn.Route{RD: r.RD, Prefix: r.Prefix, Label1: r.Label.Field()}))
	}
	return nil
}
