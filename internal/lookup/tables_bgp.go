package lookup

import (
	"encoding/binary"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

// queries are each served from an index. An address has its host routes, and the prefixes that cover it.
func (t target) queries() []bgpview.Query {
	var queries []bgpview.Query
	if !t.prefix.IsValid() {
		queries = append(queries, bgpview.Query{Kind: bgpview.MACIP, MAC: t.mac, IP: t.address})
	}
	if t.prefix.IsSingleIP() {
		queries = append(queries, bgpview.Query{Kind: bgpview.MACIP, IP: t.prefix.Addr()})
	}
	for _, kind := range []bgpview.Kind{bgpview.IPPrefix, bgpview.VPN, bgpview.Labeled, bgpview.Unicast} {
		switch {
		case t.prefix.IsValid():
			queries = append(queries, bgpview.Query{Kind: kind, Prefix: t.prefix})
		case t.address.IsValid():
			queries = append(queries, bgpview.Query{Kind: kind, Prefix: forward.HostPrefix(t.address), Match: bgpview.Covering})
		}
	}
	return queries
}

func (t *Tables) listRoutes(wanted target, only *directory.Ref, scope echo.Scope) listing {
	view := t.checker.View
	list := listing{absence: finding.LookupNoRoute(wanted.String())}
	if doubt := directory.TrustOf(view, directory.ServiceFamilies()...).Fault(); !doubt.IsZero() {
		list.doubts = append(list.doubts, doubt)
	}
	if view == nil || only != nil && only.Service.IsZero() {
		return list
	}
	if t.routes == nil {
		t.routes = make([]bgpview.Route, maxRoutes)
	}
	for _, query := range wanted.queries() {
		if only != nil {
			query.Service = only.Service
		}
		found, more := view.Lookup(query, t.routes[list.total:list.total])
		list.total += len(found)
		list.more = list.more || more
	}
	var key []byte
	for i := range list.total {
		key = appendKey(key[:0], &t.routes[i])
		list.note(key)
	}
	list.row = func(i int) []field {
		row := routeRow(&t.routes[i])
		if scope != echo.ScopeControl {
			row.Installed = new(t.checker.Installed(&t.routes[i]))
		}
		return row.fields()
	}
	return list
}

func appendKey(b []byte, r *bgpview.Route) []byte {
	b = append(append(b, r.RD[:]...), r.MAC[:]...)
	b = binary.BigEndian.AppendUint32(b, r.Tag)
	b = binary.BigEndian.AppendUint32(b, r.PathID)
	b, _ = r.IP.AppendBinary(b) // netip's never fails
	b, _ = r.Prefix.AppendBinary(b)
	b, _ = r.Path.Peer.AppendBinary(b)
	return b
}

func routeRow(r *bgpview.Route) Route {
	path := r.Path
	shown := min(len(path.RouteTargets), maxRouteTargets)
	row := Route{
		Kind: r.Kind.String(), ESI: r.ESI, Tag: r.Tag, MAC: r.MAC, IP: r.IP, Prefix: r.Prefix,
		NextHop: path.NextHop, SID: r.SID(), RouterMAC: path.RouterMAC,
		RouteTargets: path.RouteTargets[:shown], MoreRouteTargets: uint32(len(path.RouteTargets) - shown),
		MobilitySequence: path.MobilitySequence, Sticky: path.Sticky, Own: r.Own, Stale: r.Stale,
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

func vniOrLabel(service bgpview.Service) (evpn.VNI, evpn.Label) {
	if service.Encapsulation == bgpview.MPLS {
		return 0, evpn.Label(service.ID)
	}
	return evpn.VNI(service.ID), 0
}
