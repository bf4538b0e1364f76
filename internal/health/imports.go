package health

import (
	"encoding/binary"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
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

// tableOf returns the routing table that one of this PE's VNIs or labels leads to.
func tableOf(state *netlinkfib.State, s bgpview.Service) (uint32, bool) {
	if s.Encapsulation == bgpview.MPLS {
		if link := labelDevice(state, s); link != nil {
			return link.Table, true
		}
	} else if t := state.Tunnel(evpn.VNI(s.ID)); t != nil && !s.IsZero() {
		return t.Table, true
	}
	return 0, false
}

func (im *imports) learn(v *validate.Validator, r *bgpview.Route) {
	_, l3 := r.Services()
	if l3.IsZero() {
		return
	}
	table, known := tableOf(v.FIB, l3)
	targets := r.Path.RouteTargets
	switch {
	case r.Own:
		if known {
			note(im.exported, targets, table)
		}
		return
	case l3.Encapsulation == bgpview.MPLS:
		table, known = vpnTable(v, r)
	case known:
		route, _ := v.FIB.Route(table, prefixOf(r))
		known = slices.ContainsFunc(route.NextHops, func(hop netlinkfib.NextHop) bool { return hop.Gateway.Unmap() == r.Path.NextHop })
	}
	if known && note(im.installed, targets, table) {
		im.examples = append(im.examples, example{table, l3, targets})
	}
}

// note reports whether it has learned anything.
func note(tables map[evpn.RouteTarget][]uint32, targets []evpn.RouteTarget, table uint32) (learned bool) {
	for _, target := range targets {
		if !slices.Contains(tables[target], table) {
			tables[target], learned = append(tables[target], table), true
		}
	}
	return learned
}

// has reports whether the kernel should have the routed part of another PE's
// route. Call it only after all routes were learned from.
func (im *imports) has(state *netlinkfib.State, r *bgpview.Route, l3 bgpview.Service) bool {
	if l3.Encapsulation != bgpview.VXLAN {
		return r.Kind == bgpview.VPN && slices.ContainsFunc(r.Path.RouteTargets, func(target evpn.RouteTarget) bool {
			return len(im.installed[target]) > 0 || slices.ContainsFunc(im.exported[target], im.importsOwn)
		})
	}
	table, known := tableOf(state, l3)
	return known && slices.ContainsFunc(r.Path.RouteTargets, func(target evpn.RouteTarget) bool {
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
