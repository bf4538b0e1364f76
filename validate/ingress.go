package validate

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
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
	// Advertised says that BGP has the route, so the kernel should have an entry.
	Advertised bool
	// Strict also reports absent entries that traffic gets by without.
	Strict bool
}

// DestinationOf returns what another PE's route promises.
func DestinationOf(r *bgpview.Route) Destination {
	d := Destination{FEC: FECOf(r), PE: r.Path.NextHop, RouterMAC: r.Path.RouterMAC, Advertised: true}
	d.Bridged, d.Routed = r.Services()
	if r.Kind == bgpview.InclusiveMulticast && r.Path.PMSIEndpoint.IsValid() {
		d.PE = r.Path.PMSIEndpoint
	}
	return d
}

// Ingress checks that this PE's kernel would send the traffic of a destination
// to its PE, or to another that the RIB shows to be as good. It needs the FIB.
func (v *Validator) Ingress(to *Destination) []Finding {
	v.scope, v.faultCount = echo.ScopeBoth, 0
	bridged, isBridged := v.lookupDomain(onlyVNI(to.Bridged))
	routed, isRouted := v.lookupDomain(onlyVNI(to.Routed))
	if isBridged && v.tunnelUp(bridged.tunnel) {
		v.bridgesTo(&bridged, to)
	}
	if isRouted && v.tunnelUp(routed.tunnel) && v.routingUp(&routed) {
		v.routesTo(&routed, to)
	}
	if vni := onlyVNI(cmp.Or(to.Bridged, to.Routed)); !vni.IsZero() && !isBridged && !isRouted {
		v.importedElsewhere(to, vni)
		v.fail(EVIMissing, "{peer} uses {under}, but no VXLAN device here has it", "ip -d link show type vxlan", facts{peer: to.PE, under: vni})
	}
	if to.Routed.Encapsulation == bgpview.MPLS && to.Advertised && kindOf(to.FEC.Type) == bgpview.VPN {
		v.labelsTo(to)
	}
	return v.findings()
}

// importedElsewhere notes a MAC that a route target has brought into another VNI than its PE uses.
func (v *Validator) importedElsewhere(to *Destination, vni bgpview.Service) {
	for _, e := range v.FIB.AppendFDBEntries(v.entries[:0], to.FEC.MAC) {
		if t := v.FIB.TunnelOfVLAN(e.Bridge, e.VLAN); t != nil {
			if _, ok := v.FIB.Remote(t.VNI, e.MAC, to.PE); ok {
				v.fail(LabelMismatch, "{link} sends {mac} in {other}, but {peer} has it in {under}", "ip -d link show {link}",
					facts{link: t.Device, mac: e.MAC, peer: to.PE, under: vni, other: bgpview.VNIService(t.VNI)})
				return
			}
		}
	}
}

// Egress checks that the kernel delivers what one of this PE's own routes promises. It needs the RIB and the FIB.
func (v *Validator) Egress(r *bgpview.Route) []Finding {
	v.scope, v.faultCount = echo.ScopeBoth, 0
	f := FECOf(r)
	l2, l3 := r.Services()
	switch {
	case r.Kind == bgpview.Labeled:
		v.boundEgress(&Binding{FEC: f, Label: r.Label1.Label(), HasLabel: true}, &delivery{}, true)
	case f.Type == 0:
	case (l2.IsZero() || v.kernelAgrees(&f, r, l2, false)) && !l3.IsZero():
		v.kernelAgrees(&f, r, l3, true)
	}
	return v.findings()
}

func onlyVNI(s bgpview.Service) bgpview.Service {
	if s.Encapsulation != bgpview.VXLAN {
		return bgpview.Service{}
	}
	return s
}

