package probe

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
)

// servicePlans finds the PEs of a tenant's target: in the BGP view, failing that in the kernel, failing that as given.
func (r *resolver) servicePlans() ([]*plan, error) {
	r.vtep = r.vtepOf(r.PE)
	plans, err := r.plansFromView()
	if err != nil {
		return nil, err
	}
	if len(plans) == 0 {
		plans = r.plansFromKernel()
	}
	if len(plans) == 0 && !r.PE.IsValid() && !r.NextHop.IsValid() && (r.Kind != IMET || !r.asked.IP.IsValid()) {
		return r.plansForUnknownTarget()
	}
	if len(plans) == 0 {
		p, err := r.planAsGiven()
		if err != nil {
			return nil, err
		}
		plans = []*plan{p}
	}
	slices.SortStableFunc(plans, comparePlans)
	plans = slices.CompactFunc(plans, func(a, b *plan) bool { return comparePlans(a, b) == 0 })
	plans = r.askEachTwin(r.avoidUnreachable(plans))
	for _, p := range plans {
		if err := r.chooseWay(p); err != nil {
			return nil, err
		}
	}
	return plans, nil
}

func comparePlans(a, b *plan) int {
	return cmp.Or(cmp.Compare(a.service.ID, b.service.ID), a.to.PE.Compare(b.to.PE),
		cmp.Compare(a.service.Encapsulation, b.service.Encapsulation), a.sid().Compare(b.sid()))
}

// planAsGiven goes by the flags alone.
func (r *resolver) planAsGiven() (*plan, error) {
	p := r.newPlan(r.vtep)
	if r.Kind == IMET {
		p.to.PE = cmp.Or(r.vtep, r.asked.IP)
		p.target.IP = cmp.Or(r.asked.IP, r.vtep)
		p.to.FEC = p.target
	}
	p.service = r.evi.assumed()
	if r.Kind == EVI && p.service.IsZero() && r.evi.id == 0 {
		return nil, usagef("no route shows the label of VRF %s at %s; give --label, or an identifier under evis on both PEs",
			r.EVI, p.to.PE)
	}
	elsewhere := slices.DeleteFunc(r.lookUp(routecheck.QueryFor(&r.asked)), func(route bgpview.Route) bool {
		return !route.Path.Encapsulation.HasVNI()
	})
	if p.service.IsZero() {
		p.service = r.likelyVNI(elsewhere)
	}
	if p.service.Encapsulation == bgpview.VXLAN {
		p.tunnel = r.Kernel.TunnelTo(evpn.VNI(p.service.ID), p.to.PE)
	}
	if r.Kind == Prefix || r.Kind == VPN || r.Kind == EVI && r.IsRouted(directory.OfTunnel(p.tunnel)) {
		p.to.Routed = p.service
	} else {
		p.to.Bridged = p.service
	}
	isLabelled := len(r.Labels) > 0 || p.service.Encapsulation == bgpview.MPLS && r.EVI != ""
	isShared := r.sharesVNI(p) || len(elsewhere) > 0 && p.tunnel != nil
	if r.Via == Auto && !isLabelled && !isShared && r.told.IsZero() {
		p.via = UDP
	}
	return p, nil
}

// likelyVNI returns the one in which other PEs have the target, or else this PE's only one if a tunnel was asked for.
func (r *resolver) likelyVNI(elsewhere []bgpview.Route) bgpview.Service {
	if len(elsewhere) > 0 && r.evi.id == 0 && r.Via != MPLS && r.Kind != IMET {
		vni := elsewhere[0].Service()
		if !slices.ContainsFunc(elsewhere, func(route bgpview.Route) bool { return route.Service() != vni }) {
			return vni
		}
	}
	if tunnels := r.Kernel.Tunnels(); r.Via.isTunnel() && len(tunnels) == 1 {
		return bgpview.VNIService(tunnels[0].VNI)
	}
	return bgpview.Service{}
}

// sharesVNI reports whether this PE floods to the plan's PE in its VNI, or that PE advertises it.
func (r *resolver) sharesVNI(p *plan) bool {
	if p.service.Encapsulation != bgpview.VXLAN {
		return false
	}
	if _, ok := r.Kernel.Remote(evpn.VNI(p.service.ID), evpn.MAC{}, p.to.PE); ok {
		return true
	}
	if r.View == nil {
		return false
	}
	for instance := range r.View.AllInstances() {
		if instance.NextHop == p.to.PE && instance.Service == p.service {
			return true
		}
	}
	return false
}

