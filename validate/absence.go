package validate

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
)

// explainAbsence says why no route of this PE fits.
func (v *Validator) explainAbsence(q *question, query bgpview.Query) {
	if !q.arrived.IsZero() && q.named == nil && v.advertisesElsewhere(q, query) {
		return
	}
	if q.service.Encapsulation == bgpview.VXLAN {
		query.Service = q.service
	}
	var otherPE netip.Addr
	routes, more := v.RIB.Lookup(query, v.routes[:0:firstCandidates])
	for i := range routes {
		if r := &routes[i]; !r.Own {
			v.addMatch(MatchOf(r))
			otherPE = r.Path.NextHop
		}
	}
	switch trust := v.trust(&query); {
	case trust.IsPartial():
		v.fail(trust.Fault())
	case more && len(routes) == 0:
		v.fail(finding.RoutesTooManyAlike(q.fec))
	case otherPE.IsValid():
		v.fail(finding.RouteOfOtherPE(q.fec, otherPE))
	case q.service.IsZero():
		v.fail(finding.RouteNotInBGP(q.fec))
	default:
		v.fail(finding.RouteNotInService(q.fec, q.service))
	}
}

// advertisesElsewhere finds a route of this PE that fits, under another VNI or label than the request's.
func (v *Validator) advertisesElsewhere(q *question, query bgpview.Query) bool {
	query.OwnOnly = true
	r, ok := v.kernel.First(query)
	if !ok || v.trust(&query).IsPartial() {
		return false
	}
	v.addMatch(MatchOf(&r))
	if v.FIB != nil && r.Kind == bgpview.MACIP && routecheck.HasHost(q.fec) {
		v.kernel.JoinsVRF(r.Service(), q.arrived)
	}
	v.fail(finding.RequestUnderOtherService(q.arrived, r.Service()))
	return true
}
