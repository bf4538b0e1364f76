package directory

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// PrefixOf returns what a route puts into a routing table.
func PrefixOf(r *bgpview.Route) netip.Prefix {
	if r.Kind == bgpview.MACIP {
		return forward.HostPrefix(r.IP)
	}
	return r.Prefix
}

// BridgedVNI returns a route's layer 2 VNI. Unlike a label, it means the same on every PE.
func BridgedVNI(r *bgpview.Route) bgpview.Service {
	if l2, _ := r.Services(); l2.Encapsulation == bgpview.VXLAN {
		return l2
	}
	return bgpview.Service{}
}

// ShareTarget reports whether two lists of route targets have one in common.
func ShareTarget(a, b []evpn.RouteTarget) bool {
	return slices.ContainsFunc(a, func(target evpn.RouteTarget) bool { return slices.Contains(b, target) })
}

// SameTenant reports whether two routes lead into one bridge domain or one routing table. A VNI says
// so. Labels and downstream-assigned L3VNIs differ from PE to PE, and there the route targets decide.
func SameTenant(a, b *bgpview.Route) bool {
	if bridgedA, bridgedB := BridgedVNI(a), BridgedVNI(b); !bridgedA.IsZero() && !bridgedB.IsZero() {
		return bridgedA == bridgedB
	}
	_, routedA := a.Services()
	_, routedB := b.Services()
	if routedA.Encapsulation == bgpview.VXLAN && routedA == routedB {
		return true
	}
	return ShareTarget(a.Path.RouteTargets, b.Path.RouteTargets)
}

// Supersedes reports whether newer takes a MAC away from the PE of older: it is in the
// same EVI, on another site, and has the higher sequence number (RFC 7432 section 15).
func Supersedes(newer, older *bgpview.Route) bool {
	switch {
	case newer.Kind != bgpview.MACIP || older.Kind != bgpview.MACIP || newer.MAC != older.MAC:
		return false
	case newer.Path.MobilitySequence <= older.Path.MobilitySequence || older.Path.Sticky:
		return false
	case newer.Path.NextHop == older.Path.NextHop || newer.ESI == older.ESI && !newer.ESI.IsZero():
		return false
	}
	return BridgedVNI(newer) == BridgedVNI(older) && SameTenant(newer, older)
}

// Superseding returns the route of another PE that has taken r's MAC away.
func (d Directory) Superseding(r *bgpview.Route) (bgpview.Route, bool) {
	if r.Kind != bgpview.MACIP || d.View == nil {
		return bgpview.Route{}, false
	}
	vni := BridgedVNI(r)
	newest, moved := d.View.Newest(r.MAC, evpn.VNI(vni.ID))
	if !moved || !vni.IsZero() || SameTenant(&newest, r) {
		return newest, moved && Supersedes(&newest, r)
	}
	// Under MPLS the newest route of the MAC may be another tenant's.
	var room [maxCandidates]bgpview.Route
	rivals, _ := d.View.Lookup(bgpview.Query{Kind: bgpview.MACIP, MAC: r.MAC}, room[:0])
	for i := range rivals {
		if Supersedes(&rivals[i], r) {
			return rivals[i], true
		}
	}
	return bgpview.Route{}, false
}

// Importers returns the EVIs of this PE that send the bridged and the routed traffic of another PE's route.
func (d Directory) Importers(r *bgpview.Route) (bridged, routed EVI) {
	l2, l3 := r.Services()
	return d.BridgedImporter(l2, r.Path.NextHop, r.MAC), d.RoutedImporter(l3, r.Path.NextHop, PrefixOf(r))
}

// Toward returns an EVI with the device that leads to a PE, if its VNI has one for each.
func (d Directory) Toward(evi EVI, pe netip.Addr) EVI {
	if evi.Tunnel == nil || !evi.Tunnel.FixedRemote().IsValid() {
		return evi
	}
	return OfTunnel(d.Kernel.TunnelTo(evi.Tunnel.VNI, pe))
}

