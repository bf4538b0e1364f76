package health

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// imports infers which route targets this PE's VRFs import, which BGP does not
// tell. A VRF imports the targets of the routes that it has installed. It is
// also taken to import what it exports, unless it has shown itself to be a hub
// or spoke by installing only routes with other targets.
type imports struct {
	exported, installed map[evpn.RouteTarget][]uint32
	// symmetric has an entry for each table with an installed route.
	symmetric map[uint32]bool
	examples  []example
}

// An example is a route that the kernel has in a table.
type example struct {
	table   uint32
	service bgpview.Service
	targets []evpn.RouteTarget
}

func newImports() imports {
	return imports{exported: map[evpn.RouteTarget][]uint32{}, installed: map[evpn.RouteTarget][]uint32{}}
}

func (im *imports) learn(checker *routecheck.Checker, r *bgpview.Route) {
	_, l3 := r.Services()
	targets := r.Path.RouteTargets
	switch {
	case isOverSRv6(r) && r.Own:
		if link, _ := checker.DeviceOfSID(r.SID()); link != nil {
			note(im.exported, targets, link.Table)
		}
	case l3.IsZero() && !isOverSRv6(r):
	case r.Own:
		if evi, ok := checker.OfService(l3); ok {
			note(im.exported, targets, evi.Table())
		}
	default:
		if table, ok := installedIn(checker, r); ok && note(im.installed, targets, table) {
			im.examples = append(im.examples, example{table, l3, targets})
		}
	}
}

// installedIn returns the table that sends a route's prefix to its PE.
func installedIn(checker *routecheck.Checker, r *bgpview.Route) (uint32, bool) {
	if isOverSRv6(r) {
		route, installed := checker.RouteToSID(new(routecheck.DestinationOf(r)))
		return route.Table, installed
	}
	if r.Kind == bgpview.VPN {
		return vpnTable(checker, r)
	}
	_, routed := checker.Importers(r)
	route, _ := checker.Kernel.Route(routed.Table(), directory.PrefixOf(r))
	return route.Table, slices.ContainsFunc(route.NextHops, func(hop netlinkfib.NextHop) bool {
		return cmp.Or(hop.VTEP, hop.Gateway).Unmap() == r.Path.NextHop
	})
}

// note reports whether it has learned anything.
func note(tables map[evpn.RouteTarget][]uint32, targets []evpn.RouteTarget, table uint32) (learned bool) {
	for _, target := range targets {
		if !slices.Contains(tables[target], table) {
			tables[target] = append(tables[target], table)
			learned = true
		}
	}
	return learned
}

// has reports whether the kernel should have the routed part of another PE's
// route. Call it only after all routes were learned from.
func (im *imports) has(d directory.Directory, r *bgpview.Route, l3 bgpview.Service) bool {
	if l3.Encapsulation != bgpview.VXLAN {
		return (r.Kind == bgpview.VPN || isOverSRv6(r)) && slices.ContainsFunc(r.Path.RouteTargets, func(target evpn.RouteTarget) bool {
			return len(im.installed[target]) > 0 || slices.ContainsFunc(im.exported[target], im.importsOwn)
		})
	}
	routed := d.RoutedImporter(l3, r.Path.NextHop, directory.PrefixOf(r))
	table := routed.Table()
	return !routed.IsZero() && slices.ContainsFunc(r.Path.RouteTargets, func(target evpn.RouteTarget) bool {
		return slices.Contains(im.installed[target], table) || im.isOwn(target, table, l3) && im.importsOwn(table)
	})
}

// isOwn reports whether a table exports a target, or would by the rule that derives it from the VNI.
func (im *imports) isOwn(target evpn.RouteTarget, table uint32, s bgpview.Service) bool {
	const twoOctetAS = 0
	derived := s.Encapsulation == bgpview.VXLAN && target[0] == twoOctetAS && binary.BigEndian.Uint32(target[4:])&uint32(evpn.MaxVNI) == s.ID
	return derived || slices.Contains(im.exported[target], table)
}

func (im *imports) importsOwn(table uint32) bool {
	if im.symmetric == nil {
		im.symmetric = map[uint32]bool{}
		for _, e := range im.examples {
			im.symmetric[e.table] = im.symmetric[e.table] ||
				slices.ContainsFunc(e.targets, func(target evpn.RouteTarget) bool { return im.isOwn(target, e.table, e.service) })
		}
	}
	symmetric, shown := im.symmetric[table]
	return symmetric || !shown
}
