package validate

import (
	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// eviFEC tells whether an EVI exists and is up. A liaison VRF advertises
// nothing, so a route is required only when the control plane alone is asked.
func (v *Validator) eviFEC(q *question) bool {
	family := bgpview.Query{Kind: bgpview.InclusiveMulticast}
	control, data := v.planes(v.scope != echo.ScopeData && v.hasBGP(&family))
	if !control && !data {
		return v.noBGP()
	}
	v.checked(false, data)
	if data && !v.eviUp(q) {
		return false
	}
	var route *bgpview.Route
	if control {
		if route = v.routeOfEVI(q); route == nil && q.service.Encapsulation != bgpview.MPLS && !v.bgpReady(&family) {
			return false
		}
	}
	v.checked(route != nil || !data, false)
	if data && route != nil && !v.routesFor(route) {
		v.addRouteMatch(route, 1, false)
		return false
	}
	switch {
	case route != nil:
		v.addRouteMatch(route, 1, false)
	case data:
		m := serviceMatch(q.service)
		m.FEC = *q.fec
		v.addMatch(m)
	default:
		return v.fail(NotInRIB, "this PE advertises no route in EVI {n}; for a liaison VRF ask the kernel, with scope both or data", "lsp-ping show routes", facts{n: q.fec.EVI.ID})
	}
	return true
}

func (v *Validator) eviUp(q *question) bool {
	var d domain
	if q.named != nil {
		if d = v.linkDomain(q.named); !v.linkUp(q.named, bgpview.Service{}) {
			return false
		}
	}
	if !q.service.IsZero() {
		var ok bool
		if d, ok = v.openDomain(q.service); !ok {
			return false
		}
	}
	if d.entry != nil && !v.routingUp(&d) {
		return false
	}
	switch {
	case q.named != nil:
		v.device = q.named
	case d.entry != nil && d.entry.VRF != 0 && v.onlyRoutes(&d):
		v.device = v.FIB.Link(d.entry.VRF)
	case d.bridge != nil:
		v.device = d.bridge
	default:
		v.device = d.entry
	}
	return true
}

// routesFor checks what all the prefixes of an IP-VRF need, given one of them.
func (v *Validator) routesFor(r *bgpview.Route) bool {
	d, ok := v.lookupDomain(r.Service())
	if !ok || d.entry == nil || !r.Prefix.IsValid() {
		return true
	}
	return v.routerMACHolds(&d, r.Path.RouterMAC) && v.forwards(d.entry, r.Prefix.Addr())
}

// routeOfEVI returns a route that this PE advertises in the EVI.
func (v *Validator) routeOfEVI(q *question) *bgpview.Route {
	if !q.service.IsZero() {
		return v.routeOfService(q.service)
	}
	var found *bgpview.Route
	v.eachService(q.named, func(s bgpview.Service) bool {
		found = v.routeOfService(s)
		return found != nil
	})
	return found
}

func (v *Validator) routeOfService(s bgpview.Service) *bgpview.Route {
	for _, kind := range [...]bgpview.Kind{bgpview.InclusiveMulticast, bgpview.IPPrefix, bgpview.VPN, bgpview.EthernetAD} {
		if r := v.first(bgpview.Query{Kind: kind, Service: s, OwnOnly: true}); r != nil {
			return r
		}
	}
	return nil
}

// eachService offers the VNIs and labels that lead into a named device until one is taken.
func (v *Validator) eachService(named *netlinkfib.Link, take func(bgpview.Service) bool) {
	if t := v.FIB.TunnelOfSVI(named.Index); t != nil && take(bgpview.VNIService(t.VNI)) {
		return
	}
	if named.Kind == netlinkfib.KindVRF {
		tunnels := v.FIB.TunnelsInTable(named.Table)
		for _, t := range tunnels[:min(len(tunnels), maxCandidates)] {
			if take(bgpview.VNIService(t.VNI)) {
				return
			}
		}
	}
	for _, label := range v.FIB.AppendLabelsPoppingTo(v.labels[:0], named.Index) {
		if take(bgpview.LabelService(label)) {
			return
		}
	}
}
