package health

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// promises are what explains kernel entries, beyond what the view has an index for.
type promises struct {
	// own has the VNIs that this PE advertises, and others those in which another floods.
	own     map[bgpview.Service]bool
	others  map[bgpview.Service]netip.Addr
	flooded map[instanceKey]bool
	// advertised has the VNIs and labels of other PEs.
	advertised map[bgpview.Service]bool
	// gateways and routerMACs hold for every VNI, since a VRF may import from another's.
	gateways   map[netip.Addr]bool
	routerMACs map[evpn.MAC]bool
	// mismatched has the PEs whose routes come into a VNI from another, which is one finding and not many.
	mismatched map[instanceKey]bool
	// ignored has those whose routes in a VNI are not imported, which is one finding too.
	ignored    map[instanceKey]bool
	fromOthers bool
}

func newPromises() promises {
	return promises{
		own: map[bgpview.Service]bool{}, others: map[bgpview.Service]netip.Addr{}, routerMACs: map[evpn.MAC]bool{},
		flooded: map[instanceKey]bool{}, gateways: map[netip.Addr]bool{}, mismatched: map[instanceKey]bool{},
		advertised: map[bgpview.Service]bool{}, ignored: map[instanceKey]bool{},
	}
}

func (p *promises) add(r *bgpview.Route) {
	l2, l3 := r.Services()
	if r.Own {
		markServices(p.own, l2, l3)
		return
	}
	p.fromOthers = true
	markServices(p.advertised, l2, l3)
	if r.Kind == bgpview.InclusiveMulticast {
		p.flooded[instanceKey{r.Path.NextHop, l2}] = true
		p.flooded[instanceKey{r.Path.PMSIEndpoint, l2}] = true
		if first := p.others[l2]; !first.IsValid() || r.Path.NextHop.Less(first) {
			p.others[l2] = r.Path.NextHop
		}
	}
	if l3.Encapsulation == bgpview.VXLAN {
		p.gateways[r.Path.NextHop] = true
		p.routerMACs[r.Path.RouterMAC] = true
	}
}

func markServices(set map[bgpview.Service]bool, services ...bgpview.Service) {
	for _, service := range services {
		if !service.IsZero() {
			set[service] = true
		}
	}
}
