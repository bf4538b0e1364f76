package validate

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// routesTo checks the route in the table of an L3VNI, and the way from it into the tunnel.
func (v *Validator) routesTo(d *domain, to *Destination) bool {
	f := &to.FEC
	prefix := f.Prefix.Masked()
	route, ok := v.FIB.Route(d.entry.Table, prefix)
	switch {
	case f.Type == fec.TypeEVPNMAC && f.IP.IsValid():
		prefix = hostPrefix(f.IP)
		route, ok = v.longestMatch(d.entry.Table, f.IP)
	case f.Wild.Has(fec.FieldPrefixLen):
		route, ok = v.longestMatch(d.entry.Table, f.Prefix.Addr())
		ok = ok && (!to.Advertised || route.Prefix.Bits() >= prefix.Bits())
	case !prefix.IsValid():
		return to.RouterMAC.IsZero() || !to.Advertised || v.tunnelsTo(d, to.PE, to)
	}
	about := v.tableFacts(d, prefix)
	if about.peer = to.PE; !ok {
		return v.fail(NotInFIB, "{prefix} is not in the table of VRF {word} here, so its traffic does not go to {peer}", showRoute, about)
	}
	if !v.routeForwards(d, &route) {
		return false
	}
	for i := range route.NextHops {
		if hop := &route.NextHops[i]; !hop.Dead && !v.hopLeadsTo(d, &route, hop, to) {
			return false
		}
	}
	return true
}

func (v *Validator) hopLeadsTo(d *domain, route *netlinkfib.Route, hop *netlinkfib.NextHop, to *Destination) bool {
	about := v.tableFacts(d, route.Prefix)
	about.peer, about.ip, about.link = to.PE, hop.Gateway.Unmap(), v.FIB.Link(hop.Link)
	t := v.FIB.TunnelOfSVI(hop.Link)
	switch {
	case !to.Advertised:
		return true
	case hop.Encap == netlinkfib.EncapIP && hop.VNI != d.tunnel.VNI:
		about.other = bgpview.VNIService(hop.VNI)
	case t != nil && t != d.tunnel && hop.OnLink:
		about.other = bgpview.VNIService(t.VNI)
	case t != d.tunnel:
		// A connected subnet, the route's overlay gateway, or a path that the routing daemon prefers.
		return route.Protocol == netlinkfib.ProtocolKernel || route.Protocol == netlinkfib.ProtocolBGP || v.advertises(route.Prefix, d.service) ||
			v.fail(NotInFIB, "{peer} advertises {prefix}, but VRF {word} here sends it out of {link}", showRoute, about)
	case about.ip == to.PE:
		return v.tunnelsTo(d, hop.Gateway, to)
	default:
		return v.alsoServes(about.ip, &to.FEC, d.service) ||
			v.fail(NotInFIB, "{peer} advertises the route, but VRF {word} here sends {prefix} to {ip}", showRoute, about)
	}
	return v.fail(LabelMismatch, "{peer} advertises {prefix} in {under}, but the route here uses {other}", showRoute, about)
}

// advertises reports whether this PE has a route of its own for prefix, as for a CE with two PEs.
func (v *Validator) advertises(prefix netip.Prefix, s bgpview.Service) bool {
	return v.RIB != nil && v.first(bgpview.Query{Kind: bgpview.IPPrefix, Prefix: prefix, Service: s, OwnOnly: true}) != nil
}

// tunnelsTo checks the two entries that take routed traffic to a VTEP: its router MAC, and that MAC's remote.
func (v *Validator) tunnelsTo(d *domain, gateway netip.Addr, to *Destination) bool {
	about := facts{peer: to.PE, link: d.entry, link2: d.tunnel.Device, under: d.service, mac: to.RouterMAC}
	n, ok := v.FIB.Neighbor(d.entry.Index, gateway)
	if !ok && to.FEC.Type == fec.TypeEVI && gateway.Is4() {
		n, ok = v.FIB.Neighbor(d.entry.Index, netip.AddrFrom16(gateway.As16())) // the EVI may have IPv6 routes only
	}
	if !ok || !n.State.Valid() {
		// With no route through the PE, as when it only shares this PE's subnets, no entry is needed.
		return to.FEC.Type == fec.TypeEVI && !ok ||
			v.fail(NeighborMissing, "{link} has no neighbour entry for {peer}, so nothing is routed to it in {under}", "ip neigh show dev {link}", about)
	}
	if about.mac2 = n.MAC; !to.RouterMAC.IsZero() && n.MAC != to.RouterMAC {
		return v.fail(RouterMACMismatch, "{link} sends to {peer} with the router MAC {mac2}, but that PE's is {mac}", "ip neigh show dev {link}", about)
	}
	remotes := v.FIB.AppendRemotes(v.remotes[:0], d.tunnel.VNI, n.MAC)
	if len(remotes) == 0 {
		return v.fail(NotInFIB, "{link2} has no FDB entry for {mac2}, the router MAC of {peer}", "bridge fdb show dev {link2}", about)
	}
	if about.ip = remotes[0].VTEP; about.ip != to.PE {
		return v.fail(StaleFDB, "{link2} sends {mac2}, the router MAC of {peer}, to {ip}", "bridge fdb show dev {link2}", about)
	}
	about.other = bgpview.VNIService(remotes[0].RemoteVNI)
	return about.other == d.service || v.fail(LabelMismatch, "{link2} sends {under} to {peer} as {other}", "bridge fdb show dev {link2}", about)
}

