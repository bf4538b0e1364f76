package unreach

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

func (k Key) family() message.Family {
	switch {
	case k.EVPN:
		return message.EVPN
	case k.Prefix.Addr().Is4():
		return message.IPv4Unreachability
	}
	return message.IPv6Unreachability
}

// changed tells the peers' queues that a route is new, different or gone.
func (r *RIB) changed(key Key) {
	_, exists := r.table.routes[key]
	for _, to := range r.peers {
		if exists && to.wants(key) {
			to.outbox.Changed(key)
		} else {
			to.outbox.Removed(key)
		}
	}
}

func (p *peer) wants(key Key) bool {
	c := p.rib.config.Peers[p.Address]
	return c.Send && (c.EVPN || !key.EVPN) && p.session.Has(key.family())
}

// Announcement builds the UPDATE for one route. It holds that route alone:
// draft-05 cannot frame a second, and SAFIs must not be mixed (SAFI 4.2).
func (p *peer) Announcement(key Key) *message.Update {
	r := p.rib
	r.mu.Lock()
	defer r.mu.Unlock()
	route := r.table.routes[key]
	if route == nil || !p.wants(key) {
		return nil
	}
	// Only paths that may go to this peer take part. Otherwise a peer would
	// get its own reporters back, and each side would keep the other's alive.
	policy := r.config.policy()
	paths := slices.DeleteFunc(slices.Clone(route.paths), func(candidate *path) bool {
		// A stale path is neither withdrawn nor spread further (SAFI 4.7.3, EVPN 4.6.3).
		withheld := candidate.Stale && p.serial > candidate.lastTold && !r.config.PropagateStale
		return withheld || !policy.MayExport(&candidate.Path, p.Neighbor)
	})
	if len(paths) == 0 {
		return nil
	}
	best, reports := reportsOf(paths)
	update := &message.Update{Attributes: policy.Export(&best.Path, p.Neighbor), Reach: []message.NLRI{p.nlri(key, nil)}}
	if key.EVPN {
		update.Reach[0].NextHop = best.NextHop
	}
	reporters := fit(aggregate(p.selectReports(best, reports), r.config.MaxReporters), p.room(key, update))
	if len(reporters) == 0 {
		r.warn(warnTooLarge, "an unreachability route is too large to advertise", "peer", p.Address, "route", key)
		return nil
	}
	update.Reach[0].Data = p.nlri(key, reporters).Data
	return update
}

// selectReports applies the rules for sessions without aggregation (SAFI 2.2,
// EVPN 4.4).
func (p *peer) selectReports(best *path, reports []Report) []Report {
	if best.key.EVPN && p.rib.config.Peers[p.Address].Aggregate {
		return reports
	}
	switch {
	case best.key.EVPN || !p.aggregates:
		return reports[:1]
	case !p.offeredAggregation:
		return reports[:len(best.reporters)]
	}
	return reports
}

// room returns how many octets of reporters can be added to an UPDATE.
func (p *peer) room(key Key, bare *message.Update) int {
	wire, err := message.Append(nil, bare, message.Options{TwoOctetAS: p.session.Options.TwoOctetAS})
	if err != nil {
		return 0
	}
	// One octet is kept for the attribute's length to become extended.
	room := message.MaxSize - len(wire) - 1
	if key.EVPN {
		return min(room, evpnRoom(key))
	}
	return room
}

// Withdrawal builds the UPDATE that withdraws one route.
func (p *peer) Withdrawal(key Key) *message.Update {
	return &message.Update{Unreach: []message.NLRI{p.nlri(key, nil)}}
}

func (p *peer) nlri(key Key, reporters []Reporter) message.NLRI {
	if key.EVPN {
		return message.NLRI{Family: message.EVPN, Data: appendEVPN(nil, p.routeType, key, reporters)}
	}
	return message.NLRI{Family: key.family(), Data: appendSAFI(nil, p.framing, key, reporters)}
}
