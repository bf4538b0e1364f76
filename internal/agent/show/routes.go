package show

import (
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
	// L3VNI and L3Label are the second of a type 2 route that has two.
	VNI     *evpn.VNI   `json:"vni,omitempty"`
	L3VNI   *evpn.VNI   `json:"l3vni,omitempty"`
	Label   *evpn.Label `json:"label,omitempty"`
	L3Label *evpn.Label `json:"l3label,omitempty"`

	NextHop      netip.Addr         `json:"next_hop,omitzero"`
	RouterMAC    evpn.MAC           `json:"router_mac,omitzero"`
	RouteTargets []evpn.RouteTarget `json:"route_targets,omitempty"`
	Peer         netip.Addr         `json:"peer,omitzero"`
	PathID       uint32             `json:"path_id,omitempty"`
	Own          bool               `json:"own"`
	Stale        bool               `json:"stale,omitempty"`
	// UPANextHop says that a valid UPA covers the next hop.
	UPANextHop bool `json:"upa_next_hop,omitempty"`
}

func routeKinds() []string {
	var kinds []string
	for kind := bgpview.EthernetAD; kind <= bgpview.Unicast; kind++ {
		kinds = append(kinds, kind.String())
	}
	return kinds
}

// Routes lists the BGP view.
func (s Source) Routes(f Filter) Page[Route] {
	pager, evi := newPager[bgpview.Route](f), s.selectEVI(f)
	for r := range s.View.All() {
		l2, l3 := r.Services()
		if f.hasKind(r.Kind.String()) && f.matches(subject{r.IP, r.Prefix, r.MAC, r.ESI}) && f.hasPE(r.Path.NextHop) &&
			f.hasRD(r.RD) && (r.Own || !f.own) && evi.hasRoute(r.Path, l2, l3) {
			pager.offer(routeKey(pager.key(), &r), r)
		}
	}
	return pageOf(pager, func(r bgpview.Route) Route {
		row := routeRow(r)
		if row.RD != nil {
			_, row.UPANextHop = s.Explainer.Unreachable(row.NextHop)
		}
		return row
	}, s.viewNotes()...)
}

func routeKey(k key, r *bgpview.Route) key {
	k = append(append(k, byte(r.Kind)), r.RD[:]...).prefix(r.Prefix)
	k = append(k, r.MAC[:]...).address(r.IP)
	return append(k, r.ESI[:]...).number(r.Tag).address(r.Path.Peer).number(r.PathID)
}

func routeRow(r bgpview.Route) Route {
	row := Route{
		Kind: r.Kind.String(), ESI: r.ESI, Tag: r.Tag, MAC: r.MAC, IP: r.IP, Prefix: r.Prefix, Gateway: r.Gateway,
		NextHop: r.Path.NextHop, RouterMAC: r.Path.RouterMAC, RouteTargets: r.Path.RouteTargets,
		Peer: r.Path.Peer, PathID: r.PathID, Own: r.Own, Stale: r.Stale,
	}
	if r.Kind.IsEVPN() || r.Kind == bgpview.VPN {
		row.RD = &r.RD
	}
	row.VNI, row.Label = vniOrLabel(r.Service())
	if l2, l3 := r.Services(); !l2.IsZero() {
		row.L3VNI, row.L3Label = vniOrLabel(l3)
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
