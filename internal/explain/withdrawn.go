package explain

import (
	"fmt"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

func (q *inquiry) findWithdrawals() {
	if q.View == nil {
		return
	}
	atPE := func(r *bgpview.Route) bool {
		return !q.subject.PE.IsValid() || r.Path.NextHop == q.subject.PE || !inTenant(r)
	}
	past := slices.DeleteFunc(slices.Clone(q.past), func(w bgpview.Withdrawal) bool { return !atPE(&w.Route) })
	live := slices.DeleteFunc(slices.Clone(q.live), func(r bgpview.Route) bool { return !atPE(&r) })
	q.addWithdrawals(past, live, "")

	for _, pe := range q.pes {
		host := forward.HostPrefix(pe)
		past := slices.DeleteFunc(q.View.Withdrawals(bgpview.WithdrawalQuery{Prefix: host, Since: q.now.Add(-recent)}),
			func(w bgpview.Withdrawal) bool { return inTenant(&w.Route) })
		if len(past) == 0 || slices.Contains(q.targets, host) && q.scope.global {
			continue
		}
		live := slices.Concat(
			q.lookup(bgpview.Query{Kind: bgpview.Unicast, Prefix: host, Match: bgpview.Longest}),
			q.lookup(bgpview.Query{Kind: bgpview.Labeled, Prefix: host, Match: bgpview.Longest}))
		q.addWithdrawals(past, live, ", which leads to the PE "+pe.String()+",")
	}
}

// addWithdrawals tells of the routes that nothing as specific has replaced,
// once for each PE and prefix length.
func (q *inquiry) addWithdrawals(past []bgpview.Withdrawal, live []bgpview.Route, aside string) {
	var told []bgpview.Route
	for _, w := range past {
		r := &w.Route
		same := func(other bgpview.Route) bool {
			return sameTable(&other, r) && bitsOf(&other) == bitsOf(r) && other.Path.NextHop == r.Path.NextHop
		}
		if w.Restored || replaced(r, live) || slices.ContainsFunc(told, same) {
			continue
		}
		told = append(told, *r)
		q.causes = append(q.causes, cause{rank: rankWithdrawn, bits: bitsOf(r), time: w.Time, Finding: Finding{
			Code: finding.RecentlyWithdrawn, Where: BGP, Next: "lsp-ping show routes",
			Message: fmt.Sprintf("%s%s %s", routeName(r), aside, fate(w, ago(q.now.Sub(w.Time)))),
		}})
	}
}

func routeName(r *bgpview.Route) string {
	name := "the " + r.Kind.String() + " route"
	switch {
	case r.Kind == bgpview.MACIP && r.IP.IsValid():
		name = fmt.Sprintf("the route for %s (%s)", r.IP, r.MAC)
	case r.Kind == bgpview.MACIP:
		name = "the route for " + r.MAC.String()
	case r.Prefix.IsValid():
		name = "the route for " + r.Prefix.String()
	}
	if inTenant(r) && !r.Service().IsZero() {
		name += " in " + r.Service().String()
	}
	return name + " from " + r.Path.NextHop.String()
}

func fate(w bgpview.Withdrawal, when string) string {
	peer := "the BGP peer " + w.Route.Path.Peer.String()
	switch w.Cause {
	case bgpview.SessionLost:
		return fmt.Sprintf("was lost %s, with the session to %s", when, peer)
	case bgpview.Malformed:
		return fmt.Sprintf("was dropped %s, when %s sent it with malformed attributes", when, peer)
	case bgpview.AnnouncedUnreachable:
		return fmt.Sprintf("was replaced with a UPA %s by %s", when, peer)
	}
	return fmt.Sprintf("was withdrawn %s by %s", when, peer)
}
