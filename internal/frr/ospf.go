package frr

import (
	"context"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/validate"
)

// ospfDatabase is the segment-routing database of ospfd.
type ospfDatabase struct {
	Self  netip.Addr `json:"srdbID"`
	Nodes []struct {
		RouterID netip.Addr   `json:"routerID"`
		Prefixes []ospfPrefix `json:"extendedPrefix"`
		Links    []ospfLink   `json:"extendedLink"`
	} `json:"srNodes"`
}

type ospfPrefix struct {
	Prefix     netip.Prefix `json:"prefix"`
	InputLabel evpn.Label   `json:"inputLabel"` // 0 for none
	Routes     []struct {
		OutputLabel evpn.Label `json:"outputLabel"`
		Nexthop     netip.Addr `json:"nexthop"`
	} `json:"prefixRoute"`
}

type ospfLink struct {
	Local  netip.Prefix `json:"prefix"`
	Remote netip.Addr   `json:"nexthop"`
	SID    evpn.Label   `json:"sid"`
}

func readOSPF(ctx context.Context, show showFunc) ([]validate.Binding, error) {
	db, err := showJSON[ospfDatabase](ctx, show, OSPFD, "show ip ospf database segment-routing json")
	if err != nil {
		return nil, err
	}
	var bindings []validate.Binding
	for _, node := range db.Nodes {
		for _, prefix := range node.Prefixes {
			bindings = append(bindings, prefix.bindings(node.RouterID == db.Self)...)
		}
	}
	return append(bindings, db.adjacencies()...), nil
}

func (p ospfPrefix) bindings(own bool) []validate.Binding {
	target := fec.SR(p.Prefix, fec.ProtocolOSPF)
	switch {
	case !p.Prefix.IsValid(), p.InputLabel == 0 && !own:
		return nil
	case p.InputLabel == 0:
		// The answer does not tell penultimate-hop popping from explicit null.
		return bind(target, evpn.ImplicitNull)
	}
	var hops []hop
	for _, route := range p.Routes {
		hops = append(hops, hop{[]evpn.Label{route.OutputLabel}, route.Nexthop})
	}
	return bind(target, p.InputLabel, hops...)
}

// adjacencies finds the router at each end of a link by its interface address.
func (db ospfDatabase) adjacencies() []validate.Binding {
	if !db.Self.Is4() {
		return nil
	}
	self := fec.RouterID(db.Self.As4())
	owners := map[netip.Addr]fec.NodeID{}
	for _, node := range db.Nodes {
		for _, link := range node.Links {
			if node.RouterID.Is4() {
				owners[link.Local.Addr()] = fec.RouterID(node.RouterID.As4())
			}
		}
	}
	var bindings []validate.Binding
	seen := map[fec.Adjacency]bool{}
	for _, node := range db.Nodes {
		for _, l := range node.Links {
			link := fec.Adjacency{Local: l.Local.Addr(), Remote: l.Remote, Advertising: owners[l.Local.Addr()], Receiving: owners[l.Remote]}
			switch {
			case node.RouterID == db.Self:
				bindings = append(bindings, ownAdjacency(fec.ProtocolOSPF, link, l.SID)...)
			case link.Receiving == self && !seen[link]: // a link has a primary and a backup SID
				seen[link] = true
				bindings = append(bindings, adjacencyToUs(fec.ProtocolOSPF, link)...)
			}
		}
	}
	return bindings
}
