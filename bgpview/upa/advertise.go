package upa

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/internal/speaker"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
)

// A UPA must lose to an ordinary route for its prefix (section 4.3).
const (
	loweredLocalPref = 50
	raisedMED        = 200
	extraPrepends    = 2
)

// revalidationPause spaces out the passes over the table while routes churn.
const revalidationPause = 100 * time.Millisecond

// Run keeps what peers were sent in step with the view, until ctx ends.
func (t *Table) Run(ctx context.Context) {
	for {
		changed := t.view.UnicastChanged()
		t.mu.Lock()
		t.readvertise()
		t.tell()
		t.mu.Unlock()
		select {
		case <-ctx.Done():
			return
		case <-changed:
		case <-t.wake:
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(revalidationPause):
		}
	}
}

func (t *Table) readvertise() {
	for _, p := range t.peers {
		for prefix := range t.paths {
			p.queue(prefix)
		}
	}
}

// changed queues a prefix at once, and the UPAs that may depend on it soon.
func (t *Table) changed(prefix netip.Prefix) {
	for _, p := range t.peers {
		p.queue(prefix)
	}
	select {
	case t.wake <- struct{}{}:
	default:
	}
}

func (t *Table) policy() speaker.Policy {
	c := &t.config
	return speaker.Policy{ASN: c.ASN, RouterID: c.RouterID, ClusterID: c.ClusterID, IsClient: func(peer netip.Addr) bool { return c.Peers[peer].Client }}
}

// peer is an established session.
type peer struct {
	speaker.Neighbor
	table   *Table
	session *session.Session
	outbox  *speaker.Outbox[netip.Prefix]
}

func (p *peer) wants(prefix netip.Prefix) bool {
	return p.table.config.Peers[p.Address].Send && p.session.Has(familyOf(prefix)) && len(p.table.paths[prefix]) > 0
}

func (p *peer) queue(prefix netip.Prefix) {
	if p.wants(prefix) {
		p.outbox.Changed(prefix)
	} else {
		p.outbox.Removed(prefix)
	}
}

// Announcement builds the UPDATE for the best valid path that may go to the peer.
func (p *peer) Announcement(prefix netip.Prefix) *message.Update {
	t := p.table
	t.mu.Lock()
	defer t.mu.Unlock()
	if !p.wants(prefix) {
		return nil
	}
	paths, routes := t.paths[prefix], t.judge(prefix)
	var eligible []int
	for i, candidate := range paths {
		if routes[i].Valid && !candidate.Stale && t.policy().MayExport(&candidate.Path, p.Neighbor) {
			eligible = append(eligible, i)
		}
	}
	if len(eligible) == 0 {
		return nil
	}
	best := eligible[speaker.Best(eligible, func(i int) *speaker.Path { return &paths[i].Path })]
	run := message.NLRI{Family: familyOf(prefix), NextHop: p.nextHop(paths[best], prefix)}
	if run.Family == message.IPv6Unicast && run.NextHop.Is4() {
		run.NextHop = netip.AddrFrom16(run.NextHop.As16())
	}
	if !run.NextHop.IsValid() || run.Family == message.IPv4Unicast && !run.NextHop.Is4() && !slices.Contains(p.session.Open.ExtendedNextHop, run.Family) {
		t.badLog.Do(func() { t.log.Warn("no next hop suits a UPA: not sending it", "peer", p.Address, "prefix", prefix) })
		return nil
	}
	run.AppendPrefix(message.PrefixRoute{Prefix: prefix})
	return &message.Update{Reach: []message.NLRI{run}, Attributes: p.attributes(paths[best], routes[best])}
}

func (p *peer) attributes(best *path, route Route) message.Attributes {
	c := &p.table.config
	a := p.table.policy().Export(&best.Path, p.Neighbor)
	a.MED, a.HasMED = max(a.MED, raisedMED), true
	if p.Internal {
		a.LocalPref = min(a.LocalPref, loweredLocalPref)
	} else {
		for range extraPrepends {
			a.ASPath = a.ASPath.Prepend(cmp.Or(p.LocalASN, c.ASN))
		}
	}
	if best.form == Community {
		return a
	}
	if c.Peers[p.Address].Form == Community {
		a.ExtendedCommunities = append(slices.Clip(a.ExtendedCommunities), message.UPACommunity(route.Origin.As4()))
		return a
	}
	attribute := message.RawAttribute{Flags: message.FlagOptional | message.FlagTransitive, Code: c.Attribute, Value: best.raw}
	if best.Local() {
		attribute.Value = appendAttribute(nil, marker{origin: route.Origin, aggregate: route.Aggregate})
	}
	if best.partial {
		attribute.Flags |= message.FlagPartial
	}
	a.Unknown = append(slices.Clip(a.Unknown), attribute)
	return a
}

// nextHop keeps a learned next hop within the AS. Otherwise it is the address
// under which the peer knows this router, and so the aggregate (section 4.1).
func (p *peer) nextHop(best *path, prefix netip.Prefix) netip.Addr {
	if p.Internal && !best.Local() {
		return best.NextHop
	}
	candidates := slices.Clone(p.table.config.NextHops)
	aggregate, found := aggregateOf(prefix, p.table.ordinary(prefix))
	if found && aggregate.Own && p.Internal {
		candidates = append(candidates, aggregate.Path.NextHop)
	}
	// A session from a loopback address stays on this host. Routers reset
	// over such a next hop, so the other end's address stands in.
	own := p.session.LocalAddress
	if own.IsLoopback() {
		own = p.Address
	}
	candidates = append(candidates, own)
	if found && aggregate.Own {
		candidates = append(candidates, aggregate.Path.NextHop)
	}
	candidates = slices.DeleteFunc(candidates, func(addr netip.Addr) bool { return !addr.IsGlobalUnicast() })
	if len(candidates) == 0 {
		return netip.Addr{}
	}
	return candidates[max(0, slices.IndexFunc(candidates, func(addr netip.Addr) bool { return addr.Is4() == prefix.Addr().Is4() }))]
}

// Withdrawal builds the UPDATE that withdraws one UPA.
func (*peer) Withdrawal(prefix netip.Prefix) *message.Update {
	run := message.NLRI{Family: familyOf(prefix)}
	run.AppendPrefix(message.PrefixRoute{Prefix: prefix})
	return &message.Update{Unreach: []message.NLRI{run}}
}
