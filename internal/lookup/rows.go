package lookup

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// maxRouteTargets bounds those of one row, so that any row fits a page.
const maxRouteTargets = 64

// A Route is one BGP route of the PE or, under scope data, one way of an entry of its kernel.
type Route struct {
	// Kind is that of a BGP route, or "fdb", "neighbor" or "route" for the kernel's.
	Kind    string       `json:"kind"`
	RD      *evpn.RD     `json:"rd,omitempty"`
	ESI     evpn.ESI     `json:"esi,omitzero"`
	Tag     uint32       `json:"tag,omitempty"`
	MAC     evpn.MAC     `json:"mac,omitzero"`
	IP      netip.Addr   `json:"ip,omitzero"`
	Prefix  netip.Prefix `json:"prefix,omitzero"`
	NextHop netip.Addr   `json:"next_hop,omitzero"`
	// L3VNI and L3Label are the second of a type 2 route that has two.
	VNI     evpn.VNI   `json:"vni,omitempty"`
	L3VNI   evpn.VNI   `json:"l3vni,omitempty"`
	Label   evpn.Label `json:"label,omitempty"`
	L3Label evpn.Label `json:"l3label,omitempty"`
	SID     netip.Addr `json:"sid,omitzero"`

	RouterMAC    evpn.MAC           `json:"router_mac,omitzero"`
	RouteTargets []evpn.RouteTarget `json:"route_targets,omitempty"`
	// MoreRouteTargets counts those that are left out.
	MoreRouteTargets uint32 `json:"more_route_targets,omitempty"`
	MobilitySequence uint32 `json:"mobility_sequence"`
	Sticky           bool   `json:"sticky,omitempty"`
	Own              bool   `json:"own"`
	Stale            bool   `json:"stale,omitempty"`
	// Installed tells whether the kernel forwards as the route says. It is nil under scope control.
	Installed *bool `json:"installed,omitempty"`

	// Device, VRF and Type belong to the kernel's entries. Type is a route's, unless that is unicast.
	Device string `json:"device,omitempty"`
	VRF    string `json:"vrf,omitempty"`
	Type   string `json:"type,omitempty"`
}

// fields are in the order of their numbers on the wire, so a new one goes last.
func (r *Route) fields() []field {
	return []field{
		text(&r.Kind), optional(&r.RD, func(rd *evpn.RD) field { return octets(rd[:]) }), octets(r.ESI[:]),
		number(&r.Tag), octets(r.MAC[:]), marshaled(&r.IP), marshaled(&r.Prefix), marshaled(&r.NextHop),
		number(&r.VNI), number(&r.L3VNI), number(&r.Label), number(&r.L3Label), marshaled(&r.SID),
		octets(r.RouterMAC[:]), targets(&r.RouteTargets), number(&r.MoreRouteTargets), number(&r.MobilitySequence),
		flag(&r.Sticky), flag(&r.Own), flag(&r.Stale), optional(&r.Installed, flag),
		text(&r.Device), text(&r.VRF), text(&r.Type),
	}
}

// A State is that of an EVI in the PE's kernel.
type State string

// The states.
const (
	Up     State = "up"
	Down   State = "down"
	Absent State = "absent"
)

// An EVI is a VNI or VRF of the PE, or a device that its configuration names.
type EVI struct {
	VNI   evpn.VNI   `json:"vni,omitempty"`
	Label evpn.Label `json:"label,omitempty"`
	ID    uint64     `json:"id,omitempty"`
	Name  string     `json:"name,omitempty"`
	State State      `json:"state"`
	// Cause says why it is not up.
	Cause string `json:"cause,omitempty"`
	// Routed marks an L3VNI or a VRF.
	Routed bool `json:"routed"`
	// Device is the tunnel's.
	Device string `json:"device,omitempty"`
	Bridge string `json:"bridge,omitempty"`
	VLAN   uint16 `json:"vlan,omitempty"`
	VRF    string `json:"vrf,omitempty"`
}

// fields are in the order of their numbers on the wire, so a new one goes last.
func (e *EVI) fields() []field {
	return []field{
		number(&e.VNI), number(&e.Label), number(&e.ID), text(&e.Name), text(&e.State), text(&e.Cause),
		flag(&e.Routed), text(&e.Device), text(&e.Bridge), number(&e.VLAN), text(&e.VRF),
	}
}
