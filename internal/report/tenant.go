package report

import (
	"fmt"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/directory"
)

// tenantKinds are the routes that show an EVI's identity. The draft prefers type 5.
var tenantKinds = []bgpview.Kind{bgpview.IPPrefix, bgpview.VPN, bgpview.InclusiveMulticast}

// resolve returns this PE's VNI or label for what the operator calls an EVI.
func (s *Service) resolve(name string) (evi uint32, err error) {
	s.directory.Read(func(d directory.Directory) {
		var ref directory.Ref
		ref, err = d.Resolve(name)
		evi = ref.Service.ID
	})
	if err == nil && evi == 0 {
		return 0, fmt.Errorf("the EVI %.64q has no one VNI or label on this PE: give the VNI", name)
	}
	return evi, err
}

// currentTenant reads an EVI's identity from one of this PE's routes in it.
func (s *Service) currentTenant(evi uint32) (Tenant, bool) {
	for _, kind := range tenantKinds {
		query := bgpview.Query{Kind: kind, Service: bgpview.Service{ID: evi}, OwnOnly: true}
		if routes, _ := s.directory.View().Lookup(query, make([]bgpview.Route, 1)); len(routes) > 0 {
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
	view := s.directory.View()
	for _, w := range view.Withdrawals(bgpview.WithdrawalQuery{Service: bgpview.Service{ID: evi}, Limit: searched}) {
		if w.Route.Own && slices.Contains(tenantKinds, w.Route.Kind) {
			return tenantOf(w.Route), true
		}
	}
	for instance := range view.AllInstances() {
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
		if resolved, err := c.service.resolve(r.EVIName); err == nil {
			evi = resolved
		}
		if tenant, ok := c.service.currentTenant(evi); ok {
			now = &Entry{EVI: evi, Tenant: tenant}
		}
		c.known[key] = now
	}
	if now == nil || now.EVI == r.EVI && now.equal(r.Tenant) {
		return false
	}
	r.EVI = now.EVI
	r.Tenant = now.Tenant
	return true
}
