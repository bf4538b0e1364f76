package netlinkfib

import (
	"net/netip"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// The tables of the default VRF. A VRF keeps its local routes in its own table.
const (
	TableMain  uint32 = unix.RT_TABLE_MAIN
	TableLocal uint32 = unix.RT_TABLE_LOCAL
)

// Route is an IPv4 or IPv6 route.
type Route struct {
	Prefix    netip.Prefix
	Table     uint32
	Metric    uint32
	Type      RouteType
	Protocol  Protocol
	NextHopID uint32     // the nexthop object that NextHops come from, or 0
	Source    netip.Addr // the preferred source, if any
	MTU       int        // 0 if it has none of its own
	NextHops  []NextHop  // none if the route discards
}

// Alive reports whether the route has a next hop that can carry traffic.
func (r Route) Alive() bool { return anyAlive(r.NextHops) }

// NextHop is one way out for a route or label.
type NextHop struct {
	Link       int
	Gateway    netip.Addr // invalid if the destination is on the link; may be of another family
	GatewayMAC evpn.MAC   // of a label's "via link"
	Weight     int
	OnLink     bool
	Dead       bool // the kernel does not use it
	LinkDown   bool // no carrier: IP still uses it unless it is Dead, MPLS does not

	Encap  Encap
	TTL    uint8        // EncapMPLS: the TTL to impose, or 0
	Labels []evpn.Label // EncapMPLS: outermost first
	VNI    evpn.VNI     // EncapIP: the tunnel ID
	VTEP   netip.Addr   // EncapIP: the tunnel's destination
	SID    netip.Addr   // EncapSRv6: the last segment
	// LocalTable is where EncapSRv6Local looks up what it unwraps, or 0.
	LocalTable uint32
}

// Alive reports whether the next hop can carry traffic.
func (h NextHop) Alive() bool { return !h.Dead && !h.LinkDown }

func anyAlive(hops []NextHop) bool {
	for i := range hops {
		if hops[i].Alive() {
			return true
		}
	}
	return false
}

// Encap is what a next hop wraps packets in.
type Encap uint8

// The encapsulations.
const (
	EncapNone      Encap = iota
	EncapMPLS            // labels are pushed or swapped
	EncapIP              // "encap ip" or "encap ip6", for an external tunnel device
	EncapOther           // one that is not decoded
	EncapSRv6            // "encap seg6"
	EncapSRv6Local       // "encap seg6local": the route is a SID of this host
)

// RouteType is what the kernel does with the packets that match a route.
type RouteType uint8

// The types, numbered as in the kernel.
const (
	RouteUnicast     RouteType = unix.RTN_UNICAST
	RouteLocal       RouteType = unix.RTN_LOCAL
	RouteBroadcast   RouteType = unix.RTN_BROADCAST
	RouteAnycast     RouteType = unix.RTN_ANYCAST
	RouteBlackhole   RouteType = unix.RTN_BLACKHOLE
	RouteUnreachable RouteType = unix.RTN_UNREACHABLE
	RouteProhibit    RouteType = unix.RTN_PROHIBIT
	RouteThrow       RouteType = unix.RTN_THROW
)

func (t RouteType) discards() bool { return t >= RouteBlackhole && t <= RouteThrow }

var routeTypeNames = map[RouteType]string{
	RouteUnicast: "unicast", RouteLocal: "local", RouteBroadcast: "broadcast", RouteAnycast: "anycast",
	RouteBlackhole: "blackhole", RouteUnreachable: "unreachable", RouteProhibit: "prohibit", RouteThrow: "throw",
}

// String returns the name that ip-route(8) uses.
func (t RouteType) String() string { return nameOrNumber(routeTypeNames, t) }

// Protocol says who installed a route.
type Protocol uint8

// Common protocols, numbered as in the kernel and FRR.
const (
	ProtocolKernel Protocol = unix.RTPROT_KERNEL
	ProtocolBoot   Protocol = unix.RTPROT_BOOT
	ProtocolStatic Protocol = unix.RTPROT_STATIC
	ProtocolRA     Protocol = unix.RTPROT_RA
	ProtocolZebra  Protocol = unix.RTPROT_ZEBRA
	ProtocolBGP    Protocol = unix.RTPROT_BGP
	ProtocolISIS   Protocol = unix.RTPROT_ISIS
	ProtocolOSPF   Protocol = unix.RTPROT_OSPF
	ProtocolLDP    Protocol = 193
)

var protocolNames = map[Protocol]string{
	ProtocolKernel: "kernel", ProtocolBoot: "boot", ProtocolStatic: "static", ProtocolRA: "ra",
	ProtocolZebra: "zebra", ProtocolBGP: "bgp", ProtocolISIS: "isis", ProtocolOSPF: "ospf", ProtocolLDP: "ldp",
	unix.RTPROT_BIRD: "bird", unix.RTPROT_DHCP: "dhcp", unix.RTPROT_RIP: "rip", 196: "frr-static",
}

// String returns the protocol's name, or its number if it has none.
func (p Protocol) String() string { return nameOrNumber(protocolNames, p) }

func nameOrNumber[T ~uint8](names map[T]string, number T) string {
	if name, ok := names[number]; ok {
		return name
	}
	return strconv.Itoa(int(number))
}

func familyOf(addr netip.Addr) uint8 {
	if addr.Is4() {
		return unix.AF_INET
	}
	return unix.AF_INET6
}
