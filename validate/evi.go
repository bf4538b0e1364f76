package validate

import (
	"cmp"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// eviFEC tells whether an EVI exists and is up. A liaison VRF advertises
// nothing, so a route is required only when the control plane alone is asked.
func (v *Validator) eviFEC(q *question) bool {
	family := bgpview.Query{Kind: bgpview.InclusiveMulticast}
	control, data := v.planes(v.scope != echo.ScopeData && v.hasBGP(&family))
	if !control && !data {
		return v.fail(finding.ViewHasNoPeer())
	}
	if control && data && v.kernel.IsUnmodelled(q.service) {
		data = false
	}
	v.checked(false, data)
	if data && !v.eviWorks(q) {
		return false
	}
	var route bgpview.Route
	var advertised bool
	if control {
		route, advertised = v.routeOfEVI(q)
		if !advertised && q.service.Encapsulation != bgpview.MPLS && !v.bgpReady(&family) {
			return false
		}
	}
	v.checked(advertised || !data, false)
	switch trust := v.trust(&family); {
	case advertised:
		routes := !data || v.routesFor(&route)
		v.addRouteMatch(&route, 1, false)
		return routes
	case data:
		m := serviceMatch(q.service)
		m.FEC = *q.fec
		v.addMatch(m)
		return true
	case trust.IsPartial():
		return v.fail(trust.Fault())
	}
	return v.fail(finding.EVINotAdvertised(int(q.fec.EVI.ID)))
}

func (v *Validator) eviWorks(q *question) bool {
	var evi directory.EVI
	if q.named != nil {
		if !forward.IsUp(q.named) {
			return v.fail(finding.EVIDeviceDown(q.named))
		}
		evi = v.kernel.OfLink(q.named)
	}
	if !q.service.IsZero() {
		opened, ok := v.kernel.Open(q.service)
		if !ok {
			return false
		}
		evi = opened
	}
	if !v.kernel.Works(evi) {
		return false
	}
	device := cmp.Or(q.named, evi.Bridge, evi.Interface)
	if q.named == nil && evi.Interface != nil && evi.Interface.VRF != 0 && v.kernel.IsRouted(evi) {
		device = v.FIB.Link(evi.Interface.VRF)
	}
	v.kernel.Found.Device = device
	return true
}

// routesFor checks what all the prefixes of an IP-VRF need, given one of them.
func (v *Validator) routesFor(sample *bgpview.Route) bool {
	evi, ok := v.kernel.OfService(sample.Service())
	if !ok || !sample.Prefix.IsValid() {
		return true
	}
	if !v.kernel.HasRouterMAC(evi, sample.Path.RouterMAC) {
		return false
	}
	var checked forward.Family
	routes, _ := v.RIB.Lookup(bgpview.Query{Kind: sample.Kind, Service: evi.Service, OwnOnly: true}, v.routes[:0])
	for i := range routes {
		family := forward.FamilyOf(routes[i].Prefix.Addr())
		if family != checked && !v.kernel.RoutesFamily(evi, family) {
			return false
		}
		checked = family
	}
	return true
}

// routeOfEVI returns a route that this PE advertises in the EVI.
func (v *Validator) routeOfEVI(q *question) (bgpview.Route, bool) {
	if !q.service.IsZero() {
		return v.routeOfService(q.service)
	}
	for _, evi := range v.evisOf(q.named) {
		if route, ok := v.routeOfService(evi.Service); ok {
			return route, true
		}
	}
	return bgpview.Route{}, false
}

func (v *Validator) routeOfService(service bgpview.Service) (bgpview.Route, bool) {
	for _, kind := range [...]bgpview.Kind{bgpview.InclusiveMulticast, bgpview.IPPrefix, bgpview.VPN, bgpview.EthernetAD} {
		if route, ok := v.kernel.First(bgpview.Query{Kind: kind, Service: service, OwnOnly: true}); ok {
			return route, true
		}
	}
	return bgpview.Route{}, false
}

// evisOf lists the VNIs and labels that lead into a named device.
func (v *Validator) evisOf(named *netlinkfib.Link) []directory.EVI {
	found := v.evis[:0]
	add := func(evi directory.EVI) {
		if len(found) < maxCandidates {
			found = append(found, evi)
		}
	}
	for _, label := range v.FIB.AppendLabelsPoppingTo(v.labels[:0], named.Index) {
		add(directory.EVI{Service: bgpview.LabelService(label), Interface: named})
	}
	tunnels := v.FIB.Tunnels()
	switch own := v.FIB.TunnelOfSVI(named.Index); {
	case named.Kind == netlinkfib.KindVRF:
		tunnels = v.FIB.TunnelsInTable(named.Table)
	case own != nil && own.VLAN == 0:
		add(directory.OfTunnel(own))
		return found
	}
	for _, tunnel := range tunnels {
		if evi := directory.OfTunnel(tunnel); evi.Within(named) {
			add(evi)
		}
	}
	return found
}
