package explain

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/internal/frr"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// maxCompared bounds the routes that one question of a ControlPlane looks at.
const maxCompared = 64

// A ControlPlane names what keeps this PE's routing daemon from putting other PEs' routes to use.
// Its methods return the zero Fault if there is no such cause.
type ControlPlane struct {
	directory.Directory
	FRR DaemonState
}

// Ignores says why the kernel has nothing at all of a PE in one of the VNIs of its route.
func (c ControlPlane) Ignores(r *bgpview.Route, service bgpview.Service) finding.Fault {
	evi, isHere := c.OfService(service)
	if !isHere || evi.Tunnel == nil || r.Own || c.Kernel.IsLocal(r.Path.NextHop) {
		return finding.Fault{}
	}
	if bridged, _ := r.Services(); service == bridged {
		_, floods := c.Kernel.Remote(evi.Tunnel.VNI, evpn.MAC{}, r.Path.NextHop)
		if floods || r.Kind != bgpview.InclusiveMulticast {
			return finding.Fault{}
		}
	} else if c.routesTo(evi, r.Path.NextHop) || c.areSpokes(evi, r) {
		return finding.Fault{}
	}
	return c.notImported(r, service)
}

// routesTo reports whether an L3VNI has the neighbour entry that any route to a PE brings with it.
func (c ControlPlane) routesTo(evi directory.EVI, pe netip.Addr) bool {
	if evi.Interface == nil {
		return false
	}
	_, plain := c.Kernel.Neighbor(evi.Interface.Index, pe)
	_, mapped := c.Kernel.Neighbor(evi.Interface.Index, netip.AddrFrom16(pe.As16()))
	return plain || mapped
}

// areSpokes reports whether this VRF and a route's are meant not to import from each other: this one takes
// a third PE's routes, and either reaches the route's prefix by way of it or exports as the route's does.
func (c ControlPlane) areSpokes(evi directory.EVI, r *bgpview.Route) bool {
	covering, _ := c.Kernel.LongestMatch(evi.Table(), directory.PrefixOf(r).Addr())
	if slices.ContainsFunc(covering.NextHops, func(hop netlinkfib.NextHop) bool { return hop.Gateway.IsValid() }) {
		return true
	}
	instance, known := c.instance(evi.Service)
	if !known || !directory.ShareTarget(instance.Export, r.Path.RouteTargets) {
		return false
	}
	var room [maxCompared]bgpview.Route
	routes, _ := c.View.Lookup(bgpview.Query{Kind: bgpview.IPPrefix, Service: evi.Service}, room[:0])
	isOfHub := func(other bgpview.Route) bool { return !other.Own && instance.Imports(other.Path.RouteTargets) }
	return len(routes) == len(room) || slices.ContainsFunc(routes, isOfHub)
}

// notImported holds the targets of a route that is not installed against those that FRR imports into a VNI.
// Without FRR it goes by this PE's own, and allows for the automatic ones of another AS.
func (c ControlPlane) notImported(r *bgpview.Route, service bgpview.Service) finding.Fault {
	exported := r.Path.RouteTargets
	if instance, known := c.instance(service); known {
		if instance.Imports(exported) {
			return finding.Fault{}
		}
		return finding.TargetNotImported(service, r.Path.NextHop, targetsText(instance.Import), targetsText(exported))
	}
	own, advertised := c.ownRoute(service)
	if !advertised || len(exported) == 0 || frr.Automatic(evpn.VNI(service.ID), own.Path.RouteTargets).Imports(exported) {
		return finding.Fault{}
	}
	return finding.TargetsDiffer(service, r.Path.NextHop, targetsText(own.Path.RouteTargets), targetsText(exported))
}

func (c ControlPlane) instance(service bgpview.Service) (frr.Instance, bool) {
	if c.FRR.VNIs == nil || service.Encapsulation != bgpview.VXLAN {
		return frr.Instance{}, false
	}
	instance, known := c.FRR.VNIs.Instance(evpn.VNI(service.ID))
	return instance, known && instance.InKernel
}

func (c ControlPlane) ownRoute(service bgpview.Service) (bgpview.Route, bool) {
	return c.routeIn(bgpview.Query{Service: service, OwnOnly: true})
}

// routeIn returns a route that has the targets of one VNI alone: a flood route, or else a prefix.
func (c ControlPlane) routeIn(query bgpview.Query) (bgpview.Route, bool) {
	query.Kind = bgpview.InclusiveMulticast
	if flood, ok := c.First(query); ok {
		return flood, true
	}
	query.Kind = bgpview.IPPrefix
	return c.First(query)
}

