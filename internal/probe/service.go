package probe

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/validate"
)

// servicePlans finds the PEs of a tenant's target: in the BGP view, failing that in the kernel, failing that as given.
func (r *resolver) servicePlans() ([]*plan, error) {
	plans, err := r.plansFromView()
	if err != nil {
		return nil, err
	}
	if len(plans) == 0 {
		plans = r.plansFromKernel()
	}
	if len(plans) == 0 {
		p, err := r.planAsGiven()
		if err != nil {
			return nil, err
		}
		if len(p.faults) > 0 {
			return []*plan{r.askFormerPE(p)}, nil
		}
		plans = []*plan{p}
	}
	slices.SortStableFunc(plans, func(a, b *plan) int {
		return cmp.Or(cmp.Compare(a.service.ID, b.service.ID), a.to.PE.Compare(b.to.PE))
	})
	plans = slices.CompactFunc(plans, func(a, b *plan) bool { return a.service == b.service && a.to.PE == b.to.PE })
	plans = r.avoidUnreachable(plans)
	for _, p := range plans {
		if err := r.chooseWay(p); err != nil {
			return nil, err
		}
	}
	return plans, nil
}

// planAsGiven goes by the flags alone.
func (r *resolver) planAsGiven() (*plan, error) {
	p := r.newPlan(r.PE)
	if r.Kind == IMET {
		p.to.PE = cmp.Or(r.PE, r.asked.IP)
		p.target.IP = cmp.Or(r.asked.IP, r.PE)
		p.to.FEC = p.target
	}
	p.service = r.evi.assumed()
	if !p.to.PE.IsValid() && !r.NextHop.IsValid() {
		return p, r.nobodyHasIt(p)
	}
	if r.Kind == EVI && p.service.IsZero() && r.evi.id == 0 {
		return nil, usagef("no route shows the label of VRF %s at %s; give --label, or an identifier under evis on both PEs", r.EVI, p.to.PE)
	}
	elsewhere, _ := r.lookUp(validate.QueryFor(&r.asked))
	elsewhere = slices.DeleteFunc(elsewhere, func(route bgpview.Route) bool { return route.Path.Encapsulation != bgpview.VXLAN })
	if p.service.IsZero() && r.evi.id == 0 && r.Via != MPLS && len(elsewhere) > 0 && r.Kind != IMET {
		// Another PE has it: ask this one in the same VNI.
		if service := elsewhere[0].Service(); !slices.ContainsFunc(elsewhere, func(o bgpview.Route) bool { return o.Service() != service }) {
			p.service = service
		}
	}
	if tunnels := r.FIB.Tunnels(); p.service.IsZero() && r.Via == VXLAN && len(tunnels) == 1 {
		p.service = bgpview.VNIService(tunnels[0].VNI)
	}
	if r.Kind == Prefix || r.Kind == VPN || r.Kind == EVI && !r.isBridged(p.service) {
		p.to.Routed = p.service
	} else {
		p.to.Bridged = p.service
	}
	known := len(r.Labels) > 0 || p.service.Encapsulation == bgpview.MPLS && r.EVI != "" ||
		p.service.Encapsulation == bgpview.VXLAN && (r.sharesVNI(p) || len(elsewhere) > 0 && r.FIB.Tunnel(evpn.VNI(p.service.ID)) != nil)
	if !known && r.Via == Auto {
		p.via = UDP
	}
	return p, nil
}

// nobodyHasIt is a fault of the network if a BGP view should know the target, and else the user's.
func (r *resolver) nobodyHasIt(p *plan) error {
	query := validate.QueryFor(&r.asked)
	var status bgpview.Status
	if r.RIB != nil {
		status = r.RIB.Status(cmp.Or(query.Kind, bgpview.InclusiveMulticast).Family(query.Prefix.Addr()))
	}
	f := explain.Finding{
		Code: validate.NotInRIB, Where: explain.BGP, Next: "lsp-ping show routes",
		Message: fmt.Sprintf("no BGP route fits %s %s; to ask a PE all the same, name it with --pe", r.Kind, cmp.Or(r.Target, string(r.EVI))),
	}
	switch {
	case !status.Configured:
		return usagef("no agent with a BGP session is here to find the PE of %s %s; name it with --pe", r.Kind, r.Target)
	case !status.HasTable():
		f.Code, f.Next = validate.BGPDown, "lsp-ping show peers"
		f.Message = "the BGP view has no table to find the PE in, as the session is down or lacks the family; name the PE with --pe"
	case status.Incomplete:
		f.Code, f.Next = validate.BGPIncomplete, "lsp-ping show peers"
		f.Message = "the BGP view is past its route limit and has no route for the target; raise bgp.route_limit, or name the PE with --pe"
	}
	p.stop(f)
	return nil
}

// formerPEMemory is how long after a withdrawal its PE is still asked.
const formerPEMemory = 15 * time.Minute

