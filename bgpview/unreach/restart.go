package unreach

import (
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
)

// Graceful restart (SAFI 4.7.3, EVPN 4.6.3). The RIB keeps its own restart
// timers, because the drafts depart from RFC 4724 twice: the Forwarding State
// bit does not count, and the time runs on until End-of-RIB.

var families = []message.Family{message.IPv4Unreachability, message.IPv6Unreachability, message.EVPN}

// Down implements [session.Handler].
func (r *RIB) Down(s *session.Session, retained []message.Family) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if p := r.peers[s.Peer]; p != nil {
		p.outbox.Close()
		for key := range p.waiting {
			r.cancelWaiting(p, key)
		}
		r.peersMu.Lock()
		delete(r.peers, s.Peer)
		r.peersMu.Unlock()
	}
	r.endRestart(s.Peer, "the session ended again")
	stale := 0
	r.table.eachLearned(func(p *path) {
		switch {
		case p.From.Address != s.Peer:
		case s.Open.GracefulRestart != nil && slices.Contains(retained, p.key.family()):
			p.Stale = true
			p.lastTold = r.sessions
			stale++
		default:
			r.shorten(p, nil)
		}
	})
	if stale > 0 {
		r.beginRestart(s.Peer, time.Duration(s.Open.GracefulRestart.Time)*time.Second, stale)
	}
}

func (r *RIB) beginRestart(peer netip.Addr, limit time.Duration, stale int) {
	r.log.Info("a BGP peer is restarting: marked its unreachability reports stale", "peer", peer, "routes", stale, "restart_time", limit)
	var timer *time.Timer
	timer = time.AfterFunc(limit, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.restarts[peer] == timer {
			r.endRestart(peer, "the restart time ran out")
		}
	})
	r.restarts[peer] = timer
}

func (r *RIB) endRestart(peer netip.Addr, why string) {
	for _, family := range families {
		r.sweep(peer, family, why)
	}
	if timer := r.restarts[peer]; timer != nil {
		timer.Stop()
		delete(r.restarts, peer)
	}
}

// resume removes the stale routes that the new session can never refresh.
func (r *RIB) resume(s *session.Session) {
	for _, family := range families {
		restart := s.Open.GracefulRestart
		if !s.Has(family) || restart == nil ||
			!slices.ContainsFunc(restart.Families, func(f message.RestartFamily) bool { return f.Family == family }) {
			r.sweep(s.Peer, family, "the peer came back without graceful restart")
		}
	}
}

func (r *RIB) sweep(peer netip.Addr, family message.Family, why string) {
	if r.restarts[peer] == nil {
		return
	}
	removed := 0
	r.table.eachLearned(func(p *path) {
		if p.Stale && p.From.Address == peer && p.key.family() == family {
			r.shorten(p, nil)
			removed++
		}
	})
	if removed > 0 {
		r.log.Info("removed stale unreachability reports", "peer", peer, "family", family, "routes", removed, "why", why)
	}
}

// EndOfRIB implements [session.Handler].
func (r *RIB) EndOfRIB(s *session.Session, family message.Family) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.restarts[s.Peer] != nil && slices.Contains(families, family) {
		r.log.Info("End-of-RIB from a restarted BGP peer", "peer", s.Peer, "family", family)
		r.sweep(s.Peer, family, "End-of-RIB")
	}
}

// StaleExpired implements [session.Handler]. For EVPN it is also called when a
// peer returns with a clear Forwarding State bit, so there the timer decides.
func (r *RIB) StaleExpired(peer netip.Addr, family message.Family) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if family != message.EVPN {
		r.sweep(peer, family, "the restart failed")
	}
}

// Configured implements [session.Handler].
func (r *RIB) Configured(peers []session.Peer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for address := range r.restarts {
		if !slices.ContainsFunc(peers, func(p session.Peer) bool { return p.Address == address }) {
			r.endRestart(address, "the peer is no longer configured")
		}
	}
}