func targetsText(targets []evpn.RouteTarget) string {
	if len(targets) == 0 {
		return "none"
	}
	return joinFirst(targets, func(target evpn.RouteTarget) string {
		if number, isOfAnyAS := strings.CutPrefix(target.String(), "0:"); isOfAnyAS {
			return "*:" + number
		}
		return target.String()
	}, ", ")
}

// Rewritten finds a route whose next hop is not its PE's VTEP, which that PE's flood routes still name.
func (c ControlPlane) Rewritten(r *bgpview.Route) finding.Fault {
	if r.Own || r.Path.Encapsulation != bgpview.VXLAN {
		return finding.Fault{}
	}
	router := directory.RouterOf(r.RD)
	var room [maxCompared]bgpview.Route
	for _, originator := range [...]netip.Addr{router, {}} {
		query := bgpview.Query{Kind: bgpview.InclusiveMulticast, IP: originator, NextHop: r.Path.NextHop}
		floods, _ := c.View.Lookup(query, room[:0])
		for i := range floods {
			flood := &floods[i]
			isOfSamePE := flood.RD == r.RD || router.IsValid() && directory.RouterOf(flood.RD) == router
			if isOfSamePE && directory.IsRewritten(*flood) {
				return finding.NextHopOfOtherRouter(directory.VTEPOf(flood), r.Path.NextHop)
			}
		}
		if len(floods) > 0 {
			break
		}
	}
	return finding.Fault{}
}

// SurelyRewritten is Rewritten for where nothing has failed. A router may give its flood routes
// another originator than its VTEP, so that counts only if several routers have the one next hop.
func (c ControlPlane) SurelyRewritten(r *bgpview.Route) finding.Fault {
	var room [maxCompared]bgpview.Route
	floods, _ := c.View.Lookup(bgpview.Query{Kind: bgpview.InclusiveMulticast, NextHop: r.Path.NextHop}, room[:0])
	isProof := func(flood bgpview.Route) bool {
		endpoint := flood.Path.PMSIEndpoint.Unmap()
		return flood.IP != floods[0].IP || endpoint.IsValid() && endpoint != flood.Path.NextHop
	}
	if !slices.ContainsFunc(floods, isProof) {
		return finding.Fault{}
	}
	return c.Rewritten(r)
}

// Overlooks finds a working VNI of the kernel that FRR has not found, and that this PE so does not advertise.
func (c ControlPlane) Overlooks(tunnel *netlinkfib.Tunnel) finding.Fault {
	if c.FRR.VNIs == nil || c.View == nil || !c.View.Status(message.EVPN).Configured {
		return finding.Fault{}
	}
	service := bgpview.VNIService(tunnel.VNI)
	_, isKnown := c.instance(service)
	_, isAdvertised := c.ownRoute(service)
	if isKnown || isAdvertised || tunnel.Bridge == nil || !forward.IsUp(tunnel.Device) || !forward.IsUp(tunnel.Bridge) {
		return finding.Fault{}
	}
	_, othersHaveIt := c.routeIn(bgpview.Query{Service: service})
	switch {
	case !c.FRR.VNIs.AdvertisesVNIs:
		return finding.DoctorVNIsNotAdvertised(int(tunnel.VNI), tunnel.Device.Name)
	case !c.FRR.VNIs.SeesAny():
		return finding.DoctorFRRSeesNoVNI(int(tunnel.VNI), tunnel.Device.Name)
	case othersHaveIt && (tunnel.SVI == nil || forward.IsUp(tunnel.SVI)):
		return finding.DoctorFRRLacksVNI(int(tunnel.VNI), tunnel.Device.Name)
	}
	return finding.Fault{} // a static tunnel is none of FRR's business
}

// Unresolved returns the next hops that FRR has no route to: those among pes or, without any, all.
func (c ControlPlane) Unresolved(pes []netip.Addr) (faults []finding.Fault) {
	for _, hop := range c.FRR.Unresolved {
		if len(pes) == 0 || slices.Contains(pes, hop.Addr) {
			faults = append(faults, finding.DoctorNextHopUnresolved(hop.Addr, hop.Paths))
		}
	}
	return faults
}

// Blind returns what keeps routes out of the view altogether, for some PEs or all, and for the EVIs that fit.
func (c ControlPlane) Blind(pes []netip.Addr, fits func(directory.EVI) bool) (faults []finding.Fault) {
	for _, tunnel := range c.Kernel.Tunnels() {
		if !fits(directory.OfTunnel(tunnel)) {
			continue
		}
		if fault := c.Overlooks(tunnel); !fault.IsZero() {
			faults = append(faults, fault)
		}
		// If FRR sees no VNI, that is the one cause, also of the next hops that it no longer tracks.
		if len(faults) > 0 && !c.FRR.VNIs.SeesAny() {
			return faults
		}
	}
	return append(faults[:min(len(faults), maxPlaces)], c.Unresolved(pes)...)
}