func (v *Validator) bridgesTo(d *domain, to *Destination) {
	f := &to.FEC
	if !to.Strict || f.Type == fec.TypeEVPNMulticast {
		v.floodsTo(d.tunnel, to.PE)
		v.reachesTunnel(d)
	}
	if f.Type != fec.TypeEVPNMAC || d.bridge == nil || f.MAC.IsZero() || v.isOwnMAC(d, f.MAC) || !v.sendsMAC(d, to) || !f.IP.IsValid() || d.entry == nil {
		return
	}
	about := facts{ip: f.IP, link: d.entry, mac: f.MAC}
	if n, ok := v.FIB.Neighbor(d.entry.Index, f.IP); ok && n.State.Valid() && n.MAC != f.MAC && !v.bindsAddress(d, f.IP, n.MAC) {
		about.mac2 = n.MAC
		v.fail(NeighborMissing, "the neighbour entry for {ip} on {link} has {mac2}, but BGP has {mac}", "ip neigh show dev {link}", about)
	} else if to.Strict && (!ok || !n.State.Valid()) && d.entry.Running && v.ownerOf(f.IP, d.entry) == nil {
		v.fail(NeighborMissing, "{link} has no neighbour entry for {ip}, which BGP binds to {mac}", "ip neigh show dev {link}", about)
	}
}

// bindsAddress reports whether BGP also has this pair, as it does while an address moves to another MAC.
func (v *Validator) bindsAddress(d *domain, ip netip.Addr, mac evpn.MAC) bool {
	return v.RIB != nil && v.first(bgpview.Query{Kind: bgpview.MACIP, MAC: mac, IP: ip, Service: d.service}) != nil
}

// PortOf returns the UDP port to which this PE sends a VNI's traffic for a VTEP. It needs the FIB.
func (v *Validator) PortOf(vni evpn.VNI, vtep netip.Addr) uint16 {
	if remote, ok := v.FIB.Remote(vni, evpn.MAC{}, vtep); ok {
		return remote.Port
	}
	if t := v.FIB.Tunnel(vni); t != nil {
		return t.Port
	}
	if tunnels := v.FIB.Tunnels(); len(tunnels) > 0 {
		return tunnels[0].Port
	}
	return echo.VXLANPort
}

// reachesTunnel checks that port isolation leaves some tenant port a way into the tunnel.
func (v *Validator) reachesTunnel(d *domain) bool {
	if d.bridge == nil || !d.tunnel.Device.Port.Isolated || v.tenantPort(d) == nil {
		return true
	}
	return slices.ContainsFunc(v.FIB.Ports(d.bridge.Index), func(port *netlinkfib.Link) bool { return !port.Port.Isolated }) ||
		v.fail(PortDown, "every port of {link2} is isolated from the tunnel {link}", "bridge -d link show", facts{link: d.tunnel.Device, link2: d.bridge})
}

// floodsTo checks the flood list, without which not even ARP reaches the PE.
func (v *Validator) floodsTo(t *netlinkfib.Tunnel, pe netip.Addr) bool {
	about := facts{link: t.Device, peer: pe, under: bgpview.VNIService(t.VNI)}
	const showFlood = "bridge fdb show dev {link} | grep 00:00:00:00:00:00"
	if remote, ok := v.FIB.Remote(t.VNI, evpn.MAC{}, pe); ok {
		about.other = bgpview.VNIService(remote.RemoteVNI)
		return remote.RemoteVNI == t.VNI || v.fail(LabelMismatch, "{link} floods {under} to {peer} as {other}", showFlood, about)
	}
	flood := v.FIB.AppendRemotes(v.remotes[:0], t.VNI, evpn.MAC{})
	return slices.ContainsFunc(flood, func(r netlinkfib.Remote) bool { return r.VTEP.IsMulticast() }) ||
		v.fail(NoFloodEntry, "{link} has no flood entry for {peer}, so broadcasts of {under} do not reach it", showFlood, about)
}

