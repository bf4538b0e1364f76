package probe

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// chooseWay settles how the requests of a tenant's plan travel.
func (r *resolver) chooseWay(p *plan) error {
	isOwn := p.to.PE.IsValid() && r.Kernel.IsLocal(p.to.PE)
	way, canSend := wayOf(r.encapsulationOf(p))
	switch {
	case r.Via != Auto:
		p.via = r.Via
	case p.via != "":
	case isOwn:
		p.via = UDP
	case !canSend && p.route != nil && (p.sid().IsValid() || !p.service.IsZero()):
		p.via = UDP
		p.unsendable = p.route.Path.Encapsulation
	case p.service.IsZero():
		p.via = UDP
	default:
		p.via = way
	}
	isKnown := !p.service.IsZero() || p.sid().IsValid()
	p.checkLocal = r.Scope != echo.ScopeControl && !isOwn && isKnown && len(r.Labels) == 0 && r.takesPart(p)
	switch {
	case p.via.isTunnel() && p.service.Encapsulation != bgpview.VXLAN:
		return usagef("no VNI is known for %s at %s; give it with --evi", r.title(), p.to.PE)
	case p.via.isTunnel():
		p.tunnelPort = r.tunnelPort(p)
	case p.via == MPLS:
		return r.planServiceLabels(p)
	case !p.to.PE.IsValid():
		return usagef("via udp needs the PE; name it with --pe")
	}
	return nil
}

// encapsulationOf goes by the device that sends the traffic, failing that by the route.
func (r *resolver) encapsulationOf(p *plan) bgpview.Encapsulation {
	switch {
	case p.tunnel != nil:
		return encapsulationOfDevice(p.tunnel.Device)
	case p.route != nil && len(r.Labels) == 0:
		return p.route.Path.Encapsulation
	}
	return p.service.Encapsulation
}

func encapsulationOfDevice(device *netlinkfib.Link) bgpview.Encapsulation {
	switch {
	case device.Kind == netlinkfib.KindGeneve:
		return bgpview.Geneve
	case device.VXLAN.GPE:
		return bgpview.GPE
	}
	return bgpview.VXLAN
}

// tunnelPort returns the UDP port to which this PE sends such traffic.
func (r *resolver) tunnelPort(p *plan) uint16 {
	for _, t := range slices.Concat([]*netlinkfib.Tunnel{p.tunnel}, r.Kernel.Tunnels()) {
		if t == nil || encapsulationOfDevice(t.Device) != tunnels[p.via].encapsulation {
			continue
		}
		if remote, ok := r.Kernel.Remote(t.VNI, evpn.MAC{}, p.to.PE); ok {
			return remote.Port
		}
		return t.Port
	}
	return tunnels[p.via].port
}

// takesPart reports whether this host should be able to send the plan's traffic.
// It need not if it is a controller, or only asks about another PE's own EVI.
func (r *resolver) takesPart(p *plan) bool {
	switch {
	case !r.told.IsZero():
		return false // no tunnel was ever formed
	case p.via == UDP && p.tunnel == nil:
		return p.sid().IsValid() && r.Via == Auto
	case p.via == UDP:
		return p.to.Advertised || r.Via == Auto && (r.Kind != EVI || !r.IsRouted(directory.OfTunnel(p.tunnel)))
	case p.via.isTunnel() && p.tunnel == nil && r.Kind == EVI && r.PE.IsValid() && r.Instance == nil && !r.tookPart(p):
		p.note("this host has no %s of its own, so only the other PE's side was checked", p.service)
		return false
	}
	return true
}

// tookPart reports whether this PE advertises the plan's VNI, or has lately.
func (r *resolver) tookPart(p *plan) bool {
	if r.View == nil {
		return false
	}
	gone := r.View.Withdrawals(bgpview.WithdrawalQuery{Service: p.service, Limit: maxEntries})
	return r.Has(bgpview.Query{Kind: bgpview.InclusiveMulticast, Service: p.service, OwnOnly: true}) ||
		slices.ContainsFunc(gone, func(w bgpview.Withdrawal) bool { return w.Route.Own })
}

// splitHorizonFEC names the segment that flooded traffic is said to come from, and adds its label
// (RFC 9489 section 6.2.1).
func (r *resolver) splitHorizonFEC(p *plan) fec.FEC {
	f := fec.FEC{Type: fec.TypeEVPNAD, Wild: fec.FieldRD, Tag: evpn.MaxTag, ESI: *r.ESI}
	query := routecheck.QueryFor(&f)
	query.NextHop = p.to.PE
	route, ok := r.First(query)
	if !ok {
		return f
	}
	f.RD = route.RD
	if label := route.Path.ESILabel.Label(); p.via == MPLS && label >= evpn.MinUnreservedLabel {
		p.inner = append(p.inner, label)
		p.serviceLabels++
	}
	return f
}