// BridgedImporter returns the EVI that has a PE's VNI or, where VNIs are
// downstream-assigned or mismatched, the one whose FDB points to that PE. The MAC may be zero.
func (d Directory) BridgedImporter(vni bgpview.Service, pe netip.Addr, mac evpn.MAC) EVI {
	if vni.Encapsulation != bgpview.VXLAN {
		return EVI{}
	}
	if t := d.Kernel.TunnelSending(evpn.VNI(vni.ID), pe); t != nil {
		return OfTunnel(t)
	}
	if evi, ok := d.OfService(vni); ok || mac.IsZero() {
		return d.Toward(evi, pe)
	}
	hasRouteIn := func(service bgpview.Service) bool {
		return d.Has(bgpview.Query{Kind: bgpview.MACIP, MAC: mac, Service: service})
	}
	var room [maxCandidates]netlinkfib.FDBEntry
	for _, entry := range d.Kernel.AppendFDBEntries(room[:0], mac) {
		t := d.Kernel.TunnelOfVLAN(entry.Bridge, entry.VLAN)
		if t == nil {
			continue
		}
		// A MAC such as a gateway's is in several VNIs, with a route in each.
		_, pointsThere := d.Kernel.Remote(t.VNI, mac, pe)
		if pointsThere && (!hasRouteIn(vni) || !hasRouteIn(bgpview.VNIService(t.VNI))) {
			return OfTunnel(t)
		}
	}
	return EVI{}
}

// RoutedImporter returns the EVI whose table sends a prefix in a PE's VNI: by
// "encap ip" if VNIs are downstream-assigned, and else because it has that VNI.
func (d Directory) RoutedImporter(vni bgpview.Service, pe netip.Addr, prefix netip.Prefix) EVI {
	if vni.Encapsulation != bgpview.VXLAN {
		return EVI{}
	}
	same, isHere := d.OfService(vni)
	same = d.Toward(same, pe)
	if _, installed := d.Kernel.Route(same.Table(), prefix); isHere && installed || !prefix.IsValid() {
		return same
	}
	var room [maxCandidates]netlinkfib.Route
	for _, route := range d.Kernel.AppendHolders(room[:0], prefix) {
		for i := range route.NextHops {
			if evi, ok := d.sendsIn(vni, pe, &route, &route.NextHops[i]); ok && (!isHere || evi.Tunnel == nil) {
				return evi
			}
		}
	}
	return same
}

// RoutedImporterOf is RoutedImporter for a PE's VNI as a whole. If this PE does not have that VNI, it also
// returns a prefix that shows who sends in it. Not each does: a subnet that is here too is not installed.
func (d Directory) RoutedImporterOf(vni bgpview.Service, pe netip.Addr) (EVI, netip.Prefix) {
	same := d.RoutedImporter(vni, pe, netip.Prefix{})
	if !same.IsZero() || d.View == nil || vni.Encapsulation != bgpview.VXLAN {
		return same, netip.Prefix{}
	}
	var room [maxCandidates]bgpview.Route
	routes, _ := d.View.Lookup(bgpview.Query{Kind: bgpview.IPPrefix, Service: vni, NextHop: pe}, room[:0])
	for i := range routes {
		if evi := d.RoutedImporter(vni, pe, routes[i].Prefix); !evi.IsZero() {
			return evi, routes[i].Prefix
		}
	}
	return EVI{}, netip.Prefix{}
}

// sendsIn returns the EVI of a route's table if its next hop sends to pe in a VNI that is not its own.
func (d Directory) sendsIn(vni bgpview.Service, pe netip.Addr, route *netlinkfib.Route, hop *netlinkfib.NextHop) (EVI, bool) {
	link := d.Kernel.Link(hop.Link)
	if link == nil {
		return EVI{}, false
	}
	if hop.Encap == netlinkfib.EncapIP {
		if hop.VNI != evpn.VNI(vni.ID) || hop.VTEP.Unmap() != pe {
			return EVI{}, false
		}
		if evi, ok := d.L3VNI(route.Table); ok {
			return evi, true
		}
		if vrf := d.Kernel.VRF(route.Table); vrf != nil {
			return d.OfLink(vrf), true
		}
		return d.OfLink(link), true
	}
	t := d.Kernel.TunnelOfSVI(hop.Link)
	if t == nil || hop.Gateway.Unmap() != pe || t.Table != route.Table {
		return EVI{}, false
	}
	// Tenants' prefixes may overlap, and then the PE advertises this one in the tunnel's own VNI too.
	own := bgpview.VNIService(t.VNI)
	explained := d.Has(bgpview.Query{Kind: bgpview.IPPrefix, Prefix: route.Prefix, Service: own, NextHop: pe}) ||
		route.Prefix.IsSingleIP() && d.Has(bgpview.Query{Kind: bgpview.MACIP, IP: route.Prefix.Addr(), Service: own})
	return OfTunnel(t), !explained
}
