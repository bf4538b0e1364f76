package probe

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
)

// eviPlans finds the PEs whose routes show the EVI.
func (r *resolver) eviPlans() (plans []*plan) {
	if r.View == nil || r.evi.service.IsZero() && r.evi.table == 0 {
		return nil
	}
	if r.Instance != nil {
		return []*plan{r.planForInstance(*r.Instance)}
	}
	if r.vtep.IsValid() && !r.evi.service.IsZero() {
		// This spares a scan of the view.
		query := bgpview.Query{Kind: bgpview.InclusiveMulticast, IP: r.vtep, NextHop: r.vtep, Service: r.evi.service}
		if flood, ok := r.First(query); ok {
			return []*plan{r.planForInstance(bgpview.Instance{Service: flood.Service(), Sample: flood})}
		}
	}
	for instance := range r.View.AllInstances() {
		if r.vtep.IsValid() && instance.NextHop != r.vtep || !r.vtep.IsValid() && instance.Sample.Own {
			continue
		}
		if p := r.planForInstance(instance); r.isInNamedEVI(p) && (r.evi.table == 0 || r.inEVI(p)) {
			plans = append(plans, p)
		}
	}
	// A bare number is a VNI wherever one has it; equal labels are a coincidence.
	isVNI := func(p *plan) bool { return p.service.Encapsulation == bgpview.VXLAN }
	if slices.ContainsFunc(plans, isVNI) {
		plans = slices.DeleteFunc(plans, func(p *plan) bool { return !isVNI(p) })
	}
	return plans
}

func (r *resolver) planForInstance(instance bgpview.Instance) *plan {
	route := &instance.Sample
	p := r.newPlan(route.Path.NextHop)
	p.route = route
	p.service = instance.Service
	p.to = routecheck.DestinationOf(route)
	p.to.FEC = r.asked
	p.to.Bridged = bgpview.Service{}
	p.to.Routed = bgpview.Service{}
	if instance.L3 {
		p.to.Routed = p.service
		importer, _ := r.RoutedImporterOf(p.service, p.to.PE)
		p.tunnel = importer.Tunnel
	} else {
		p.to.Bridged = p.service
		p.tunnel = r.BridgedImporter(p.service, p.to.PE, evpn.MAC{}).Tunnel
	}
	return p
}
