package validate

import (
	"cmp"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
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

// trust tells how much the view proves about the family of a query.
func (v *Validator) trust(q *bgpview.Query) directory.Trust {
	return directory.TrustOf(v.RIB, q.Kind.Family(q.Prefix.Addr()))
}

func (v *Validator) hasBGP(q *bgpview.Query) bool { return v.trust(q) != directory.NoPeer }

// serviceFEC checks an EVPN, VPN or EVI FEC under the scope asked for.
func (v *Validator) serviceFEC(q *question) bool {
	if !v.confine(q) {
		return false
	}
	v.tenant = q.service
	if q.fec.Type == fec.TypeEVI {
		return v.eviFEC(q)
	}
	query := QueryFor(q.fec)
	control, data := v.planes(v.scope != echo.ScopeData && v.hasBGP(&query))
	v.checked(control, data)
	switch {
	case !control && !data:
		return v.fail(finding.ViewHasNoPeer())
	case !control:
		return v.kernelHolds(q) && v.addKernelMatch(q)
	case !v.bgpReady(&query):
		return false
	}
	if passed, found := v.ownRoutes(q, query, data); found {
		return passed
	}
	v.explainAbsence(q, query)
	if data && v.firstCode() != LabelMismatch {
		v.kernelHolds(q) // the kernel often shows why the route is gone
	}
	return false
}

// bgpReady reports whether the view has a table to answer q from, and flags what limits it.
func (v *Validator) bgpReady(q *bgpview.Query) bool {
	trust := v.trust(q)
	if trust.IsPartial() {
		v.diagnosis.Flags |= echo.DiagnosisBGPIncomplete
	}
	return trust.HasTable() || v.fail(trust.Fault())
}

// confine settles the EVI that the answer must come from.
func (v *Validator) confine(q *question) bool {
	q.service = q.arrived
	if q.evi == nil {
		return true
	}
	if device, ok := v.EVIs[q.evi.EVI.ID]; ok && !q.evi.EVI.IsLabel && v.FIB != nil {
		return v.confineToDevice(q, device)
	}
	asked := serviceOf(q.evi.EVI)
	switch {
	case asked.IsZero():
		return v.fail(finding.EVIUnknownID(int(q.evi.EVI.ID)))
	case !q.arrived.IsZero() && q.arrived != asked:
		return v.fail(finding.RequestForOtherEVI(q.arrived, asked))
	}
	q.service = asked
	return true
}

func (v *Validator) confineToDevice(q *question, device string) bool {
	v.checked(false, v.scope != echo.ScopeControl)
	q.named = v.FIB.LinkByName(device)
	if q.named == nil {
		return v.fail(finding.EVIDeviceAbsent(device, int(q.evi.EVI.ID)))
	}
	return q.arrived.IsZero() || v.leadsInto(q.arrived, q.named) || v.fail(finding.RequestOutsideDevice(q.arrived, q.named))
}

// leadsInto reports whether a VNI or label leads into a named VRF or bridge.
func (v *Validator) leadsInto(service bgpview.Service, named *netlinkfib.Link) bool {
	evi, ok := v.kernel.OfService(service)
	return ok && evi.Within(named)
}

// ownRoutes tries this PE's routes that fit; found tells whether there was one.
func (v *Validator) ownRoutes(q *question, query bgpview.Query, data bool) (passed, found bool) {
	query.OwnOnly = true
	if !isPerSegment(q.fec) {
		query.Service = q.service
	}
	passed, found = v.tryRoutes(q, query, data)
	switch {
	case found:
		return passed, true
	case q.named != nil && query.Service.IsZero():
		return v.ownRoutesOfDevice(q, query, data)
	}
	return v.aliased(q, query, data)
}

// ownRoutesOfDevice asks in each VNI and label of a named device, since
// other tenants may have more such routes than are tried.
func (v *Validator) ownRoutesOfDevice(q *question, query bgpview.Query, data bool) (passed, found bool) {
	for _, evi := range v.evisOf(q.named) {
		query.Service = evi.Service
		passedHere, foundHere := v.tryRoutes(q, query, data)
		if passedHere {
			return true, true
		}
		found = found || foundHere
	}
	return false, found
}

func (v *Validator) tryRoutes(q *question, query bgpview.Query, data bool) (passed, found bool) {
	routes, more := v.RIB.Lookup(query, v.routes[:0:firstCandidates])
	var closest *bgpview.Route
	for i := 0; i < len(routes); i++ {
		r := &routes[i]
		before := v.kernel.Count()
		switch {
		case q.named != nil && !v.leadsInto(r.Service(), q.named):
		case v.ownRoute(q, r, data):
			v.kernel.Keep(0)
			v.addRouteMatch(r, len(routes), more)
			return true, true
		case closest == nil:
			closest = r
		default:
			v.kernel.Keep(before) // the first route's faults speak for all
		}
		if more && i+1 == firstCandidates {
			routes, more = v.RIB.Lookup(query, v.routes[:0])
		}
	}
	if closest == nil {
		return false, false
	}
	v.kernel.Found.Device = nil
	v.addRouteMatch(closest, len(routes), more)
	return false, true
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
	service := cmp.Or(q.service, r.Service())
	l2, l3 := r.Services()
	routed := !l3.IsZero() && service == l3 && service != l2
	if r.Kind == bgpview.MACIP && routed && !routecheck.HasHost(q.fec) {
		return v.fail(finding.RequestForMACInVRF(service, l2))
	}
	if newer, moved := v.kernel.Superseding(r); moved {
		return v.fail(finding.MACTakenOver(r.MAC, newer.Path.NextHop))
	}
	switch {
	case !data:
		return true
	case r.Path.Encapsulation == bgpview.SRv6:
		return v.kernel.KeepsSID(q.fec, r)
	case r.Kind == bgpview.EthernetAD && service.IsZero(), v.kernel.IsUnmodelled(service):
		v.diagnosis.Planes &^= echo.PlaneData // the kernel knows no ESI, and the mirror no NVGRE
		return true
	}
	return v.kernel.Keeps(q.fec, r, service, routed)
}

// aliased accepts a MAC that another PE advertises on a segment which this PE
// serves in the same EVI (RFC 9489 section 6.1).
func (v *Validator) aliased(q *question, query bgpview.Query, data bool) (passed, found bool) {
	if query.Kind != bgpview.MACIP || q.named != nil {
		return false, false
	}
	query.OwnOnly = false
	if q.service.Encapsulation == bgpview.MPLS {
		query.Service = bgpview.Service{} // the other PE's label is its own affair
	}
	routes, _ := v.RIB.Lookup(query, v.routes[:0])
	for i := range routes {
		r := &routes[i]
		if r.ESI.IsZero() || r.Own {
			continue
		}
		service := cmp.Or(q.service, directory.BridgedVNI(r))
		own, ok := v.kernel.First(bgpview.Query{Kind: bgpview.EthernetAD, ESI: r.ESI, Service: service, OwnOnly: true})
		if !ok || own.Service().IsZero() || !directory.SameTenant(&own, r) {
			continue
		}
		passed = !data || v.kernel.Keeps(q.fec, r, own.Service(), false)
		r.Path = own.Path
		r.Label1 = own.Label1
		r.HasLabel2 = false
		v.addRouteMatch(r, 1, false)
		return passed, true
	}
	return false, false
}
