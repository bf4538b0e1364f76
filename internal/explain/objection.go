package explain

import (
	"context"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
)

// Objections returns what breaks the traffic of a probed route in a VNI, although both kernels may be as BGP wants them.
func (e *Explainer) Objections(ctx context.Context, r *bgpview.Route, service bgpview.Service, isOfEVI bool) []Finding {
	if e == nil || r == nil {
		return nil
	}
	state := e.Daemon.lastState()
	isSuspect := !isOfEVI && hasMoved(r)
	if isSuspect {
		state.Duplicates = e.Daemon.Duplicates(ctx)
	}
	var faults []finding.Fault
	e.Directory.Read(func(d directory.Directory) {
		c := ControlPlane{d, state}
		faults = appendFaults(faults, c.Ignores(r, service))
		if isSuspect {
			faults = append(faults, c.duplicatesOf(r)...)
		}
	})
	return finding.At(finding.BGP, faults)
}

// ObjectionToSender says why nothing goes back to the PE that has sent a request in a VNI. It never waits for FRR.
func (e *Explainer) ObjectionToSender(d directory.Directory, sender netip.Addr, vni evpn.VNI) finding.Fault {
	tunnel := d.Kernel.Tunnel(vni)
	if e == nil || d.View == nil || tunnel == nil {
		return finding.Fault{}
	}
	c := ControlPlane{d, e.Daemon.lastState()}
	if fault := c.Overlooks(tunnel); !fault.IsZero() {
		return fault
	}
	service := bgpview.VNIService(vni)
	if route, ok := c.routeIn(bgpview.Query{Service: service, NextHop: sender}); ok {
		return c.Ignores(&route, service)
	}
	return finding.Fault{}
}

func (c ControlPlane) duplicatesOf(r *bgpview.Route) []finding.Fault {
	return c.Duplicates(r.MAC, evpn.VNI(directory.BridgedVNI(r).ID))
}

func appendFaults(list []finding.Fault, faults ...finding.Fault) []finding.Fault {
	return slices.DeleteFunc(appendNew(list, faults...), finding.Fault.IsZero)
}

// findControlPlaneCauses says why the target's routes are wrong, not installed or not there.
func (q *inquiry) findControlPlaneCauses() {
	if q.View == nil {
		return
	}
	routes := q.live[:min(len(q.live), maxPlaces)]
	if probed := q.subject.Route; probed != nil {
		routes = []bgpview.Route{*probed}
	}
	var faults []finding.Fault
	for i := range routes {
		faults = appendFaults(faults, q.causesOfRoute(&routes[i])...)
	}
	if !slices.ContainsFunc(routes, isOfOtherPE) && !q.isOfTransport() {
		faults = appendFaults(faults, q.causesOfAbsence(routes)...)
	}
	for _, fault := range faults {
		q.causes = append(q.causes, cause{rank: rankControlPlane, Finding: fault.At(finding.BGP)})
	}
}

func isOfOtherPE(r bgpview.Route) bool { return !r.Own }

func (q *inquiry) isOfTransport() bool { return q.subject.Tenant.Global && !q.subject.Tenant.named() }

func (q *inquiry) causesOfRoute(r *bgpview.Route) []finding.Fault {
	if q.subject.PE.IsValid() && r.Path.NextHop != q.subject.PE {
		return nil
	}
	faults := []finding.Fault{q.Rewritten(r)}
	if hasMoved(r) && !q.subject.Probed {
		faults = append(faults, q.duplicatesOf(r)...)
	}
	if r.Own || r.Path.Encapsulation != bgpview.VXLAN {
		return faults
	}
	bridged, routed := r.Services()
	for _, service := range [...]bgpview.Service{bridged, routed} {
		if evi, isHere := q.OfService(service); isHere {
			faults = append(faults, q.Overlooks(evi.Tunnel))
			if q.lacks(r, service) {
				faults = append(faults, q.notImported(r, service))
			}
		}
	}
	return faults
}

// lacks reports whether the kernel is without an entry for a route in one of its VNIs.
func (q *inquiry) lacks(r *bgpview.Route, service bgpview.Service) bool {
	to := routecheck.DestinationOf(r)
	to.Strict = true
	if service == to.Bridged {
		to.Routed = bgpview.Service{}
	} else {
		to.Bridged = bgpview.Service{}
	}
	checker := routecheck.Checker{Directory: q.Directory}
	faults := checker.Ingress(&to)
	return len(faults) > 0 && slices.Contains([]finding.Code{finding.NotInFIB, finding.NoFloodEntry}, faults[0].Code())
}

// causesOfAbsence is for a target that no other PE has a route for. One of this PE's own may cover it.
func (q *inquiry) causesOfAbsence(own []bgpview.Route) []finding.Fault {
	if slices.ContainsFunc(own, func(r bgpview.Route) bool { return !r.Prefix.IsValid() || r.Prefix == q.subject.Prefix }) {
		return nil
	}
	return q.Blind(slices.DeleteFunc(slices.Clone(q.pes), q.Kernel.IsLocal), func(evi directory.EVI) bool {
		return len(q.scope.vnis) == 0 || slices.Contains(q.scope.vnis, evi.Service)
	})
}
