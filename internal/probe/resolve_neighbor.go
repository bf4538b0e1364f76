package probe

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// maxAskedPEs bounds the PEs that are asked for the neighbour entry of one address.
const maxAskedPEs = 16

// A hostMAC is what a neighbour entry says of an address.
type hostMAC struct {
	mac evpn.MAC
	vni evpn.VNI
}

// A neighborSearch is for a host of which BGP may have only the MAC.
type neighborSearch struct {
	// known is from an entry of this PE. Failing that, the PEs of the address's subnet may have one.
	known hostMAC
	ask   []eviAtPE
}

// searchNeighbor returns the zero value if BGP has a route for the address, or has lately had one.
func (r *resolver) searchNeighbor() (search neighborSearch) {
	if r.View == nil || r.resolveEVI() != nil || r.Has(routecheck.QueryFor(&r.asked)) || len(r.withdrawals()) > 0 {
		return search
	}
	for _, neighbor := range r.neighbors(r.asked.IP) {
		t := r.OfLink(r.Kernel.Link(neighbor.Link)).Tunnel
		if t != nil && !neighbor.ExternLearn && r.hasMACRoute(hostMAC{neighbor.MAC, t.VNI}) {
			return neighborSearch{known: hostMAC{neighbor.MAC, t.VNI}}
		}
	}
	for _, t := range r.Kernel.Tunnels() {
		vni := bgpview.VNIService(t.VNI)
		if !r.evi.admits(vni) || r.evi.service.IsZero() && !r.isOnSubnet(t, r.asked.IP) {
			continue
		}
		for _, flood := range r.lookUp(bgpview.Query{Kind: bgpview.InclusiveMulticast, Service: vni, NextHop: r.PE}) {
			if !flood.Own && len(search.ask) < maxAskedPEs {
				search.ask = append(search.ask, eviAtPE{flood.Path.NextHop, vni})
			}
		}
	}
	return search
}

func (r *resolver) hasMACRoute(host hostMAC) bool {
	vni := bgpview.VNIService(host.vni)
	isNamed := r.evi.admits(vni) && (r.MAC == nil || *r.MAC == host.mac)
	return isNamed && r.Has(bgpview.Query{Kind: bgpview.MACIP, MAC: host.mac, Service: vni})
}

func (r *resolver) isOnSubnet(t *netlinkfib.Tunnel, address netip.Addr) bool {
	return t.SVI != nil && slices.ContainsFunc(slices.Concat(t.SVI.Addresses, r.Directory.Gateway(t.SVI).Addresses),
		func(subnet netip.Prefix) bool { return subnet.Contains(address) })
}