// askFormerPE turns the failure for a target with no route into a question to
// the PE that had it last, since only that one knows why it is gone.
func (r *resolver) askFormerPE(failed *plan) *plan {
	query := validate.QueryFor(&r.asked)
	if failed.faults[0].Code != validate.NotInRIB || r.Kind == EVI || r.Kind == IMET || r.Kind == Segment {
		return failed
	}
	for _, w := range r.RIB.Withdrawals(bgpview.WithdrawalQuery{
		MAC: query.MAC, IP: query.IP, Prefix: query.Prefix, Service: r.evi.service, Since: time.Now().Add(-formerPEMemory),
	}) {
		if w.Restored || !r.asked.Matches(validate.FECOf(&w.Route)) {
			continue
		}
		p := r.planFor(&w.Route)
		if r.chooseWay(p) != nil || p.via == "" || !r.admission.accepts(p.to.PE, r.FIB) {
			break
		}
		gone := failed.faults[0]
		gone.Message = fmt.Sprintf("no BGP route here fits %s %s any more, so the PE that had it last was asked", r.Kind, r.Target)
		p.route, p.checkLocal, p.faults = nil, false, append(p.faults, gone)
		return p
	}
	return failed
}

// chooseWay settles how the requests of a tenant's plan travel.
func (r *resolver) chooseWay(p *plan) error {
	isOwn := p.to.PE.IsValid() && r.FIB.IsLocal(p.to.PE)
	switch {
	case r.Via != Auto:
		p.via = r.Via
	case p.via != "":
	case isOwn || p.service.IsZero():
		p.via = UDP
	case p.service.Encapsulation == bgpview.VXLAN:
		p.via = VXLAN
	default:
		p.via = MPLS
	}
	if p.service.Encapsulation == bgpview.VXLAN {
		p.tunnel = r.FIB.Tunnel(evpn.VNI(p.service.ID))
	}
	p.checkLocal = r.Scope != echo.ScopeControl && !isOwn && !p.service.IsZero() && len(r.Labels) == 0 && r.takesPart(p)
	switch {
	case p.via == VXLAN && p.service.Encapsulation != bgpview.VXLAN:
		return usagef("no VNI is known for %s %s at %s; give it with --evi", r.Kind, r.Target, p.to.PE)
	case p.via == VXLAN:
		p.port = r.PortOf(evpn.VNI(p.service.ID), p.to.PE)
	case p.via == MPLS:
		return r.planServiceLabels(p)
	case !p.to.PE.IsValid():
		return usagef("via udp needs the PE; name it with --pe")
	}
	return nil
}

// takesPart reports whether this host should be able to send the plan's traffic.
// It need not if it is a controller, or only asks about another PE's own EVI.
func (r *resolver) takesPart(p *plan) bool {
	switch {
	case p.via == UDP:
		return p.tunnel != nil && (p.to.Advertised || r.Via == Auto && (r.Kind != EVI || r.Bridges(p.tunnel.VNI)))
	case p.via == VXLAN && p.tunnel == nil && r.Kind == EVI && r.PE.IsValid() && r.Instance == nil && !r.tookPart(p.service):
		p.notes = append(p.notes, fmt.Sprintf("this host has no %s of its own, so only the other PE's side was checked", p.service))
		return false
	}
	return true
}

// tookPart reports whether this PE advertises a service, or has lately.
func (r *resolver) tookPart(s bgpview.Service) bool {
	if r.RIB == nil {
		return false
	}
	own, _ := r.lookUp(bgpview.Query{Kind: bgpview.InclusiveMulticast, Service: s, OwnOnly: true})
	return len(own) > 0 || slices.ContainsFunc(r.RIB.Withdrawals(bgpview.WithdrawalQuery{Service: s, Limit: maxRoutes}),
		func(w bgpview.Withdrawal) bool { return w.Route.Own })
}

// avoidUnreachable leaves out a PE behind a valid UPA if another serves the same target.
func (r *resolver) avoidUnreachable(plans []*plan) []*plan {
	if r.Kind == EVI || r.Kind == IMET {
		return plans // these ask about each PE itself
	}
	return slices.DeleteFunc(slices.Clone(plans), func(p *plan) bool {
		finding, marked := r.explainer.Unreachable(p.to.PE)
		if !marked {
			return false
		}
		i := slices.IndexFunc(plans, func(other *plan) bool {
			_, alsoMarked := r.explainer.Unreachable(other.to.PE)
			return !alsoMarked && p.route != nil && other.route != nil && sameTenant(p.route, other.route)
		})
		if i < 0 {
			p.doubts = append(p.doubts, finding)
			return false
		}
		other := plans[i]
		finding.Message += fmt.Sprintf("; the alternative PE %s was probed instead", other.to.PE)
		other.remarks = append(other.remarks, finding)
		if r.Scope != echo.ScopeControl && r.kernelSendsTo(p) {
			other.faults = append(other.faults, localFinding(validate.UPANextHop, "lsp-ping show upa",
				"the kernel here still sends the traffic of %s to %s, which is announced unreachable", r.Target, p.to.PE))
		}
		return true
	})
}

// splitHorizonFEC names the segment that flooded traffic is said to come from, and adds its label (RFC 9489 section 6.2.1).
func (r *resolver) splitHorizonFEC(p *plan) fec.FEC {
	f := fec.FEC{Type: fec.TypeEVPNAD, Wild: fec.FieldRD, Tag: evpn.MaxTag, ESI: *r.ESI}
	query := validate.QueryFor(&f)
	query.NextHop = p.to.PE
	if routes, _ := r.lookUp(query); len(routes) > 0 {
		f.RD = routes[0].RD
		if label := routes[0].Path.ESILabel.Label(); p.via == MPLS && label >= evpn.MinUnreservedLabel {
			p.inner = append(p.inner, label)
			p.serviceLabels++
		}
	}
	return f
}