// VPNRoute returns the kernel's route by which a VRF here reaches a VPN
// destination. Labels repeat from PE to PE and prefixes from VRF to VRF, so it
// prefers a route with both the PE's label and the PE's transport, then one with either.
func (v *Validator) VPNRoute(to *Destination) (best netlinkfib.Route, found bool) {
	bestScore := 0
	for _, route := range v.FIB.AppendHolders(v.kernelRoutes[:0], to.FEC.Prefix.Masked()) {
		for i := range route.NextHops {
			hop, score := &route.NextHops[i], 0
			if len(hop.Labels) == 0 || route.Table == netlinkfib.TableMain {
				continue
			}
			if hop.Labels[len(hop.Labels)-1] == evpn.Label(to.Routed.ID) {
				score++
			}
			if v.HopReaches(hop, to.PE) {
				score += 2
			}
			if score > bestScore {
				best, bestScore = route, score
			}
		}
	}
	return best, bestScore > 0
}

// HopReaches reports whether a VPN next hop has the gateway and transport labels of the route to pe.
func (v *Validator) HopReaches(hop *netlinkfib.NextHop, pe netip.Addr) bool {
	if len(hop.Labels) == 0 {
		return false
	}
	underlay, _ := v.FIB.LongestMatch(netlinkfib.TableMain, pe)
	return hop.Gateway.Unmap() == pe || slices.ContainsFunc(underlay.NextHops, func(u netlinkfib.NextHop) bool {
		return u.Link == hop.Link && u.Gateway == hop.Gateway.Unmap() && slices.Equal(u.Labels, hop.Labels[:len(hop.Labels)-1])
	})
}

// labelsTo checks that some VRF here sends a VPN prefix with the advertised label.
func (v *Validator) labelsTo(to *Destination) bool {
	prefix := to.FEC.Prefix.Masked()
	about := facts{prefix: prefix, peer: to.PE, under: to.Routed}
	route, ok := v.VPNRoute(to)
	if !ok {
		return v.servedOtherwise(to) ||
			v.fail(NotInFIB, "{peer} advertises {prefix} with {under}, but no VRF here sends it that way", "ip {-46} route show table all match {prefix}", about)
	}
	d := domain{service: to.Routed, entry: v.FIB.VRF(route.Table)}
	if d.entry == nil {
		return true
	}
	if to.FEC.Wild.Has(fec.FieldPrefixLen) {
		if taken, ok := v.longestMatch(route.Table, to.FEC.Prefix.Addr()); ok && taken.Prefix != route.Prefix {
			about = v.tableFacts(&d, taken.Prefix)
			return v.routeForwards(&d, &taken) && v.fail(NotInFIB, "VRF {word} here has the more specific route {prefix}, which BGP does not", showRoute, about)
		}
	}
	if !v.routingUp(&d) || !v.routeForwards(&d, &route) {
		return false
	}
	about.n = uint64(route.Table)
	for i := range route.NextHops {
		if hop := &route.NextHops[i]; len(hop.Labels) > 0 {
			about.other = bgpview.LabelService(hop.Labels[len(hop.Labels)-1])
			if about.other != to.Routed && (v.RIB == nil || v.first(bgpview.Query{Kind: bgpview.VPN, Prefix: prefix, Service: about.other}) == nil) {
				return v.fail(LabelMismatch, "{peer} advertises {prefix} with {under}, but the route here pushes {other}", showRoute, about)
			}
		}
	}
	return true
}

// servedOtherwise reports whether the routing daemon has chosen another PE, or this one, for the same VPN prefix.
func (v *Validator) servedOtherwise(to *Destination) bool {
	if v.RIB == nil {
		return false
	}
	routes, _ := v.RIB.Lookup(bgpview.Query{Kind: bgpview.VPN, Prefix: to.FEC.Prefix.Masked()}, v.routes[:0])
	asked := slices.IndexFunc(routes, func(r bgpview.Route) bool { return r.RD == to.FEC.RD && r.Path.NextHop == to.PE })
	for i := range routes {
		if asked < 0 || i == asked || !ShareEVI(&routes[i], &routes[asked]) {
			continue
		}
		other := DestinationOf(&routes[i])
		if _, installed := v.VPNRoute(&other); installed || routes[i].Own {
			return true
		}
	}
	return false
}
