package upa

import (
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/internal/speaker"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
)

var _ session.Handler = (*Table)(nil)

var families = []message.Family{message.IPv4Unicast, message.IPv6Unicast}

func familyOf(prefix netip.Prefix) message.Family {
	if prefix.Addr().Is4() {
		return message.IPv4Unicast
	}
	return message.IPv6Unicast
}

// Configured implements [session.Handler].
func (*Table) Configured([]session.Peer) {}

// Established implements [session.Handler].
func (t *Table) Established(s *session.Session) {
	p := &peer{Neighbor: speaker.NeighborOf(s), table: t, session: s}
	p.outbox = speaker.NewOutbox(p, s.Send)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.peers[s.Peer] = p
}

// Advertise implements [session.Handler].
func (t *Table) Advertise(s *session.Session, family message.Family) {
	t.mu.Lock()
	p := t.peers[s.Peer]
	if p == nil || !slices.Contains(families, family) {
		t.mu.Unlock()
		return
	}
	p.outbox.Resend(func(prefix netip.Prefix) bool { return familyOf(prefix) == family })
	for prefix := range t.paths {
		p.queue(prefix)
	}
	t.mu.Unlock()
	p.outbox.Flush()
}

// Update implements [session.Handler]. An ordinary route replaces a UPA from
// the same source, as any new path does.
func (t *Table) Update(s *session.Session, u *message.Update) error {
	var template *path
	if len(u.Reach) > 0 && !u.TreatAsWithdraw {
		template = recognise(&u.Attributes, uint8(t.attribute.Load()))
	}
	if template != nil {
		template.Attributes = speaker.NeighborOf(s).Import(*template.Attributes)
	}
	for _, run := range u.Unreach {
		if err := t.receive(s, run, nil); err != nil {
			return err
		}
	}
	for _, run := range u.Reach {
		if err := t.receive(s, run, template); err != nil {
			return err
		}
	}
	return nil
}

// recognise returns a path with the UPA marker of the attributes, or nil if
// they have none.
func recognise(a *message.Attributes, code uint8) *path {
	if attribute, ok := a.Find(code); ok {
		p := &path{form: Attribute, raw: attribute.Value, partial: attribute.Flags&message.FlagPartial != 0}
		p.marker, p.malformed = parseAttribute(attribute.Value)
		p.Attributes = new(*a)
		p.Attributes.Unknown = slices.DeleteFunc(slices.Clone(a.Unknown), func(other message.RawAttribute) bool { return other.Code == code })
		return p
	}
	if i := slices.IndexFunc(a.ExtendedCommunities, message.ExtendedCommunity.IsUPA); i >= 0 {
		return &path{Path: speaker.Path{Attributes: new(*a)}, form: Community, marker: parseCommunity(a.ExtendedCommunities[i])}
	}
	return nil
}

// receive replaces the peer's paths for a run of prefixes with copies of
// template or, if that is nil, with nothing.
func (t *Table) receive(s *session.Session, run message.NLRI, template *path) error {
	if !slices.Contains(families, run.Family) || template == nil && t.learned.Load() == 0 {
		return nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if template != nil && t.policy().Looped(template.Attributes) {
		template = nil
	}
	for route, err := range run.Prefixes() {
		if err != nil {
			return err
		}
		t.remove(route.Prefix, func(p *path) bool { return p.From.Address == s.Peer && p.ID == route.PathID })
		if template == nil {
			continue
		}
		if template.malformed != nil {
			t.badLog.Do(func() {
				t.log.Warn("malformed UPA attribute", "peer", s.Peer, "prefix", route.Prefix, "error", template.malformed)
			})
		}
		p := *template
		p.From, p.ID, p.NextHop, p.received = speaker.NeighborOf(s), route.PathID, run.NextHop.Unmap(), time.Now()
		t.add(route.Prefix, &p)
	}
	return nil
}

// Down implements [session.Handler].
func (t *Table) Down(s *session.Session, retained []message.Family) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if p := t.peers[s.Peer]; p != nil {
		p.outbox.Close()
		delete(t.peers, s.Peer)
	}
	for prefix := range t.paths {
		t.remove(prefix, func(p *path) bool {
			return p.From.Address == s.Peer && (p.Stale || !slices.Contains(retained, familyOf(prefix)))
		})
		for _, p := range t.paths[prefix] {
			p.Stale = p.Stale || p.From.Address == s.Peer
		}
	}
	t.readvertise()
}

// EndOfRIB implements [session.Handler].
func (t *Table) EndOfRIB(s *session.Session, family message.Family) { t.StaleExpired(s.Peer, family) }

// StaleExpired implements [session.Handler].
func (t *Table) StaleExpired(peer netip.Addr, family message.Family) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for prefix := range t.paths {
		if familyOf(prefix) == family {
			t.remove(prefix, func(p *path) bool { return p.Stale && p.From.Address == peer })
		}
	}
}
