package validate

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// Finding is one cause: a stable code, a sentence, and the command to run next
// on the router that found it.
type Finding struct {
	Code    Code
	Message string
	Next    string
}

// Destination is something behind another PE, to which this PE's kernel should send traffic.
//
// Its FEC is wild in the fields that are not known. PE is the other router; Bridged and Routed are
// its VNIs or labels, of which either may be zero. Advertised says that BGP has the route, so the
// kernel should have an entry. Strict also reports absent entries that traffic gets by without.
type Destination routecheck.Destination

// DestinationOf returns what another PE's route promises.
func DestinationOf(r *bgpview.Route) Destination { return Destination(routecheck.DestinationOf(r)) }

// Ingress checks that this PE's kernel would send the traffic of a destination
// to its PE, or to another that the RIB shows to be as good. It needs the FIB.
func (v *Validator) Ingress(to *Destination) []Finding {
	return worded(v.checker().Ingress((*routecheck.Destination)(to)))
}

// Egress checks that the kernel delivers what one of this PE's own routes promises. It needs the RIB and the FIB.
func (v *Validator) Egress(r *bgpview.Route) []Finding { return worded(v.checker().Egress(r)) }

// Bridges reports whether a VNI has a subnet or a tenant port here, as an L3VNI has not. It needs the FIB.
func (v *Validator) Bridges(vni evpn.VNI) bool {
	evi, ok := v.checker().OfService(bgpview.VNIService(vni))
	return ok && !v.kernel.IsRouted(evi)
}

// PortOf returns the UDP port to which this PE sends a VNI's traffic for a VTEP. It needs the FIB.
func (v *Validator) PortOf(vni evpn.VNI, vtep netip.Addr) uint16 {
	return v.checker().PortOf(vni, vtep)
}

// VPNRoute returns the kernel's route by which a VRF here reaches a VPN
// destination. Labels repeat from PE to PE and prefixes from VRF to VRF, so it
// prefers a route with both the PE's label and the PE's transport, then one with either.
func (v *Validator) VPNRoute(to *Destination) (best netlinkfib.Route, found bool) {
	return v.checker().VPNRoute((*routecheck.Destination)(to))
}

// HopReaches reports whether a VPN next hop has the gateway and transport labels of the route to pe.
func (v *Validator) HopReaches(hop *netlinkfib.NextHop, pe netip.Addr) bool {
	return v.checker().HopReaches(hop, pe)
}

func (v *Validator) checker() *routecheck.Checker {
	v.kernel.Directory = directory.Directory{Kernel: v.FIB, View: v.RIB}
	return &v.kernel
}

func worded(faults []finding.Fault) []Finding {
	var findings []Finding
	for _, fault := range faults {
		findings = append(findings, Finding{Code(fault.Code()), fault.String(), string(fault.AppendNext(nil))})
	}
	return findings
}
