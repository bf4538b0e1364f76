package routecheck

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// VPNRoute returns the kernel's route by which a VRF here reaches a VPN
// destination. Labels repeat from PE to PE and prefixes from VRF to VRF, so it
// prefers a route with both the PE's label and the PE's transport, then one with either.
func (c *Checker) VPNRoute(to *Destination) (best netlinkfib.Route, found bool) {
	bestScore := 0
	for _, route := range c.Kernel.AppendHolders(c.routeRoom[:0], to.FEC.Prefix.Masked()) {
		for i := range route.NextHops {
			hop := &route.NextHops[i]
			if len(hop.Labels) == 0 || route.Table == netlinkfib.TableMain {
				continue
			}
			score := 0
			if serviceLabel(hop) == to.Routed {
				score++
			}
			if c.HopReaches(hop, to.PE) {
				score += 2
			}
			if score > bestScore {
				best = route
				bestScore = score
			}
		}
	}
	return best, bestScore > 0
}

func serviceLabel(hop *netlinkfib.NextHop) bgpview.Service {
	return bgpview.LabelService(hop.Labels[len(hop.Labels)-1])
}

// HopReaches reports whether a VPN next hop has the gateway and transport labels of the route to pe.
func (c *Checker) HopReaches(hop *netlinkfib.NextHop, pe netip.Addr) bool {
	if len(hop.Labels) == 0 {
		return false
	}
	gateway := hop.Gateway.Unmap()
	underlay, _ := c.Kernel.LongestMatch(netlinkfib.TableMain, pe)
	return gateway == pe || slices.ContainsFunc(underlay.NextHops, func(other netlinkfib.NextHop) bool {
		return other.Link == hop.Link && other.Gateway == gateway && slices.Equal(other.Labels, hop.Labels[:len(hop.Labels)-1])
	})
}

// Carries reports whether a VPN next hop leads to a destination's PE with its label.
func (c *Checker) Carries(hop *netlinkfib.NextHop, to *Destination) bool {
	return c.HopReaches(hop, to.PE) && hop.Labels[len(hop.Labels)-1] == evpn.Label(to.Routed.ID)
}

// sendsLabelled checks that some VRF here sends a VPN prefix with the advertised label.
func (c *Checker) sendsLabelled(to *Destination) bool {
	prefix := to.FEC.Prefix.Masked()
	route, ok := c.VPNRoute(to)
	if !ok {
		return c.servedOtherwise(to) || c.Fail(finding.RouteInNoVRF(prefix, to.PE, to.Routed))
	}
	return c.sendsByRoute(&route, to, func(end *forward.End) bool {
		if len(end.Hop.Labels) == 0 {
			return true
		}
		pushed := serviceLabel(end.Hop)
		return pushed == to.Routed || c.Has(bgpview.Query{Kind: bgpview.VPN, Prefix: prefix, Service: pushed}) ||
			c.Fail(finding.RoutePushesOtherLabel(prefix, c.table(route.Table), to.PE, to.Routed, pushed))
	})
}

// sendsByRoute checks that the tenants of a VRF take one of its routes, and has judge look at each next hop.
func (c *Checker) sendsByRoute(route *netlinkfib.Route, to *Destination, judge func(*forward.End) bool) bool {
	vrf := c.Kernel.VRF(route.Table)
	if vrf == nil {
		return true
	}
	destination := addressesOf(&to.FEC)
	return c.isUp(vrf, to.Routed) && c.fromTable(route.Table, to, func(end *forward.End) bool {
		switch {
		case end.Astray:
			return c.Fail(end.DetourFault(c.Kernel, destination))
		case end.NoRoute && len(route.NextHops) > 0:
			return c.Fail(finding.RouteExitDown(c.Kernel.Link(route.NextHops[0].Link), route.Prefix, c.table(route.Table)))
		case end.Outcome == forward.Dropped:
			return c.Fail(end.Fault)
		case end.Route.Prefix != route.Prefix:
			return c.Fail(finding.RouteMoreSpecific(end.Route.Prefix, c.table(end.Table)))
		}
		return end.Hop == nil || judge(end)
	})
}

// servedOtherwise reports whether the routing daemon has chosen another PE, or this one, for the same VPN prefix.
func (c *Checker) servedOtherwise(to *Destination) bool {
	query := bgpview.Query{Kind: KindOf(to.FEC.Type), Prefix: to.FEC.Prefix.Masked(), RD: to.FEC.RD, NextHop: to.PE}
	asked, ok := c.First(query)
	if !ok {
		return false
	}
	// Every tenant may have the prefix, so the room grows until all of its routes fit.
	query = bgpview.Query{Kind: query.Kind, Prefix: query.Prefix}
	routes, more := c.View.Lookup(query, c.rivals)
	for more && cap(c.rivals) < maxRivals {
		c.rivals = make([]bgpview.Route, 0, max(MaxCandidates, 4*cap(c.rivals)))
		routes, more = c.View.Lookup(query, c.rivals)
	}
	return slices.ContainsFunc(routes, func(other bgpview.Route) bool {
		isAsked := other.RD == asked.RD && other.Path.NextHop == to.PE
		if isAsked || !directory.SameTenant(&other, &asked) {
			return false
		}
		alternative := DestinationOf(&other)
		_, byLabel := c.VPNRoute(&alternative)
		_, bySID := c.RouteToSID(&alternative)
		return other.Own || byLabel || bySID
	})
}

// RouteToSID returns the route by which a table here sends a prefix to the destination's SID.
func (c *Checker) RouteToSID(to *Destination) (netlinkfib.Route, bool) {
	for _, route := range c.Kernel.AppendHolders(c.routeRoom[:0], to.FEC.Prefix.Masked()) {
		if to.SID.IsValid() && slices.ContainsFunc(route.NextHops, func(hop netlinkfib.NextHop) bool { return hop.SID == to.SID }) {
			return route, true
		}
	}
	return netlinkfib.Route{}, false
}

// sendsToSID checks that some table here sends a prefix to the advertised SID (RFC 9252 section 5).
func (c *Checker) sendsToSID(to *Destination) bool {
	prefix := to.FEC.Prefix.Masked()
	if route, ok := c.RouteToSID(to); ok {
		return c.sendsByRoute(&route, to, func(*forward.End) bool { return true }) && c.reachesSID(to)
	}
	if c.servedOtherwise(to) {
		return true
	}
	for _, route := range c.Kernel.AppendHolders(c.routeRoom[:0], prefix) {
		if len(route.NextHops) > 0 && route.NextHops[0].Encap == netlinkfib.EncapSRv6 {
			return c.Fail(finding.RouteToOtherSID(prefix, c.table(route.Table), to.PE, to.SID, route.NextHops[0].SID))
		}
	}
	return c.Fail(finding.RouteToSIDMissing(prefix, to.PE, to.SID))
}

// reachesSID checks the route of the outer packet, which the kernel looks up anew whatever the next hop.
func (c *Checker) reachesSID(to *Destination) bool {
	outer := forward.Packet{At: forward.FromHost(netlinkfib.TableMain), Destination: forward.HostPrefix(to.SID)}
	return c.walkAside(&outer).FirstDrop() == nil || c.Fail(finding.RouteToSIDUnusable(to.SID, to.PE))
}
