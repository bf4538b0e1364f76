package routecheck

import (
	"cmp"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// Destination is something behind another PE, to which this PE's kernel should send traffic.
type Destination struct {
	// FEC is wild in the fields that are not known.
	FEC fec.FEC
	PE  netip.Addr
	// Bridged and Routed are the PE's VNIs or labels for it; either may be zero.
	Bridged, Routed bgpview.Service
	RouterMAC       evpn.MAC
	// SID takes the place of Routed over SRv6.
	SID netip.Addr
	// Advertised says that BGP has the route, so the kernel should have an entry.
	Advertised bool
	// Strict also reports absent entries that traffic gets by without. It leaves out
	// the tenants' gateways here, which are the same for all routes: see [Checker.Audit].
	Strict bool
}

// DestinationOf returns what another PE's route promises.
func DestinationOf(r *bgpview.Route) Destination {
	to := Destination{FEC: FECOf(r), PE: r.Path.NextHop, RouterMAC: r.Path.RouterMAC, Advertised: true}
	to.Bridged, to.Routed = r.Services()
	_, to.SID = r.SIDs()
	if r.Kind == bgpview.InclusiveMulticast && r.Path.PMSIEndpoint.IsValid() {
		to.PE = r.Path.PMSIEndpoint.Unmap()
	}
	return to
}

// Ingress checks that this PE's kernel would send the traffic of a destination
// to its PE, or to another that BGP shows to be as good. It ends at the tunnel: see [Checker.Underlay].
func (c *Checker) Ingress(to *Destination) []finding.Fault {
	c.Reset()
	bridged, routed := c.importers(to)
	if !bridged.IsZero() && c.Receives(bridged) && c.sendsBridged(bridged, to) && routed.IsZero() {
		c.routesIntoVNI(bridged, to)
	}
	if !routed.IsZero() && c.Receives(routed) && c.routes(routed) {
		c.sendsRouted(routed, to)
	}
	switch service := cmp.Or(to.Bridged, to.Routed); {
	case service.Encapsulation == bgpview.VXLAN && bridged.IsZero() && routed.IsZero():
		c.Fail(finding.EVIOnlyAtPE(to.PE, service))
	case to.Advertised && to.SID.IsValid() && to.FEC.Prefix.IsValid():
		c.sendsToSID(to)
	case to.Advertised && to.Routed.Encapsulation == bgpview.MPLS && KindOf(to.FEC.Type) == bgpview.VPN:
		c.sendsLabelled(to)
	}
	return c.Faults()
}

// importers returns the EVIs that send to a destination. Nothing is routed to a link-local address.
func (c *Checker) importers(to *Destination) (bridged, routed directory.EVI) {
	bridged = c.BridgedImporter(to.Bridged, to.PE, to.FEC.MAC)
	if to.FEC.Type == fec.TypeEVPNMAC && to.FEC.IP.IsLinkLocalUnicast() {
		return bridged, directory.EVI{}
	}
	prefix := to.FEC.Prefix.Masked()
	if to.FEC.Type == fec.TypeEVPNMAC {
		prefix = addressesOf(&to.FEC)
	}
	routed = c.RoutedImporter(to.Routed, to.PE, prefix)
	if routed.IsZero() && !to.Strict {
		routed, _ = c.RoutedImporterOf(to.Routed, to.PE)
	}
	return bridged, routed
}

// alsoServes reports whether BGP shows another PE to be a right one for f.
func (c *Checker) alsoServes(pe netip.Addr, f *fec.FEC, service bgpview.Service) bool {
	query := bgpview.Query{Kind: KindOf(f.Type), NextHop: pe, Service: service}
	if query.Kind == bgpview.MACIP {
		query.MAC = f.MAC
	} else {
		query.Prefix = f.Prefix.Masked()
	}
	if route, ok := c.First(query); ok {
		_, moved := c.Superseding(&route)
		return !moved
	}
	return !f.ESI.IsZero() && c.Has(bgpview.Query{Kind: bgpview.EthernetAD, ESI: f.ESI, NextHop: pe})
}

// Installed reports whether the kernel uses a route: it delivers what an own
// one promises, or sends some of the traffic of another PE's to that PE.
func (c *Checker) Installed(r *bgpview.Route) bool {
	if r.Own {
		return len(c.Egress(r)) == 0
	}
	if _, moved := c.Superseding(r); moved {
		return false
	}
	to := DestinationOf(r)
	bridged, routed := c.importers(&to)
	if bridged.Tunnel != nil && (r.Kind == bgpview.MACIP || r.Kind == bgpview.InclusiveMulticast) {
		if _, sends := c.Kernel.Remote(bridged.Tunnel.VNI, r.MAC, to.PE); sends {
			return true
		}
	}
	var route netlinkfib.Route
	switch {
	case to.SID.IsValid():
		_, installed := c.RouteToSID(&to)
		return installed
	case r.Kind == bgpview.VPN:
		route, _ = c.VPNRoute(&to)
	case r.Kind == bgpview.Unicast || r.Kind == bgpview.Labeled:
		route, _ = c.Kernel.Route(netlinkfib.TableMain, r.Prefix)
	default:
		route, _ = c.Kernel.Route(routed.Table(), directory.PrefixOf(r))
	}
	for i := range route.NextHops {
		hop := &route.NextHops[i]
		if r.Kind == bgpview.VPN && c.Carries(hop, &to) || r.Kind != bgpview.VPN && nextPE(hop) == to.PE {
			return true
		}
	}
	return false
}
