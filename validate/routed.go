package validate

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

const showRoute = "ip {-46} route show table {n} match {prefix}"

// tableFacts are the facts of a prefix in the table of d, whose VRF is {word}.
func (v *Validator) tableFacts(d *domain, prefix netip.Prefix) facts {
	about := facts{prefix: prefix, under: d.service, n: uint64(d.entry.Table), word: "default"}
	if vrf := v.FIB.Link(d.entry.VRF); vrf != nil {
		about.word = vrf.Name
	}
	return about
}

// routesPrefix checks the route for exactly this prefix.
func (v *Validator) routesPrefix(d *domain, prefix netip.Prefix) bool {
	if !v.routingUp(d) {
		return false
	}
	route, ok := v.exactRoute(d.entry.Table, prefix)
	if !ok {
		return v.missingRoute(d, prefix)
	}
	return v.routeDelivers(d, &route)
}

// routesAddress checks the route that an address takes, which must be no shorter than advertised, if that is given.
func (v *Validator) routesAddress(d *domain, addr netip.Addr, advertised netip.Prefix) bool {
	if !v.routingUp(d) {
		return false
	}
	route, ok := v.longestMatch(d.entry.Table, addr)
	switch {
	case advertised.IsValid() && (!ok || route.Prefix.Bits() < advertised.Bits()):
		return v.missingRoute(d, advertised)
	case !ok:
		return v.missingRoute(d, hostPrefix(addr))
	}
	v.found.Prefix = route.Prefix
	return v.routeDelivers(d, &route)
}

// exactRoute also finds the host routes of the default VRF's own addresses.
func (v *Validator) exactRoute(table uint32, prefix netip.Prefix) (netlinkfib.Route, bool) {
	if table == netlinkfib.TableMain && prefix.IsSingleIP() && v.FIB.IsLocal(prefix.Addr()) {
		table = netlinkfib.TableLocal
	}
	return v.FIB.Route(table, prefix)
}

// longestMatch does not count the unreachable default route that closes a VRF's table.
func (v *Validator) longestMatch(table uint32, addr netip.Addr) (netlinkfib.Route, bool) {
	if table == netlinkfib.TableMain && v.FIB.IsLocal(addr) {
		table = netlinkfib.TableLocal
	}
	route, ok := v.FIB.LongestMatch(table, addr)
	return route, ok && (route.Prefix.Bits() > 0 || route.Type != netlinkfib.RouteUnreachable)
}

// missingRoute tells a route that is absent from a label that leads to the wrong VRF.
func (v *Validator) missingRoute(d *domain, prefix netip.Prefix) bool {
	about := v.tableFacts(d, prefix)
	if d.service.Encapsulation == bgpview.MPLS {
		for _, route := range v.FIB.AppendHolders(v.kernelRoutes[:0], prefix) {
			if vrf := v.FIB.VRF(route.Table); vrf != nil && !v.hasLabelFor(vrf, prefix) {
				about.link = vrf
				return v.fail(LabelMismatch, "{under} leads to VRF {word}, but {prefix} is in VRF {link}", "ip -M route show", about)
			}
		}
	}
	return v.fail(NotInFIB, "{prefix} is not in the table of VRF {word}, to which {under} leads", showRoute, about)
}

// hasLabelFor reports whether a VRF's own label accounts for its route to prefix, as with tenants whose addresses overlap.
func (v *Validator) hasLabelFor(vrf *netlinkfib.Link, prefix netip.Prefix) bool {
	for _, label := range v.FIB.AppendLabelsPoppingTo(v.labels[:0], vrf.Index) {
		if !v.usesBGP() || v.first(bgpview.Query{Kind: bgpview.VPN, Prefix: prefix, Service: bgpview.LabelService(label), OwnOnly: true}) != nil {
			return true
		}
	}
	return false
}

// labelIsUnshared catches a VPN label that leads into another tenant's VRF
// which has the same prefix: two RDs of one family then end in one VRF.
func (v *Validator) labelIsUnshared(d *domain, r *bgpview.Route) bool {
	if r.Kind != bgpview.VPN || d.entry.Kind != netlinkfib.KindVRF {
		return true
	}
	for _, label := range v.FIB.AppendLabelsPoppingTo(v.labels[:0], d.entry.Index) {
		other := bgpview.LabelService(label)
		if other == d.service {
			continue
		}
		if rival := v.first(bgpview.Query{Kind: bgpview.VPN, Service: other, OwnOnly: true}); rival != nil && rival.RD != r.RD && rival.Family() == r.Family() {
			return v.fail(LabelMismatch, "{under} and {other} belong to different RDs, yet both lead to VRF {link}", "ip -M route show",
				facts{under: d.service, other: other, link: d.entry})
		}
	}
	return true
}

