package bgpview

import (
	"net/netip"
	"strconv"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// Kind is the kind of a route. The first five equal the EVPN route types.
type Kind uint8

// The kinds of route.
const (
	EthernetAD Kind = iota + 1
	MACIP
	InclusiveMulticast
	EthernetSegment
	IPPrefix
	VPN
	Labeled
	Unicast
)

var kindNames = [...]string{
	"", "ethernet-ad", "mac-ip", "inclusive-multicast", "ethernet-segment", "ip-prefix", "vpn", "labeled", "unicast",
}

func (k Kind) known() bool { return k >= EthernetAD && k <= Unicast }

func (k Kind) hasPrefix() bool { return k >= IPPrefix }

// IsEVPN reports whether k is one of the EVPN route types.
func (k Kind) IsEVPN() bool { return k >= EthernetAD && k <= IPPrefix }

// String returns a name such as "mac-ip".
func (k Kind) String() string {
	if !k.known() {
		return "kind-" + strconv.Itoa(int(k))
	}
	return kindNames[k]
}

// MarshalText implements [encoding.TextMarshaler].
func (k Kind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// Family returns the family that carries routes of kind k for that address.
// For EVPN the address does not matter.
func (k Kind) Family(addr netip.Addr) message.Family {
	afi := uint16(message.AFIIPv6)
	if addr.Is4() {
		afi = message.AFIIPv4
	}
	switch k {
	case VPN:
		return message.NewFamily(afi, message.SAFIVPN)
	case Labeled:
		return message.NewFamily(afi, message.SAFILabeled)
	case Unicast:
		return message.NewFamily(afi, message.SAFIUnicast)
	default:
		return message.EVPN
	}
}

// Service is a VNI or an MPLS label. The zero value is none. The Encapsulation
// of a VNI is always VXLAN; which tunnel carries it is in the route's [Path].
// In a [Query], an ID without an encapsulation stands for both.
type Service struct {
	Encapsulation Encapsulation
	ID            uint32
}

// VNIService returns the Service for a VNI.
func VNIService(vni evpn.VNI) Service { return Service{VXLAN, uint32(vni)} }

// LabelService returns the Service for an MPLS label.
func LabelService(label evpn.Label) Service { return Service{MPLS, uint32(label)} }

// IsZero reports whether s names no service.
func (s Service) IsZero() bool { return s == Service{} }

// String returns "VNI 10", "label 16" or "none".
func (s Service) String() string {
	id := strconv.FormatUint(uint64(s.ID), 10)
	switch {
	case s.IsZero():
		return "none"
	case s.Encapsulation == VXLAN:
		return "VNI " + id
	case s.Encapsulation == MPLS:
		return "label " + id
	}
	return "VNI or label " + id
}

// Route is one path to one destination. Of the embedded fields, a VPN route
// uses RD, Prefix and Label1; a labeled route Prefix and Label1; a unicast route
// Prefix. Type is zero for these.
type Route struct {
	Kind Kind
	evpn.Route
	PathID uint32 // RFC 7911
	// Own marks a route of this PE: its next hop is local, and its ORIGINATOR_ID
	// is absent, local, or the router ID of a peer on this host. A unicast
	// route, and over eBGP a labeled one, must also have begun at that peer.
	Own bool
	// Stale marks a route kept over a graceful restart.
	Stale bool
	Path  *Path
}

// Family returns the family that carries r.
func (r *Route) Family() message.Family { return r.Kind.Family(r.Prefix.Addr()) }

// Services returns the VNIs or labels under which r's PE takes bridged (l2) and
// routed (l3) traffic. Types 1 and 3 have the first; type 5, VPN and labeled
// routes the second; type 2 may have both.
func (r *Route) Services() (l2, l3 Service) {
	if r.Path == nil {
		return Service{}, Service{}
	}
	if !r.HasLabel2 {
		return r.Path.services(r.Kind, r.Label1, 0)
	}
	return r.Path.services(r.Kind, r.Label1, r.Label2)
}

// Service returns the first of [Route.Services] that r has.
func (r *Route) Service() Service {
	l2, l3 := r.Services()
	if l2.IsZero() {
		return l3
	}
	return l2
}
