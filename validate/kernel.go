package validate

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// kernelAgrees checks that the kernel delivers what route r promises for f under one of r's services.
func (v *Validator) kernelAgrees(f *fec.FEC, r *bgpview.Route, service bgpview.Service, routed bool) bool {
	d, ok := v.openDomain(service)
	if !ok {
		return false
	}
	// The route fills the wildcards, except that a MAC probe stays one and an address keeps its longest match.
	want := FECOf(r)
	if !hasHost(f) && r.Kind == bgpview.MACIP {
		want.IP = netip.Addr{}
	}
	if routed && (!v.routerMACHolds(&d, r.Path.RouterMAC) || !v.labelIsUnshared(&d, r)) {
		return false
	}
	if f.Wild.Has(fec.FieldPrefixLen) {
		return v.routesAddress(&d, f.Prefix.Addr(), r.Prefix)
	}
	return v.delivers(&d, &want, routed)
}

// delivers checks f in one domain.
func (v *Validator) delivers(d *domain, f *fec.FEC, routed bool) bool {
	v.found = *f
	v.found.Wild = 0
	switch f.Type {
	case fec.TypeEVPNMAC:
		if routed {
			return v.routesHost(d, f)
		}
		return v.bridgesHost(d, f)
	case fec.TypeEVPNMulticast:
		return v.takesFlood(d, f.IP)
	case fec.TypeEVPNAD:
		return v.hasAttachment(d)
	}
	if f.Wild.Has(fec.FieldPrefixLen) {
		return v.routesAddress(d, f.Prefix.Addr(), netip.Prefix{})
	}
	return v.routesPrefix(d, f.Prefix.Masked())
}

// kernelHolds checks a FEC against the kernel alone, in any domain that the question allows.
func (v *Validator) kernelHolds(q *question) bool {
	if !q.service.IsZero() {
		d, ok := v.openDomain(q.service)
		return ok && v.deliversUnguided(&d, q.fec)
	}
	start, tried := v.faultCount, 0
	for _, d := range v.candidateDomains(q) {
		if q.named != nil && !d.within(q.named) {
			continue
		}
		before := v.faultCount
		if (d.tunnel == nil || v.tunnelUp(d.tunnel)) && v.deliversUnguided(&d, q.fec) {
			v.faultCount, q.service = start, d.service
			return true
		}
		if tried++; tried > 1 {
			v.faultCount = before
		}
	}
	return tried == 0 && v.nowhere(q.fec)
}

// deliversUnguided is delivers without a route to say whether the domain bridges or routes.
func (v *Validator) deliversUnguided(d *domain, f *fec.FEC) bool {
	return v.delivers(d, f, hasHost(f) && v.onlyRoutes(d))
}

func (v *Validator) addKernelMatch(q *question) bool {
	m := serviceMatch(q.service)
	m.FEC = v.found
	m.FEC.RD, m.FEC.Tag, m.FEC.ESI = evpn.RD{}, 0, evpn.ESI{} // not compared
	if m.FEC.Type == fec.TypeEVPNMAC && !hasHost(q.fec) {
		m.FEC.IP = netip.Addr{}
	}
	if d, ok := v.lookupDomain(q.service); ok && d.tunnel != nil {
		if m.NextHop = d.tunnel.Local; d.entry != nil && (m.FEC.Prefix.IsValid() || v.onlyRoutes(&d)) {
			m.RouterMAC = d.entry.MAC
		}
	}
	v.addMatch(m)
	return true
}

// candidateDomains lists, through the mirror's indexes, the domains that may hold f.
func (v *Validator) candidateDomains(q *question) []domain {
	f, found := q.fec, v.domains[:0]
	switch {
	case q.named != nil && (f.Type != fec.TypeEVPNMAC || q.named.Kind != netlinkfib.KindVRF):
		found = append(found, v.linkDomain(q.named))
	case f.Type == fec.TypeEVPNMAC && !f.Wild.Has(fec.FieldMAC):
		for _, e := range v.FIB.AppendFDBEntries(v.entries[:0], f.MAC) {
			if t := v.FIB.TunnelOfVLAN(e.Bridge, e.VLAN); t != nil {
				found = append(found, tunnelDomain(t))
			}
		}
	case f.Type == fec.TypeEVPNMAC:
		for _, n := range v.FIB.AppendNeighbors(v.neighbors[:0], f.IP) {
			if t := v.FIB.TunnelOfSVI(n.Link); t != nil {
				found = append(found, tunnelDomain(t))
			}
		}
	case f.Type == fec.TypeEVPNMulticast:
		tunnels := v.FIB.Tunnels()
		for _, t := range tunnels[:min(len(tunnels), maxCandidates)] {
			found = append(found, tunnelDomain(t))
		}
	case f.Prefix.IsValid():
		found = v.appendTableDomains(found, f)
	}
	return found
}

// appendTableDomains appends a domain for each tenant table that has a route for f's prefix.
func (v *Validator) appendTableDomains(found []domain, f *fec.FEC) []domain {
	var routes []netlinkfib.Route
	if f.Wild.Has(fec.FieldPrefixLen) {
		routes = v.FIB.AppendCovering(v.kernelRoutes[:0], f.Prefix.Addr())
	} else {
		routes = v.FIB.AppendHolders(v.kernelRoutes[:0], f.Prefix.Masked())
	}
	for i := range routes {
		if d, ok := v.routedDomain(routes[i].Table, f.Type.IsEVPN()); ok {
			found = append(found, d)
		}
	}
	return found
}

// routedDomain returns the L3VNI of a table, or for a VPN its VRF under a label.
func (v *Validator) routedDomain(table uint32, isEVPN bool) (domain, bool) {
	if isEVPN {
		tunnels := v.FIB.TunnelsInTable(table)
		for _, t := range tunnels[:min(len(tunnels), maxCandidates)] {
			if d := tunnelDomain(t); v.onlyRoutes(&d) {
				return d, true
			}
		}
	}
	if vrf := v.FIB.VRF(table); vrf != nil {
		if labels := v.FIB.AppendLabelsPoppingTo(v.labels[:0:1], vrf.Index); len(labels) > 0 {
			return domain{service: bgpview.LabelService(labels[0]), entry: vrf}, true
		}
	}
	return domain{}, false
}

func (v *Validator) nowhere(f *fec.FEC) bool {
	about := facts{mac: f.MAC, ip: f.IP, prefix: f.Prefix}
	switch {
	case f.Type == fec.TypeEVPNMAC && !f.Wild.Has(fec.FieldMAC):
		return v.fail(NotInFIB, "{mac} is in the FDB of no bridge that has a VNI", "bridge fdb show | grep {mac}", about)
	case f.Type == fec.TypeEVPNMAC:
		return v.fail(NeighborMissing, "no bridge with a VNI has a neighbour entry for {ip}", "ip neigh show to {ip}", about)
	case f.Type == fec.TypeEVPNMulticast:
		return v.fail(EVIMissing, "this PE has no VXLAN device", "ip -d link show type vxlan", about)
	case f.Type == fec.TypeEVPNAD:
		return v.fail(NotInFIB, "the kernel knows no ESI, so it can check a segment only within an EVI; give one with --evi", "lsp-ping show evis", about)
	}
	return v.fail(NotInFIB, "no table that a VNI or label leads to has a route for {prefix}", "ip {-46} route show table all match {prefix}", about)
}