// routerMACHolds checks that frames sent to the advertised router MAC are routed (RFC 9135 section 8.1).
func (v *Validator) routerMACHolds(d *domain, advertised evpn.MAC) bool {
	if d.tunnel == nil || d.entry == nil || advertised.IsZero() || v.isOwnMAC(d, advertised) {
		return true
	}
	return v.fail(RouterMACMismatch, "BGP advertises the router MAC {mac} for {under}, but {link} has {mac2}", "ip link show {link}",
		facts{mac: advertised, mac2: d.entry.MAC, link: d.entry, under: d.service})
}

// routeForwards checks what any route needs in order to carry traffic that entered through d.
func (v *Validator) routeForwards(d *domain, route *netlinkfib.Route) bool {
	about := v.tableFacts(d, route.Prefix)
	switch route.Type {
	case netlinkfib.RouteLocal:
		return true
	case netlinkfib.RouteUnicast:
	default:
		return v.fail(Blackhole, "the route for {prefix} in VRF {word} discards its traffic", showRoute, about)
	}
	for i := range route.NextHops {
		// IP keeps hashing flows onto a next hop without carrier.
		if hop := &route.NextHops[i]; !hop.Alive() && (!hop.Dead || !route.Alive()) {
			about.link = v.FIB.Link(hop.Link)
			return v.fail(PortDown, "the route for {prefix} in VRF {word} leaves by {link}, which is down", "ip link show {link}", about)
		}
	}
	if !route.Alive() {
		return v.fail(Blackhole, "the route for {prefix} in VRF {word} has no next hop", showRoute, about)
	}
	return v.forwards(d.entry, route.Prefix.Addr())
}

// forwards checks that the kernel routes packets of addr's family that enter by link.
func (v *Validator) forwards(link *netlinkfib.Link, addr netip.Addr) bool {
	if addr.Is4() {
		return link.IPv4Forwarding ||
			v.fail(ForwardingOff, "IPv4 forwarding is off on {link}", "sysctl net.ipv4.ip_forward net/ipv4/conf/{link}/forwarding", facts{link: link})
	}
	return link.IPv6Forwarding || v.fail(ForwardingOff, "IPv6 forwarding is off", "sysctl net.ipv6.conf.all.forwarding", facts{})
}

// routeDelivers checks that a route hands traffic to the tenant, and not back to the fabric that it came from.
func (v *Validator) routeDelivers(d *domain, route *netlinkfib.Route) bool {
	if !v.routeForwards(d, route) {
		return false
	}
	about := v.tableFacts(d, route.Prefix)
	for i := range route.NextHops {
		hop := &route.NextHops[i]
		if hop.Dead {
			continue
		}
		about.link, about.peer = v.FIB.Link(hop.Link), hop.Gateway.Unmap()
		if d.tunnel != nil && about.link == d.entry && hop.OnLink || d.tunnel == nil && hop.Encap == netlinkfib.EncapMPLS {
			return v.fail(NotInFIB, "the route for {prefix} in VRF {word} points back into the fabric, to {peer}", showRoute, about)
		}
		if n, ok := v.FIB.Neighbor(hop.Link, hop.Gateway); ok && !n.State.Valid() {
			return v.fail(NeighborMissing, "{peer}, the next hop for {prefix}, does not answer on {link}", "ip neigh show dev {link}", about)
		}
		if about.link != nil && hop.Gateway.IsValid() && !hop.OnLink && !v.bridgesGateway(about.link, hop.Gateway) {
			return false
		}
		v.device = about.link
	}
	return true
}

// bridgesGateway checks the port of a next hop behind an SVI, which the tunnel keeps up when that port is down.
func (v *Validator) bridgesGateway(svi *netlinkfib.Link, gateway netip.Addr) bool {
	d := v.linkDomain(svi)
	if d.bridge == nil {
		return true
	}
	n, _ := v.FIB.Neighbor(svi.Index, gateway)
	port := v.tenantPort(&d) // the MAC of an idle next hop ages out, and is then flooded
	if entry, ok := v.FIB.FDBEntry(d.bridge.Index, d.vlan, n.MAC); ok {
		port = v.FIB.Link(entry.Port)
	}
	return port == nil || port == d.bridge || v.portForwards(port, &d)
}

// routesHost checks a host under symmetric IRB: the route, and on a connected subnet its neighbour entry and MAC.
func (v *Validator) routesHost(d *domain, f *fec.FEC) bool {
	if !v.routesAddress(d, f.IP, netip.Prefix{}) {
		return false
	}
	v.found.Prefix = netip.Prefix{}
	route, _ := v.longestMatch(d.entry.Table, f.IP)
	if route.Type == netlinkfib.RouteLocal || v.device == nil {
		return true
	}
	if route.NextHops[0].Gateway.IsValid() {
		about := v.tableFacts(d, route.Prefix)
		about.ip, about.peer = f.IP, route.NextHops[0].Gateway
		return v.fail(NotInFIB, "{ip} is not attached here: VRF {word} routes it to {peer}", showRoute, about)
	}
	subnet := v.linkDomain(v.device)
	return v.reachesNeighbor(&subnet, f)
}
