package show

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
)

// Unreachable lists the unreachability routes. The filter's PE is a reporter or
// the peer that a report came from.
func (s Source) Unreachable(f Filter) Pages[unreach.Route] {
	pager := newPager[unreach.Route](f)
	selected := func(r unreach.Report) bool { return f.hasPE(r.ID, r.Peer) && (!f.own || !r.Peer.IsValid()) }
	for _, r := range s.Explainer.Reports.Routes() {
		if f.matches(subject{prefix: r.Prefix}) && f.hasRD(r.RD) && slices.ContainsFunc(r.Reports, selected) {
			k := pager.key().prefix(r.Prefix)
			if r.EVPN {
				k = append(k, r.RD[:]...).number(r.Tag)
			}
			pager.offer(k, r)
		}
	}
	return pagesOf(pager, itself)
}

// UPA lists the unreachable prefix announcements, the rejected ones too.
func (s Source) UPA(f Filter) Pages[upa.Route] {
	pager := newPager[upa.Route](f)
	var last upa.Route
	repeat := 0 // With ADD-PATH a peer may send a prefix several times.
	for _, r := range s.Explainer.UPAs.Routes() {
		repeat++
		if r.Prefix != last.Prefix || r.Peer != last.Peer {
			repeat = 0
		}
		last = r
		if f.matches(subject{prefix: r.Prefix}) && f.hasPE(r.Origin, r.Peer, r.NextHop) && (!f.own || !r.Peer.IsValid()) {
			pager.offer(pager.key().prefix(r.Prefix).address(r.Peer).index(repeat), r)
		}
	}
	return pagesOf(pager, itself)
}
