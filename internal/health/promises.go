package health

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/explain"
)

// promises are what explains kernel entries, beyond what the view has an index for.
type promises struct {
	// own has the VNIs that this PE advertises, and others those in which another floods.
	own     map[bgpview.Service]bool
	others  map[bgpview.Service]netip.Addr
	flooded map[instanceKey]bool
	// gateways and routerMACs hold for every VNI, since a VRF may import from another's.
	gateways   map[netip.Addr]bool
	routerMACs map[evpn.MAC]bool
	// mismatched has the PEs whose routes come into a VNI from another, which is one finding and not many.
	mismatched map[instanceKey]bool
	fromOthers bool
}

func newPromises() promises {
	return promises{
		own: map[bgpview.Service]bool{}, others: map[bgpview.Service]netip.Addr{}, routerMACs: map[evpn.MAC]bool{},
		flooded: map[instanceKey]bool{}, gateways: map[netip.Addr]bool{}, mismatched: map[instanceKey]bool{},
	}
}

func (p *promises) add(r *bgpview.Route) {
	l2, l3 := r.Services()
	if r.Own {
		p.own[l2], p.own[l3] = true, true
		return
	}
	p.fromOthers = true
	if r.Kind == bgpview.InclusiveMulticast {
		p.flooded[instanceKey{r.Path.NextHop, l2}], p.flooded[instanceKey{r.Path.PMSIEndpoint, l2}] = true, true
		if first := p.others[l2]; !first.IsValid() || r.Path.NextHop.Less(first) {
			p.others[l2] = r.Path.NextHop
		}
	}
	if l3.Encapsulation == bgpview.VXLAN {
		p.gateways[r.Path.NextHop], p.routerMACs[r.Path.RouterMAC] = true, true
	}
}

// prefixOf returns what a route puts into a routing table.
func prefixOf(r *bgpview.Route) netip.Prefix {
	if r.Kind == bgpview.MACIP {
		return explain.HostPrefix(r.IP)
	}
	return r.Prefix
}
