// Package routetest makes the BGP routes and views that go with the kernels of package kerneltest.
package routetest

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// The VNIs of the tenant.
const (
	L2VNI evpn.VNI = 10
	L3VNI evpn.VNI = 100
)

// Advertised completes a route as a PE would advertise it in a VNI.
func Advertised(pe netip.Addr, vni evpn.VNI, r evpn.Route) bgpview.Route {
	id := pe.As4()
	r.RD = evpn.RD{0, 1, id[0], id[1], id[2], id[3], byte(vni >> 8), byte(vni)}
	r.Label1 = vni.Field()
	path := &bgpview.Path{NextHop: pe, Encapsulation: bgpview.VXLAN, PMSILabel: vni.Field()}
	if r.Type == evpn.IPPrefix || r.HasLabel2 {
		path.RouterMAC = evpn.MAC{2, 0, 0, 0, id[3], byte(L3VNI)}
	}
	return bgpview.Route{Kind: bgpview.Kind(r.Type), Route: r, Path: path}
}

// Host returns a type 2 route, which has the L3VNI too if it has an address.
func Host(pe netip.Addr, mac evpn.MAC, ip netip.Addr) bgpview.Route {
	r := evpn.Route{Type: evpn.MACIP, MAC: mac, IP: ip, Label2: L3VNI.Field(), HasLabel2: ip.IsValid()}
	return Advertised(pe, L2VNI, r)
}

// Prefix returns a type 5 route.
func Prefix(pe netip.Addr, prefix netip.Prefix) bgpview.Route {
	return Advertised(pe, L3VNI, evpn.Route{Type: evpn.IPPrefix, Prefix: prefix})
}

// Flood returns a type 3 route.
func Flood(pe netip.Addr, vni evpn.VNI) bgpview.Route {
	return Advertised(pe, vni, evpn.Route{Type: evpn.InclusiveMulticast, IP: pe})
}

// View returns the view of a PE that has these routes. It panics on one that no view takes.
func View(self netip.Addr, routes ...bgpview.Route) *bgpview.View {
	view := bgpview.New(bgpview.Options{})
	view.SetLocalAddresses([]netip.Addr{self})
	if err := view.Add(routes...); err != nil {
		panic(err)
	}
	return view
}