// plansForUnknownTarget is a fault of the network if a BGP view should know the target, and else the user's.
func (r *resolver) plansForUnknownTarget() ([]*plan, error) {
	query := routecheck.QueryFor(&r.asked)
	trust := directory.TrustOf(r.View, cmp.Or(query.Kind, bgpview.InclusiveMulticast).Family(query.Prefix.Addr()))
	fault := finding.ProbeNoRoute(r.title())
	switch {
	case trust == directory.NoPeer:
		return nil, usagef("no agent with a BGP session is here to find the PE of %s; name it with --pe", r.title())
	case !trust.HasTable():
		fault = finding.ProbeNoTable()
	case trust.IsPartial():
		fault = finding.ProbeViewIncomplete()
	default:
		if p := r.planForFormerPE(); p != nil {
			return r.askEachTwin([]*plan{p}), nil
		}
		if r.Kind == Host && len(r.withdrawals()) == 0 {
			fault = finding.ProbeNoAddressRoute(r.asked.IP)
		}
	}
	p := r.newPlan(r.PE)
	p.service = r.evi.assumed()
	p.faults = append(p.faults, fault.At(finding.BGP))
	return []*plan{p}, nil
}

// formerPEMemory is how long after a withdrawal its PE is still asked.
const formerPEMemory = 15 * time.Minute

// withdrawals returns the target's routes that have lately gone for good, the latest first.
func (r *resolver) withdrawals() []bgpview.Withdrawal {
	if r.View == nil || r.Kind == EVI || r.Kind == IMET || r.Kind == Segment {
		return nil
	}
	query := routecheck.QueryFor(&r.asked)
	gone := r.View.Withdrawals(bgpview.WithdrawalQuery{
		MAC: query.MAC, IP: query.IP, Prefix: query.Prefix, Service: r.evi.service, Since: time.Now().Add(-formerPEMemory),
	})
	return slices.DeleteFunc(gone, func(w bgpview.Withdrawal) bool {
		return w.Restored || !r.asked.Matches(routecheck.FECOf(&w.Route))
	})
}

// planForFormerPE asks the PE that had the target last, since only that one knows why it is gone.
func (r *resolver) planForFormerPE() *plan {
	gone := r.withdrawals()
	if len(gone) == 0 {
		return nil
	}
	p := r.planFor(&gone[0].Route)
	if r.chooseWay(p) != nil || p.via == "" || !r.admission.accepts(p.to.PE, r.Kernel) {
		return nil
	}
	p.route = nil
	p.checkLocal = false
	p.faults = append(p.faults, finding.ProbeNoRouteAnyMore(r.title()).At(finding.BGP))
	return p
}

// avoidUnreachable leaves out a PE behind a valid UPA if another serves the same target.
func (r *resolver) avoidUnreachable(plans []*plan) []*plan {
	if r.Kind == EVI || r.Kind == IMET {
		return plans // these ask about each PE itself
	}
	return slices.DeleteFunc(slices.Clone(plans), func(p *plan) bool {
		upa, marked := r.unreachable(p)
		if !marked {
			return false
		}
		i := slices.IndexFunc(plans, func(other *plan) bool {
			_, alsoMarked := r.unreachable(other)
			return !alsoMarked && p.route != nil && other.route != nil && directory.SameTenant(p.route, other.route)
		})
		if i < 0 {
			if p.sid().IsValid() {
				p.faults = append(p.faults, upa) // no request goes to the SID, so none would show it
			}
			return false
		}
		other := plans[i]
		upa.Message += fmt.Sprintf("; the alternative PE %s was probed instead", other.to.PE)
		other.remarks = append(other.remarks, upa)
		if r.Scope != echo.ScopeControl && r.kernelSendsTo(p) {
			other.fail(finding.ProbeUsesUnreachablePE(r.Target, p.to.PE))
		}
		return true
	})
}

// unreachable returns the UPA that covers where a plan's traffic is sent: its SID, or else its PE.
func (r *resolver) unreachable(p *plan) (finding.Finding, bool) {
	if p.sid().IsValid() {
		return r.explainer.UnreachableSID(p.route)
	}
	return r.explainer.Unreachable(p.to.PE)
}
