package show

import (
	"iter"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// Route is one path of the BGP view.
type Route struct {
	Kind    string       `json:"kind"`
	RD      *evpn.RD     `json:"rd,omitempty"`
	ESI     evpn.ESI     `json:"esi,omitzero"`
	Tag     uint32       `json:"tag,omitempty"`
	MAC     evpn.MAC     `json:"mac,omitzero"`
	IP      netip.Addr   `json:"ip,omitzero"`
	Prefix  netip.Prefix `json:"prefix,omitzero"`
	Gateway netip.Addr   `json:"gateway,omitzero"`
	// Encapsulation is empty for a unicast route.
	Encapsulation string `json:"encapsulation,omitempty"`
	// L3VNI, L3Label and L3SID are the second of a type 2 route that has two.
	VNI     *evpn.VNI   `json:"vni,omitempty"`
	L3VNI   *evpn.VNI   `json:"l3vni,omitempty"`
	Label   *evpn.Label `json:"label,omitempty"`
	L3Label *evpn.Label `json:"l3label,omitempty"`
	SID     netip.Addr  `json:"sid,omitzero"`
	L3SID   netip.Addr  `json:"l3sid,omitzero"`

	NextHop      netip.Addr         `json:"next_hop,omitzero"`
	RouterMAC    evpn.MAC           `json:"router_mac,omitzero"`
	RouteTargets []evpn.RouteTarget `json:"route_targets,omitempty"`
	// MobilitySequence counts the moves of a MAC (RFC 7432 section 15).
	MobilitySequence uint32     `json:"mobility_sequence,omitempty"`
	Sticky           bool       `json:"sticky,omitempty"`
	Peer             netip.Addr `json:"peer,omitzero"`
	PathID           uint32     `json:"path_id,omitempty"`
	Own              bool       `json:"own"`
	Stale            bool       `json:"stale,omitempty"`
	// UPANextHop says that a valid UPA covers the next hop or the SID.
	UPANextHop bool `json:"upa_next_hop,omitempty"`
}

func routeKinds() []string {
	var kinds []string
	for kind := bgpview.EthernetAD; kind <= bgpview.Unicast; kind++ {
		kinds = append(kinds, kind.String())
	}
	return kinds
}

// A span is the part of the view in which a route was seen. It stands for the
// route until that is described, so that listing the view does not copy it.
type span struct{ from, to bgpview.Cursor }

// Routes lists the BGP view.
func (s Source) Routes(f Filter) Pages[Route] {
	view := s.Directory.View()
	pager := newPager[span](f)
	evis := s.selectEVIs(f)
	for where, r := range routesIn(view, span{}) {
		if f.hasRoute(r) && evis.hasRoute(r) {
			pager.offer(routeKey(pager.key(), r), where)
		}
	}
	return pagesOf(pager, func(seen keyed[span]) (Route, bool) {
		for _, r := range routesIn(view, seen.entry) {
			if string(routeKey(pager.key(), r)) == seen.key {
				return s.routeRow(r), true
			}
		}
		return Route{}, false
	}, append(s.viewNotes(), evis.unknown()...)...)
}

// routesIn yields the routes of a span, each valid until the next. The zero span is the whole view.
func routesIn(view *bgpview.View, within span) iter.Seq2[span, *bgpview.Route] {
	return func(yield func(span, *bgpview.Route) bool) {
		var room [1]bgpview.Route
		for from := within.from; ; {
			routes, to := view.Page(from, room[:0])
			if len(routes) == 0 || !yield(span{from, to}, &routes[0]) || to == 0 || within.to != 0 && to >= within.to {
				return
			}
			from = to
		}
	}
}

func (f *Filter) hasRoute(r *bgpview.Route) bool {
	return f.hasKind(r.Kind.String()) && f.matches(subject{r.IP, r.Prefix, r.MAC, r.ESI}) &&
		f.hasPE(r.Path.NextHop) && f.hasRD(r.RD) && (r.Own || !f.own)
}

func routeKey(k key, r *bgpview.Route) key {
	k = append(append(k, byte(r.Kind)), r.RD[:]...).prefix(r.Prefix)
	k = append(k, r.MAC[:]...).address(r.IP)
	return append(k, r.ESI[:]...).number(r.Tag).address(r.Path.Peer).number(r.PathID)
}

func (s Source) routeRow(r *bgpview.Route) Route {
	row := Route{
		Kind: r.Kind.String(), ESI: r.ESI, Tag: r.Tag, MAC: r.MAC, IP: r.IP, Prefix: r.Prefix, Gateway: r.Gateway,
		NextHop: r.Path.NextHop, RouterMAC: r.Path.RouterMAC, RouteTargets: r.Path.RouteTargets,
		MobilitySequence: r.Path.MobilitySequence, Sticky: r.Path.Sticky, SID: r.SID(),
		Peer: r.Path.Peer, PathID: r.PathID, Own: r.Own, Stale: r.Stale,
	}
	if r.Path.Encapsulation != 0 {
		row.Encapsulation = r.Path.Encapsulation.String()
	}
	if r.Kind.IsEVPN() || r.Kind == bgpview.VPN {
		row.RD = new(r.RD)
		row.UPANextHop = s.Explainer.IsCutOff(r)
	}
	row.VNI, row.Label = vniOrLabel(r.Service())
	if l2, l3 := r.Services(); !l2.IsZero() {
		row.L3VNI, row.L3Label = vniOrLabel(l3)
	}
	if l2, l3 := r.SIDs(); l2.IsValid() {
		row.L3SID = l3
	}
	return row
}

func vniOrLabel(service bgpview.Service) (*evpn.VNI, *evpn.Label) {
	switch service.Encapsulation {
	case bgpview.VXLAN:
		return new(evpn.VNI(service.ID)), nil
	case bgpview.MPLS:
		return nil, new(evpn.Label(service.ID))
	}
	return nil, nil
}
