package evpn

import (
	"net/netip"
	"strconv"
)

// RouteType is the first octet of an EVPN NLRI (RFC 7432 section 7).
type RouteType uint8

// The route types that this package knows.
const (
	EthernetAD         RouteType = 1
	MACIP              RouteType = 2
	InclusiveMulticast RouteType = 3
	EthernetSegment    RouteType = 4
	IPPrefix           RouteType = 5
)

// MaxTag is the Ethernet tag of a per-segment A-D route (RFC 7432 section 8.2.1).
const MaxTag uint32 = 1<<32 - 1

// Known reports whether ParseRoute can read routes of type t.
func (t RouteType) Known() bool { return t >= EthernetAD && t <= IPPrefix }

func (t RouteType) String() string {
	if !t.Known() {
		return "type-" + strconv.Itoa(int(t))
	}
	return [...]string{"ethernet-ad", "mac-ip", "inclusive-multicast", "ethernet-segment", "ip-prefix"}[t-1]
}

// Route is the NLRI of an EVPN route. Fields that its type lacks are zero.
type Route struct {
	Type RouteType
	RD   RD
	ESI  ESI
	Tag  uint32
	MAC  MAC
	// IP is the host of a type 2 route, if any, or the originator of types 3 and 4.
	IP     netip.Addr
	Prefix netip.Prefix
	// Gateway is the zero Addr where a type 5 route has none.
	Gateway netip.Addr
	Label1  LabelField
	// Label2 names the IP-VRF of a type 2 route under symmetric IRB (RFC 9135).
	Label2    LabelField
	HasLabel2 bool
}
