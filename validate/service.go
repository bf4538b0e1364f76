package validate

import (
	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// question is one tenant FEC, with all that narrows it down.
type question struct {
	fec *fec.FEC
	// evi is the EVI FEC that fec is confined to, or fec itself.
	evi     *fec.FEC
	arrived bgpview.Service

	// service is the VNI or label that the request arrived under or named.
	service bgpview.Service
	// named is the device that the configuration gives for evi.
	named *netlinkfib.Link
}

// firstCandidates is how many routes are fetched at first; nearly always the first one passes.
const firstCandidates = 4

func (v *Validator) hasBGP(q *bgpview.Query) bool {
	return v.RIB != nil && v.RIB.Status(q.Kind.Family(q.Prefix.Addr())).Configured
}

// serviceFEC checks an EVPN, VPN or EVI FEC under the scope asked for.
func (v *Validator) serviceFEC(q *question) bool {
	if !v.confine(q) {
		return false
	}
	if v.tenant = q.service; q.fec.Type == fec.TypeEVI {
		return v.eviFEC(q)
	}
	query := QueryFor(q.fec)
	control, data := v.planes(v.scope != echo.ScopeData && v.hasBGP(&query))
	v.checked(control, data)
	switch {
	case control:
		if !v.bgpReady(&query) {
			return false
		}
		if passed, found := v.ownRoutes(q, query, data); found {
			return passed
		}
		v.explainAbsence(q, query)
		if data && v.faults[0].code != LabelMismatch {
			v.kernelHolds(q) // the kernel often shows why the route is gone
		}
		return false
	case data:
		return v.kernelHolds(q) && v.addKernelMatch(q)
	}
	return v.noBGP()
}

func (v *Validator) noBGP() bool {
	return v.fail(BGPDown, "this agent has no BGP peer for the route's family, so it cannot check the control plane", "lsp-ping setup", facts{})
}

// bgpReady reports whether the view has a table to answer q from, and flags what limits it.
func (v *Validator) bgpReady(q *bgpview.Query) bool {
	status := v.RIB.Status(q.Kind.Family(q.Prefix.Addr()))
	switch {
	case status.HasTable():
		if status.Incomplete || status.Live && !status.EndOfRIB {
			v.diagnosis.Flags |= echo.DiagnosisBGPIncomplete
		}
		return true
	case status.Connected:
		return v.fail(BGPDown, "the agent's BGP session is up but does not carry {word} routes", "lsp-ping doctor", facts{word: q.Kind.String()})
	}
	return v.fail(BGPDown, "the agent's BGP session is down, so the control plane cannot be checked; scope data asks the kernel alone", "lsp-ping show peers", facts{})
}

// confine settles the EVI that the answer must come from.
func (v *Validator) confine(q *question) bool {
	if q.service = q.arrived; q.evi == nil {
		return true
	}
	asked := serviceOf(q.evi.EVI)
	if name, ok := v.EVIs[q.evi.EVI.ID]; ok && !q.evi.EVI.IsLabel && v.FIB != nil {
		v.checked(false, v.scope != echo.ScopeControl)
		if q.named = v.FIB.LinkByName(name); q.named == nil {
			return v.fail(EVIMissing, "EVI {n} is configured as {word}, but there is no such device", "ip link show", facts{n: q.evi.EVI.ID, word: name})
		}
		if !q.arrived.IsZero() && !v.within(q.arrived, q.named) {
			return v.fail(LabelMismatch, "the request arrived under {under}, which does not lead to {link}", "lsp-ping show evis", facts{under: q.arrived, link: q.named})
		}
		return true
	}
	switch {
	case asked.IsZero():
		return v.fail(EVIMissing, "no EVI has the identifier {n}; it would be named under evis in the configuration", "lsp-ping show evis", facts{n: q.evi.EVI.ID})
	case !q.arrived.IsZero() && q.arrived != asked:
		return v.fail(LabelMismatch, "the request asks about {other} but arrived under {under}", "lsp-ping show evis", facts{under: q.arrived, other: asked})
	}
	q.service = asked
	return true
}

// ownRoutes tries this PE's routes that fit; found tells whether there was one.
func (v *Validator) ownRoutes(q *question, query bgpview.Query, data bool) (passed, found bool) {
	if query.OwnOnly = true; !isPerSegment(q.fec) {
		query.Service = q.service
	}
	var closest *bgpview.Route
	routes, more := v.RIB.Lookup(query, v.routes[:0:firstCandidates])
	for i := 0; i < len(routes); i++ {
		r := &routes[i]
		if q.named == nil || v.within(r.Service(), q.named) {
			before := v.faultCount
			if v.ownRoute(q, r, data) {
				v.faultCount = 0
				v.addRouteMatch(r, len(routes), more)
				return true, true
			}
			if closest == nil {
				closest = r
			} else {
				v.faultCount = before // the first route's faults speak for all
			}
		}
		if more && i+1 == firstCandidates {
			routes, more = v.RIB.Lookup(query, v.routes[:0])
		}
	}
	if closest != nil {
		v.device = nil
		v.addRouteMatch(closest, len(routes), more)
		return false, true
	}
	return v.aliased(q, query, data)
}

func (v *Validator) addRouteMatch(r *bgpview.Route, count int, more bool) {
	v.addMatch(MatchOf(r))
	v.diagnosis.MatchCount = uint32(count)
	if more {
		v.diagnosis.Flags |= echo.DiagnosisMoreMatches
	}
	if r.Stale {
		v.diagnosis.Flags |= echo.DiagnosisBGPStale
	}
}

// ownRoute checks that r is still the route to use and, with data, that the kernel agrees with it.
func (v *Validator) ownRoute(q *question, r *bgpview.Route, data bool) bool {
	service := q.service
	if service.IsZero() {
		service = r.Service()
	}
	l2, l3 := r.Services()
	routed := !l3.IsZero() && service == l3 && service != l2
	if r.Kind == bgpview.MACIP {
		if routed && !hasHost(q.fec) {
			return v.fail(LabelMismatch, "{under} leads to an IP-VRF, but the request asks about a MAC, which is in {other}", "lsp-ping show evis", facts{under: service, other: l2})
		}
		if newer := v.newerRoute(r); newer != nil {
			return v.fail(MACMoved, "{mac} has moved to {peer}, whose route has the higher sequence number", "lsp-ping explain {mac}", facts{mac: r.MAC, peer: newer.Path.NextHop})
		}
	}
	if !data {
		return true
	}
	if r.Kind == bgpview.EthernetAD && service.IsZero() {
		v.diagnosis.Planes &^= echo.PlaneData // the kernel knows no ESI
		return true
	}
	return v.kernelAgrees(q.fec, r, service, routed)
}

// newerRoute returns another PE's route that has taken r's MAC away (RFC 7432 section 15).
func (v *Validator) newerRoute(r *bgpview.Route) *bgpview.Route {
	rivals, _ := v.RIB.Lookup(bgpview.Query{Kind: bgpview.MACIP, MAC: r.MAC, Service: bridgedVNI(r)}, v.others[:0:2*firstCandidates])
	for i := range rivals {
		if Supersedes(&rivals[i], r) {
			return &rivals[i]
		}
	}
	return nil
}

// aliased accepts a MAC that another PE advertises on a segment which this PE
// serves in the same EVI (RFC 9489 section 6.1).
func (v *Validator) aliased(q *question, query bgpview.Query, data bool) (passed, found bool) {
	if query.Kind != bgpview.MACIP || q.named != nil {
		return false, false
	}
	if query.OwnOnly = false; q.service.Encapsulation == bgpview.MPLS {
		query.Service = bgpview.Service{} // the other PE's label is its own affair
	}
	routes, _ := v.RIB.Lookup(query, v.routes[:0])
	for i := range routes {
		r := &routes[i]
		if r.ESI.IsZero() || r.Own {
			continue
		}
		segment := bgpview.Query{Kind: bgpview.EthernetAD, ESI: r.ESI, Service: q.service, OwnOnly: true}
		if segment.Service.IsZero() {
			segment.Service = bridgedVNI(r)
		}
		if own := v.first(segment); own != nil && !own.Service().IsZero() && ShareEVI(own, r) {
			path, service := own.Path, own.Service()
			passed = !data || v.kernelAgrees(q.fec, r, service, false)
			alias := *r
			alias.Path, alias.Label1, alias.HasLabel2 = path, own.Label1, false
			v.addRouteMatch(&alias, 1, false)
			return passed, true
		}
	}
	return false, false
}

// explainAbsence says why no route of this PE fits.
func (v *Validator) explainAbsence(q *question, query bgpview.Query) {
	about := facts{fec: q.fec, under: q.service}
	if own := query; !q.arrived.IsZero() {
		own.OwnOnly = true
		if r := v.first(own); r != nil && q.named == nil {
			v.addMatch(MatchOf(r))
			about.other = r.Service()
			v.fail(LabelMismatch, "the request arrived under {under}, but this PE advertises the route with {other}", "lsp-ping show evis", about)
			return
		}
	}
	if q.service.Encapsulation == bgpview.VXLAN {
		query.Service = q.service
	}
	routes, more := v.RIB.Lookup(query, v.routes[:0:firstCandidates])
	for i := range routes {
		if r := &routes[i]; !r.Own {
			v.addMatch(MatchOf(r))
			about.peer = r.Path.NextHop
		}
	}
	status := v.RIB.Status(query.Kind.Family(query.Prefix.Addr()))
	switch {
	case status.Incomplete || more && len(routes) == 0:
		v.fail(BGPIncomplete, "the agent's BGP view is past its route limit, or too many routes are alike, so it cannot tell whether {fec} exists", "lsp-ping show peers", about)
	case about.peer.IsValid():
		v.fail(NotEgress, "this PE does not advertise {fec}; {peer} does", "lsp-ping show routes", about)
	case q.service.IsZero():
		v.fail(NotInRIB, "no BGP route fits {fec}", "lsp-ping show routes", about)
	default:
		v.fail(NotInRIB, "no BGP route with {under} fits {fec}", "lsp-ping show routes", about)
	}
}