// sendsMAC checks the bridge's and the VXLAN device's entries for a remote MAC; it is true if they point to the tunnel.
func (v *Validator) sendsMAC(d *domain, to *Destination) bool {
	f := &to.FEC
	about := facts{mac: f.MAC, link: d.tunnel.Device, peer: to.PE, under: d.service}
	const showFDB = "bridge fdb show | grep {mac}"
	entry, inBridge := v.FIB.FDBEntry(d.bridge.Index, d.vlan, f.MAC)
	if inBridge && entry.Port != d.tunnel.Device.Index {
		about.link2 = v.FIB.Link(entry.Port)
		// A segment that this PE shares is reached by its own port.
		return to.Advertised && !v.isAttached(d, f) && v.fail(StaleFDB, "{mac} is behind {peer}, but the FDB here still has it on {link2}", showFDB, about)
	}
	if inBridge && entry.Local {
		return v.fail(StaleFDB, "the bridge has {mac} as a permanent entry, so it keeps the frames and does not send them to {peer}", showFDB, about)
	}
	remotes := v.FIB.AppendRemotes(v.remotes[:0], d.tunnel.VNI, f.MAC)
	unflooded := !inBridge && !d.tunnel.Device.Port.FloodUnicast
	if len(remotes) == 0 || !inBridge && to.Strict || unflooded {
		return (to.Advertised || unflooded) && v.fail(NotInFIB, "{mac} is behind {peer}, but is not in the FDB of {link} ({under})", showFDB, about)
	}
	for _, remote := range remotes {
		about.ip, about.other = remote.VTEP, bgpview.VNIService(remote.RemoteVNI)
		switch {
		case !remote.VTEP.IsValid():
			return v.fail(NoSegmentNextHop, "the FDB entry for {mac} on {link} points to a segment that has no next hop", "ip nexthop show fdb", about)
		case remote.VTEP != to.PE && !v.alsoServes(remote.VTEP, f, d.service):
			return v.fail(StaleFDB, "{link} sends {mac} to {ip}, but it is behind {peer}", showFDB, about)
		case remote.Port != v.PortOf(remote.VNI, remote.VTEP):
			about.n = uint64(remote.Port)
			return v.fail(StaleFDB, "{link} sends {mac} to UDP port {n} of {ip}, unlike the rest of {under}", showFDB, about)
		case remote.RemoteVNI != remote.VNI:
			return v.fail(LabelMismatch, "{link} sends {mac} in {other}, but {peer} has it in {under}", showFDB, about)
		}
	}
	return true
}

// isAttached reports whether this PE has a current route of its own for f's MAC, or for its segment.
func (v *Validator) isAttached(d *domain, f *fec.FEC) bool {
	if v.RIB == nil {
		return false
	}
	if !f.ESI.IsZero() {
		return v.first(bgpview.Query{Kind: bgpview.EthernetAD, ESI: f.ESI, OwnOnly: true}) != nil
	}
	own, _ := v.RIB.Lookup(bgpview.Query{Kind: bgpview.MACIP, MAC: f.MAC, Service: d.service, OwnOnly: true}, v.routes[:0:1])
	return len(own) > 0 && v.newerRoute(&own[0]) == nil
}

// alsoServes reports whether BGP shows another PE to be a right one for f.
func (v *Validator) alsoServes(pe netip.Addr, f *fec.FEC, s bgpview.Service) bool {
	if v.RIB == nil {
		return false
	}
	q := bgpview.Query{Kind: kindOf(f.Type), NextHop: pe, Service: s}
	if q.Kind == bgpview.MACIP {
		q.MAC = f.MAC
	} else {
		q.Prefix = f.Prefix.Masked()
	}
	if routes, _ := v.RIB.Lookup(q, v.routes[:0:1]); len(routes) > 0 {
		return q.Kind != bgpview.MACIP || v.newerRoute(&routes[0]) == nil
	}
	return !f.ESI.IsZero() && v.first(bgpview.Query{Kind: bgpview.EthernetAD, ESI: f.ESI, NextHop: pe}) != nil
}
