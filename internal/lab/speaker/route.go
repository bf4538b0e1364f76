package speaker

import (
	"cmp"
	"encoding/binary"
	"errors"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/lab"
)

// A Route is an EVPN route and the PE that originates it.
type Route struct {
	PE *lab.PE
	evpn.Route
	// VNI also gives the route target, 65000:VNI.
	VNI uint32
	// IsGateway adds the Default Gateway community.
	IsGateway bool
	// Sequence is that of MAC mobility.
	Sequence uint32
	// Tunnel is the type in the encapsulation community; VXLAN if zero.
	Tunnel uint16
}

// Flood is the inclusive multicast route of a PE's VNI.
func Flood(pe *lab.PE, vni uint32) Route {
	return newRoute(pe, vni, evpn.Route{Type: evpn.InclusiveMulticast, IP: pe.VTEP})
}

// MACIP is a type 2 route; addr may be the zero Addr.
func MACIP(pe *lab.PE, vni uint32, mac evpn.MAC, addr netip.Addr) Route {
	return newRoute(pe, vni, evpn.Route{Type: evpn.MACIP, MAC: mac, IP: addr, Label1: evpn.VNI(vni).Field()})
}

// Gateway is the type 2 route for one of a PE's own addresses.
func Gateway(pe *lab.PE, vni uint32, addr netip.Addr) Route {
	route := MACIP(pe, vni, evpn.MAC(pe.RouterMAC(vni)), addr)
	route.IsGateway = true
	return route
}

// Host is the three type 2 routes of a host: its MAC alone, and with each address.
func Host(h *lab.Host) []Route {
	var routes []Route
	for _, addr := range []netip.Addr{{}, h.IPv4, h.IPv6} {
		routes = append(routes, MACIP(h.PE, h.VNI, evpn.MAC(h.MAC), addr))
	}
	return routes
}

// Prefix is a type 5 route in an L3VNI.
func Prefix(pe *lab.PE, vni uint32, prefix netip.Prefix) Route {
	return newRoute(pe, vni, evpn.Route{Type: evpn.IPPrefix, Prefix: prefix.Masked(), Label1: evpn.VNI(vni).Field()})
}

// newRoute gives a route the RD ROUTER-ID:VNI.
func newRoute(pe *lab.PE, vni uint32, route evpn.Route) Route {
	route.RD = evpn.RD{0, 1}
	copy(route.RD[2:], pe.RouterID.AsSlice())
	binary.BigEndian.PutUint16(route.RD[6:], uint16(vni))
	return Route{PE: pe, Route: route, VNI: vni}
}

func (r Route) nlri() []message.NLRI {
	nlri := message.NLRI{Family: message.EVPN, NextHop: r.PE.VTEP}
	nlri.AppendEVPN(message.EVPNRoute{Route: r.Route})
	return []message.NLRI{nlri}
}

// announcement is the UPDATE that the routing daemon of a PE would send its agent.
func (r Route) announcement(on *lab.PE) *message.Update {
	target := evpn.RouteTarget{0, 2, lab.ASN >> 8, lab.ASN & 0xff}
	binary.BigEndian.PutUint32(target[4:], r.VNI)
	attributes := message.Attributes{
		LocalPref: 100, HasLocalPref: true,
		ExtendedCommunities: []message.ExtendedCommunity{
			message.RouteTargetCommunity(target), message.EncapsulationCommunity(cmp.Or(r.Tunnel, message.TunnelVXLAN)),
		},
	}
	switch r.Type {
	case evpn.InclusiveMulticast:
		attributes.PMSI = &message.PMSI{
			TunnelType: message.TunnelIngressReplication, Label: evpn.VNI(r.VNI).Field(), TunnelID: r.PE.VTEP.AsSlice(),
		}
	case evpn.IPPrefix:
		attributes.ExtendedCommunities = append(attributes.ExtendedCommunities,
			message.RouterMACCommunity(evpn.MAC(r.PE.RouterMAC(r.VNI))))
	}
	if r.IsGateway {
		attributes.ExtendedCommunities = append(attributes.ExtendedCommunities, message.DefaultGatewayCommunity())
	}
	if r.Sequence > 0 {
		attributes.ExtendedCommunities = append(attributes.ExtendedCommunities,
			message.MACMobilityCommunity(r.Sequence, false))
	}
	if on != r.PE {
		attributes.OriginatorID, attributes.ClusterList = r.PE.RouterID, []netip.Addr{on.RouterID}
	}
	return &message.Update{Reach: r.nlri(), Attributes: attributes}
}

// install writes what a remote PE's kernel needs for the route.
func (r Route) install(on *lab.PE) error {
	switch {
	case r.Type == evpn.InclusiveMulticast:
		return on.InstallFlood(r.VNI, r.PE.VTEP)
	case r.Type == evpn.IPPrefix:
		return on.InstallPrefix(r.VNI, r.Prefix, r.PE)
	case r.IP.IsValid():
		return errors.Join(on.InstallMAC(r.VNI, r.MAC[:], r.PE.VTEP), on.InstallNeighbor(r.VNI, r.IP, r.MAC[:]))
	}
	return on.InstallMAC(r.VNI, r.MAC[:], r.PE.VTEP)
}
