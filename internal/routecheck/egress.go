package routecheck

import (
	"cmp"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// Egress checks that the kernel delivers what one of this PE's own routes promises.
func (c *Checker) Egress(r *bgpview.Route) []finding.Fault {
	c.Reset()
	f := FECOf(r)
	l2, l3 := r.Services()
	switch {
	case r.Kind == bgpview.Labeled:
		c.LabelEnds(&f, r.Label1.Label(), nil)
	case f.Type == 0, c.IsUnmodelled(r.Service()):
	case r.Path.Encapsulation == bgpview.SRv6:
		c.KeepsSID(&f, r)
	case (l2.IsZero() || c.Keeps(&f, r, l2, false)) && !l3.IsZero():
		if c.JoinsVRF(l2, l3) {
			c.Keeps(&f, r, l3, true)
		}
	}
	return c.Faults()
}

// Keeps checks that the kernel does for f what route r promises under one of its services.
func (c *Checker) Keeps(f *fec.FEC, r *bgpview.Route, service bgpview.Service, routed bool) bool {
	if l2, _ := r.Services(); routed && r.IP.IsLinkLocalUnicast() && !l2.IsZero() {
		return c.Keeps(f, r, l2, false) // every subnet has this prefix, and nothing is routed to it
	}
	evi, ok := c.Open(service)
	if !ok || routed && (!c.HasRouterMAC(evi, r.Path.RouterMAC) || !c.labelIsUnshared(evi, r)) {
		return false
	}
	return c.keepsIn(evi, f, r, routed)
}

// KeepsSID is Keeps for a route over SRv6, whose SID names the table (RFC 9252 section 5).
func (c *Checker) KeepsSID(f *fec.FEC, r *bgpview.Route) bool {
	link, known := c.DeviceOfSID(r.SID())
	if !known {
		return c.Fail(finding.RouteSIDMissing(r.SID()))
	}
	return link == nil || c.keepsIn(c.OfLink(link), f, r, r.Prefix.IsValid())
}

// DeviceOfSID returns the VRF or link to which the kernel hands what comes for one of its SIDs.
func (c *Checker) DeviceOfSID(sid netip.Addr) (link *netlinkfib.Link, known bool) {
	entry, _ := c.Kernel.LongestMatch(netlinkfib.TableMain, sid)
	if len(entry.NextHops) == 0 || entry.NextHops[0].Encap != netlinkfib.EncapSRv6Local {
		return nil, false
	}
	hop := &entry.NextHops[0]
	return cmp.Or(c.Kernel.VRF(hop.LocalTable), c.Kernel.Link(hop.Link)), true
}

func (c *Checker) keepsIn(evi directory.EVI, f *fec.FEC, r *bgpview.Route, routed bool) bool {
	// The route fills the wildcards, except that a MAC probe stays one and an address keeps its longest match.
	want := FECOf(r)
	switch {
	case f.Wild.Has(fec.FieldPrefixLen):
		return c.routesTo(evi, addressesOf(f), r.Prefix, r.Path.RouterMAC)
	case r.Kind != bgpview.MACIP:
	case !HasHost(f):
		want.IP = netip.Addr{}
	case !routed && r.HasLabel2 && !f.Wild.Has(fec.FieldMAC):
		// Under symmetric IRB the MAC-VRF's label vouches for the MAC alone (RFC 9489 section 4.1).
		want.IP = netip.Addr{}
	}
	return c.delivers(evi, &want, routed, r.Path.RouterMAC)
}

// Delivers checks f in one EVI, with no route to say whether that bridges or routes it.
func (c *Checker) Delivers(evi directory.EVI, f *fec.FEC) bool {
	return c.delivers(evi, f, HasHost(f) && c.IsRouted(evi), evpn.MAC{})
}

func (c *Checker) delivers(evi directory.EVI, f *fec.FEC, routed bool, routerMAC evpn.MAC) bool {
	c.Found = Found{MAC: f.MAC, Prefix: f.Prefix}
	switch {
	case f.Type == fec.TypeEVPNMAC && routed:
		return c.routesToHost(evi, f, routerMAC)
	case f.Type == fec.TypeEVPNAD:
		return c.hasAttachment(evi)
	case f.Type != fec.TypeEVPNMAC && f.Type != fec.TypeEVPNMulticast && f.Wild.Has(fec.FieldPrefixLen):
		return c.routesTo(evi, addressesOf(f), netip.Prefix{}, routerMAC)
	case f.Type != fec.TypeEVPNMAC && f.Type != fec.TypeEVPNMulticast:
		return c.routesTo(evi, addressesOf(f), addressesOf(f), routerMAC)
	case evi.Bridge == nil:
		return c.Fail(finding.EVIIsNoBridge(evi.Service, evi.Interface))
	case f.Type == fec.TypeEVPNMAC:
		return c.bridgesToHost(evi, f)
	}
	c.Found.Device = evi.Bridge
	return c.Kernel.IsLocal(f.IP) || c.Fail(finding.FloodOriginatorForeign(f.IP))
}

// hasAttachment checks what the kernel knows of a segment: that its EVI, or the circuit of a VPWS, has a port that works.
func (c *Checker) hasAttachment(evi directory.EVI) bool {
	if evi.Bridge == nil {
		c.Found.Device = evi.Interface
		isCircuit := evi.Interface.Kind != netlinkfib.KindVRF && evi.Interface.Index != forward.LoopbackIndex
		return isCircuit || c.Fail(finding.EVIIsNoCircuit(evi.Service, evi.Interface))
	}
	port := c.TenantPort(evi)
	if port == nil {
		return c.Fail(finding.EVIHasNoTenantPort(evi.Bridge, evi.Service))
	}
	c.Found.Device = port
	return c.portWorks(evi, port)
}

// HasRouterMAC checks that frames sent to the advertised router MAC are routed (RFC 9135 section 8.1).
// VXLAN-GPE carries no frames.
func (c *Checker) HasRouterMAC(evi directory.EVI, advertised evpn.MAC) bool {
	if evi.Tunnel == nil || evi.Interface == nil || advertised.IsZero() || evi.Tunnel.Device.VXLAN.GPE {
		return true
	}
	end := &c.walkAside(&forward.Packet{At: forward.InVNI(evi.Tunnel.VNI), DestinationMAC: advertised}).Ends[0]
	switch {
	case end.Outcome == forward.Unknown:
		return true
	case end.Fault.Code() == finding.EVIDown && end.Port == nil:
		return c.Fail(end.Fault)
	case evi.Interface.MAC != advertised:
		return c.Fail(finding.RouterMACChanged(advertised, evi.Service, evi.Interface, evi.Interface.MAC))
	}
	var room [1]netlinkfib.Remote
	if remotes := c.Kernel.AppendRemotes(room[:0], evi.Tunnel.VNI, advertised); len(remotes) > 0 {
		return c.Fail(finding.RouterMACShared(advertised, evi.Interface, remotes[0].VTEP, evi.Service))
	}
	return c.Fail(finding.RouterMACNotLocal(advertised, evi.Interface, evi.Bridge))
}

// RoutesFamily checks what all the routes of a family need in an IP-VRF.
func (c *Checker) RoutesFamily(evi directory.EVI, family forward.Family) bool {
	return evi.Interface == nil || c.passes(&forward.Packet{At: forward.AtRouter(evi.Interface), Family: family})
}

// labelIsUnshared catches a VPN label that leads into another tenant's VRF
// which has the same prefix: two RDs of one family then end in one VRF.
func (c *Checker) labelIsUnshared(evi directory.EVI, r *bgpview.Route) bool {
	if r.Kind != bgpview.VPN || evi.Interface.Kind != netlinkfib.KindVRF {
		return true
	}
	var room [MaxCandidates]evpn.Label
	for _, label := range c.Kernel.AppendLabelsPoppingTo(room[:0], evi.Interface.Index) {
		other := bgpview.LabelService(label)
		rival, ok := c.First(bgpview.Query{Kind: bgpview.VPN, Service: other, OwnOnly: true})
		if ok && other != evi.Service && rival.RD != r.RD && rival.Family() == r.Family() {
			return c.Fail(finding.LabelsShareVRF(evi.Service, other, c.table(evi.Table())))
		}
	}
	return true
}
