package validate

import (
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// kernelHolds checks a FEC against the kernel alone, in any EVI that the question allows.
func (v *Validator) kernelHolds(q *question) bool {
	if !q.service.IsZero() {
		evi, ok := v.kernel.Open(q.service)
		return ok && v.kernel.Delivers(evi, q.fec)
	}
	start := v.kernel.Count()
	var tried bool
	for _, evi := range v.candidates(q) {
		if q.named != nil && !evi.Within(q.named) {
			continue
		}
		before := v.kernel.Count()
		if (evi.Tunnel == nil || v.kernel.Receives(evi)) && v.kernel.Delivers(evi, q.fec) {
			v.kernel.Keep(start)
			q.service = evi.Service
			return true
		}
		if tried {
			v.kernel.Keep(before) // the first EVI's faults speak for all
		}
		tried = true
	}
	return !tried && v.fail(nowhere(q.fec))
}

func (v *Validator) addKernelMatch(q *question) bool {
	m := serviceMatch(q.service)
	// RD, tag and ESI were not compared.
	m.FEC = fec.FEC{Type: q.fec.Type, MAC: v.kernel.Found.MAC, Gateway: q.fec.Gateway}
	switch {
	case q.fec.Prefix.IsValid():
		m.FEC.Prefix = v.kernel.Found.Prefix
	case q.fec.Type != fec.TypeEVPNMAC || routecheck.HasHost(q.fec):
		m.FEC.IP = q.fec.IP
	}
	if evi, ok := v.kernel.OfService(q.service); ok && evi.Tunnel != nil {
		m.NextHop = evi.Tunnel.Local
		if evi.Interface != nil && (m.FEC.Prefix.IsValid() || v.kernel.IsRouted(evi)) {
			m.RouterMAC = evi.Interface.MAC
		}
	}
	v.addMatch(m)
	return true
}

// candidates lists, through the mirror's indexes, the EVIs that may hold a question's FEC.
func (v *Validator) candidates(q *question) []directory.EVI {
	f := q.fec
	found := v.evis[:0]
	add := func(tunnel *netlinkfib.Tunnel) {
		if tunnel != nil && len(found) < maxCandidates {
			found = append(found, directory.OfTunnel(tunnel))
		}
	}
	switch {
	case q.named != nil && (f.Type != fec.TypeEVPNMAC || q.named.Kind != netlinkfib.KindVRF):
		found = append(found, v.kernel.OfLink(q.named))
	case f.Type == fec.TypeEVPNMAC && !f.Wild.Has(fec.FieldMAC):
		var room [maxCandidates]netlinkfib.FDBEntry
		for _, entry := range v.FIB.AppendFDBEntries(room[:0], f.MAC) {
			add(v.FIB.TunnelOfVLAN(entry.Bridge, entry.VLAN))
		}
	case f.Type == fec.TypeEVPNMAC:
		var room [maxCandidates]netlinkfib.Neighbor
		for _, neighbor := range v.FIB.AppendNeighbors(room[:0], f.IP) {
			add(v.FIB.TunnelOfSVI(neighbor.Link))
		}
	case f.Type == fec.TypeEVPNMulticast:
		tunnels := v.FIB.Tunnels()
		for _, tunnel := range tunnels[:min(len(tunnels), maxCandidates)] {
			add(tunnel)
		}
	case f.Prefix.IsValid():
		found = v.appendRouting(found, f)
	}
	return found
}

// appendRouting appends the L3VNI, or for a VPN the labelled VRF, of each table that has a route for f's prefix.
func (v *Validator) appendRouting(found []directory.EVI, f *fec.FEC) []directory.EVI {
	var routes []netlinkfib.Route
	if f.Wild.Has(fec.FieldPrefixLen) {
		routes = v.FIB.AppendCovering(v.kernelRoutes[:0], f.Prefix.Addr())
	} else {
		routes = v.FIB.AppendHolders(v.kernelRoutes[:0], f.Prefix.Masked())
	}
	for i := range routes {
		evi, ok := v.kernel.Labelled(routes[i].Table)
		if f.Type.IsEVPN() {
			evi, ok = v.kernel.OfTable(routes[i].Table)
		}
		if ok {
			found = append(found, evi)
		}
	}
	return found
}

func nowhere(f *fec.FEC) finding.Fault {
	switch {
	case f.Type == fec.TypeEVPNMAC && !f.Wild.Has(fec.FieldMAC):
		return finding.MACInNoEVI(f.MAC)
	case f.Type == fec.TypeEVPNMAC:
		return finding.NeighborInNoEVI(f.IP)
	case f.Type == fec.TypeEVPNMulticast:
		return finding.EVINoTunnelAtAll()
	case f.Type == fec.TypeEVPNAD:
		return finding.EVINeededForSegment()
	}
	return finding.RouteInNoEVI(f.Prefix)
}
