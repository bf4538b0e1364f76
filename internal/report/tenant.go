package report

import (
	"github.com/lsp-ping/lsp-ping/bgpview"
)

// currentTenant reads an EVI's identity from one of this PE's routes in it,
// preferring type 5 as the draft does.
func (s *Service) currentTenant(evi uint32) (Tenant, bool) {
	for _, kind := range []bgpview.Kind{bgpview.IPPrefix, bgpview.VPN, bgpview.InclusiveMulticast} {
		query := bgpview.Query{Kind: kind, Service: bgpview.Service{ID: evi}, OwnOnly: true}
		if routes, _ := s.sources.View.Lookup(query, make([]bgpview.Route, 1)); len(routes) > 0 {
			return tenantOf(routes[0]), true
		}
	}
	return Tenant{}, false
}

// findTenant also tries the slower sources, among them withdrawn routes: the
// fault that is reported may have taken the EVI's last route with it.
func (s *Service) findTenant(evi uint32) (Tenant, bool) {
	if tenant, ok := s.currentTenant(evi); ok {
		return tenant, true
	}
	const searched = 256
	for _, w := range s.sources.View.Withdrawals(bgpview.WithdrawalQuery{Service: bgpview.Service{ID: evi}, Limit: searched}) {
		if r := w.Route; r.Own && (r.Kind == bgpview.IPPrefix || r.Kind == bgpview.VPN || r.Kind == bgpview.InclusiveMulticast) {
			return tenantOf(r), true
		}
	}
	for _, instance := range s.sources.View.Instances() {
		if instance.Sample.Own && instance.Sample.Service().ID == evi {
			return tenantOf(instance.Sample), true
		}
	}
	return Tenant{}, false
}

func tenantOf(r bgpview.Route) Tenant {
	return Tenant{RD: r.RD, Tag: r.Tag, RouteTargets: r.Path.RouteTargets, NextHop: r.Path.NextHop}
}

// tenantCache looks up each EVI once in a pass over the reports.
type tenantCache struct {
	service *Service
	known   map[eviName]*Entry
}

type eviName struct {
	number uint32
	name   string
}

func (s *Service) newTenantCache() tenantCache { return tenantCache{s, map[eviName]*Entry{}} }

// update gives a report its EVI's present identity. While the EVI has no
// route, the report keeps the last one.
func (c tenantCache) update(r *record) (changed bool) {
	if r.EVI == 0 {
		return false
	}
	key := eviName{r.EVI, r.EVIName}
	now, cached := c.known[key]
	if !cached {
		// A VRF's label may change, so the name is resolved afresh.
		evi := r.EVI
		if service, err := c.service.sources.ResolveEVI(r.EVIName, c.service.cfg.EVIs); err == nil {
			evi = service.ID
		}
		if tenant, ok := c.service.currentTenant(evi); ok {
			now = &Entry{EVI: evi, Tenant: tenant}
		}
		c.known[key] = now
	}
	if now == nil || now.EVI == r.EVI && now.equal(r.Tenant) {
		return false
	}
	r.EVI, r.Tenant = now.EVI, now.Tenant
	return true
}
