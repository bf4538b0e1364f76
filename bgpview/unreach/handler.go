package unreach

import (
	"net/netip"
	"slices"

	"golang.org/x/time/rate"

	"github.com/lsp-ping/lsp-ping/bgpview/internal/speaker"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
)

var _ session.Handler = (*RIB)(nil)

// aggregationBit is the A bit of the Enhanced Unreachability capability.
const aggregationBit = 0x80

// Capabilities returns what to put in [session.Peer.Capabilities] for a peer.
// A clear A bit would say no more than silence, and FRR warns about the code.
func (c Config) Capabilities(peer netip.Addr) []message.Capability {
	if !c.Peers[peer].Aggregate {
		return nil
	}
	return []message.Capability{{Code: c.withDefaults().Capability, Value: []byte{aggregationBit}}}
}

// peer is an established session.
type peer struct {
	speaker.Neighbor
	rib     *RIB
	session *session.Session
	outbox  *speaker.Outbox[Key]

	// These hold for the life of the session.
	framing            Framing
	routeType          uint8
	offeredAggregation bool
	aggregates         bool

	// serial numbers the sessions in the order in which they came up.
	serial uint64

	rate    *rate.Limiter
	waiting map[pathKey]*path
}

// Established implements [session.Handler].
func (r *RIB) Established(s *session.Session) {
	r.mu.Lock()
	defer r.mu.Unlock()
	flags, _ := s.Open.Capability(r.config.Capability)
	p := &peer{
		Neighbor: speaker.NeighborOf(s), rib: r, session: s,
		framing: r.config.Peers[s.Peer].Framing, routeType: r.config.RouteType,
		offeredAggregation: r.config.Peers[s.Peer].Aggregate,
		aggregates:         len(flags) > 0 && flags[0]&aggregationBit != 0,
		rate:               newLimiter(r.config.PeerRate), waiting: map[pathKey]*path{},
	}
	r.sessions++
	p.serial = r.sessions
	p.outbox = speaker.NewOutbox(p, s.Send)
	r.peersMu.Lock()
	r.peers[s.Peer] = p
	r.peersMu.Unlock()
	r.resume(s)
}

func (r *RIB) peerOf(s *session.Session) *peer {
	r.peersMu.RLock()
	defer r.peersMu.RUnlock()
	return r.peers[s.Peer]
}

// catchUp gets from the peer what an earlier configuration had misread or refused.
func (p *peer) catchUp(old *Config) {
	c := &p.rib.config
	switch {
	case p.framing != c.Peers[p.Address].Framing || p.routeType != c.RouteType:
		p.session.Reset(&message.Notification{Code: message.CodeCease, Subcode: message.CeaseConfiguration, Detail: "the encoding of unreachability routes changed"})
	case !c.admitsAs(old):
		for _, family := range families {
			p.session.Refresh(family)
		}
	}
}

// Advertise implements [session.Handler].
func (r *RIB) Advertise(s *session.Session, family message.Family) {
	p := r.peerOf(s)
	if p == nil || !slices.Contains(families, family) {
		return
	}
	p.outbox.Resend(func(key Key) bool { return key.family() == family })
	r.mu.Lock()
	for key := range r.table.routes {
		if key.family() == family && p.wants(key) {
			p.outbox.Changed(key)
		}
	}
	r.mu.Unlock()
	p.outbox.Flush()
}

// Update implements [session.Handler]. An UPDATE without unreachability routes
// never waits for the table.
func (r *RIB) Update(s *session.Session, u *message.Update) error {
	p := r.peerOf(s)
	if p == nil {
		return nil
	}
	for _, run := range u.Unreach {
		if err := p.receive(run, nil); err != nil {
			return err
		}
	}
	for _, run := range u.Reach {
		if err := p.receive(run, u); err != nil {
			return err
		}
	}
	return nil
}

// receive takes the routes that an UPDATE announces or, if that is nil, withdraws.
func (p *peer) receive(run message.NLRI, announcing *message.Update) error {
	r := p.rib
	routes, err := p.decode(run, announcing == nil)
	if err == nil && len(routes) == 0 {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if err != nil {
		r.counters.Faults++
		detail := err.Error()
		if run.Family != message.EVPN {
			detail += " (do both ends use the same framing?)"
		}
		r.warn(warnFault, "resetting the BGP session", "peer", p.Address, "family", run.Family, "error", detail)
		return &message.Notification{Code: message.CodeUpdate, Subcode: message.UpdateOptionalAttribute, Detail: detail}
	}
	via := speaker.Path{From: p.Neighbor, NextHop: run.NextHop}
	if announcing != nil && !announcing.TreatAsWithdraw {
		via.Attributes = p.Import(announcing.Attributes)
	}
	for _, n := range routes {
		if len(n.faults) > 0 {
			r.counters.Faults++
			r.warn(warnFault, "faulty unreachability route", "peer", p.Address, "route", n.key, "faults", n.faults)
		}
		if via.ID = n.pathID; via.Attributes == nil {
			n.reporters = nil
		}
		r.learn(p, newPath(via, n.key, n.reporters))
	}
	return nil
}

func (p *peer) decode(run message.NLRI, withdrawal bool) ([]nlri, error) {
	d := decoder{withdrawal: withdrawal, addPath: run.AddPath, maxReporters: int(p.rib.maxReporters.Load())}
	return d.run(run, p.framing, p.routeType)
}
