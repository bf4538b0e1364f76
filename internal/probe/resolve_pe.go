package probe

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
)

// vtepOf returns the next hop of a PE's routes, which for a twin is not its own address.
func (r *resolver) vtepOf(pe netip.Addr) netip.Addr {
	switch {
	case !pe.IsValid() || r.View == nil:
		return pe
	case r.Instance != nil:
		return r.Instance.NextHop
	case r.Has(bgpview.Query{Kind: bgpview.InclusiveMulticast, NextHop: pe}):
		return pe
	}
	query := routecheck.QueryFor(&r.asked)
	query.NextHop = pe
	if r.Has(query) {
		return pe // a twin may advertise some routes under its own address
	}
	for _, vtep := range r.View.NextHops() {
		if slices.Contains(r.twins(vtep), pe) {
			return vtep
		}
	}
	return pe
}

func (r *resolver) twins(vtep netip.Addr) []netip.Addr {
	if !vtep.IsValid() || r.Kernel.IsLocal(vtep) {
		return nil
	}
	return r.Twins(make([]netip.Addr, 0, directory.MaxTwins), vtep)
}

// askEachTwin replaces a plan for a shared VTEP address by one for each PE that has
// it, since the underlay may take the traffic to any of them.
func (r *resolver) askEachTwin(plans []*plan) (each []*plan) {
	for _, p := range plans {
		twins := r.twins(p.to.PE)
		if r.PE != r.vtep {
			twins = []netip.Addr{r.PE}
		}
		if len(twins) == 0 {
			each = append(each, p)
		}
		for _, twin := range twins {
			each = append(each, r.planForTwin(*p, twin))
		}
	}
	return each
}

func (r *resolver) planForTwin(p plan, twin netip.Addr) *plan {
	p.twin = twin
	p.faults = slices.Clone(p.faults)
	p.notes = slices.Clone(p.notes)
	p.note("%s shares the VTEP address %s, and was asked at its own", twin, p.to.PE)
	if p.route == nil || r.Kind == EVI {
		return &p
	}
	query := routecheck.QueryFor(&p.to.FEC)
	query.RD = evpn.RD{}
	query.Given &^= bgpview.FieldRD
	query.NextHop = p.to.PE
	query.Service = p.service
	routes := r.lookUp(query)
	if i := slices.IndexFunc(routes, func(route bgpview.Route) bool { return directory.RouterOf(route.RD) == twin }); i >= 0 {
		p.route = &routes[i]
		p.to.FEC.RD = routes[i].RD
		p.target.RD = routes[i].RD
	} else if p.scope == echo.ScopeBoth && r.Kind != IMET {
		p.scope = echo.ScopeData // it need not advertise the target, but it must deliver what reaches it
	}
	return &p
}

// markAgentless spares a PE that runs no agent the requests, unless they are ones that any router may answer.
func (r *resolver) markAgentless(p *plan) {
	listed := r.settings.Agentless
	if p.via == "" || r.Plain || !r.Kind.isTenants() || !slices.Contains(listed, p.pe()) && !slices.Contains(listed, p.to.PE) {
		return
	}
	p.agentless = &agentlessPE{}
	if p.tunnel == nil || p.tunnel.SVI == nil || !p.via.isTunnel() || r.View == nil {
		return
	}
	svi := p.tunnel.SVI
	for _, address := range r.routers.of(r.View, p.to.PE, p.service) {
		if len(r.Kernel.LinksWithAddress(address)) > 0 {
			continue // an anycast gateway
		}
		for _, prefix := range svi.Addresses {
			isShared := r.Has(bgpview.Query{Kind: bgpview.MACIP, IP: prefix.Addr(), Service: p.service, NextHop: p.to.PE})
			if prefix.Contains(address) && !isShared {
				p.agentless = &agentlessPE{address: address, source: prefix.Addr(), svi: svi}
				return
			}
		}
	}
}
