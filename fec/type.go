package fec

import "strconv"

// A Type is the kind of a FEC. Except for [TypeEVI] it is the number of the
// sub-TLV in the Target FEC Stack.
type Type uint32

// The FEC types of RFC 8029 §3.2, RFC 8287 §5 and RFC 9489 §4.
const (
	TypeLDPv4         Type = 1
	TypeLDPv6         Type = 2
	TypeRSVPv4        Type = 3
	TypeRSVPv6        Type = 4
	TypeVPNv4         Type = 6
	TypeVPNv6         Type = 7
	TypeL2VPN         Type = 8
	TypePW128Old      Type = 9
	TypePW128v4       Type = 10
	TypePW129v4       Type = 11
	TypeBGPv4         Type = 12
	TypeBGPv6         Type = 13
	TypeGenericV4     Type = 14
	TypeGenericV6     Type = 15
	TypeNil           Type = 16
	TypePW128v6       Type = 24
	TypePW129v6       Type = 25
	TypeSRv4          Type = 34
	TypeSRv6          Type = 35
	TypeAdjacency     Type = 36
	TypeEVPNMAC       Type = 42
	TypeEVPNMulticast Type = 43
	TypeEVPNAD        Type = 44
	TypeEVPNPrefix    Type = 45

	// TypeEVI has no assigned number. It lies outside the 16-bit range, so
	// that it collides with no type on the wire; package echo maps it to the
	// configured code point.
	TypeEVI Type = 1 << 16
)

// A layout is a wire format that several types may share.
type layout uint8

const (
	layoutUnknown layout = iota
	layoutPrefix
	layoutVPN
	layoutSR
	layoutRSVP
	layoutNil
	layoutAdjacency
	layoutL2VPN
	layoutPW128Old
	layoutPW128
	layoutPW129
	layoutMAC
	layoutMulticast
	layoutAD
	layoutEVPNPrefix
	layoutEVI
)

const (
	ipv4Len = 4
	ipv6Len = 16
)

type typeInfo struct {
	name    string
	layout  layout
	addrLen int // 0 unless the type fixes the address family
}

var types = [...]typeInfo{
	TypeLDPv4:         {"ldp-ipv4", layoutPrefix, ipv4Len},
	TypeLDPv6:         {"ldp-ipv6", layoutPrefix, ipv6Len},
	TypeRSVPv4:        {"rsvp-ipv4", layoutRSVP, ipv4Len},
	TypeRSVPv6:        {"rsvp-ipv6", layoutRSVP, ipv6Len},
	TypeVPNv4:         {"vpn-ipv4", layoutVPN, ipv4Len},
	TypeVPNv6:         {"vpn-ipv6", layoutVPN, ipv6Len},
	TypeL2VPN:         {"l2vpn", layoutL2VPN, 0},
	TypePW128Old:      {"pw128-old", layoutPW128Old, ipv4Len},
	TypePW128v4:       {"pw128-ipv4", layoutPW128, ipv4Len},
	TypePW129v4:       {"pw129-ipv4", layoutPW129, ipv4Len},
	TypeBGPv4:         {"bgp-ipv4", layoutPrefix, ipv4Len},
	TypeBGPv6:         {"bgp-ipv6", layoutPrefix, ipv6Len},
	TypeGenericV4:     {"generic-ipv4", layoutPrefix, ipv4Len},
	TypeGenericV6:     {"generic-ipv6", layoutPrefix, ipv6Len},
	TypeNil:           {"nil", layoutNil, 0},
	TypePW128v6:       {"pw128-ipv6", layoutPW128, ipv6Len},
	TypePW129v6:       {"pw129-ipv6", layoutPW129, ipv6Len},
	TypeSRv4:          {"sr-ipv4", layoutSR, ipv4Len},
	TypeSRv6:          {"sr-ipv6", layoutSR, ipv6Len},
	TypeAdjacency:     {"sr-adjacency", layoutAdjacency, 0},
	TypeEVPNMAC:       {"evpn-mac", layoutMAC, 0},
	TypeEVPNMulticast: {"evpn-imet", layoutMulticast, 0},
	TypeEVPNAD:        {"evpn-ad", layoutAD, 0},
	TypeEVPNPrefix:    {"evpn-prefix", layoutEVPNPrefix, 0},
}

func (t Type) info() typeInfo {
	switch {
	case t == TypeEVI:
		return typeInfo{name: "evi", layout: layoutEVI}
	case t < Type(len(types)):
		return types[t]
	}
	return typeInfo{}
}

// Known reports whether this package has the layout of t. The value of any
// other type is kept in [FEC.Raw].
func (t Type) Known() bool { return t.info().layout != layoutUnknown }

// IsEVPN reports whether t is one of the four FECs of RFC 9489.
func (t Type) IsEVPN() bool { return t >= TypeEVPNMAC && t <= TypeEVPNPrefix }

// IsPseudowire reports whether t is described by [FEC.Pseudowire].
func (t Type) IsPseudowire() bool {
	l := t.info().layout
	return l == layoutL2VPN || l == layoutPW128Old || l == layoutPW128 || l == layoutPW129
}

// String returns a short name such as "evpn-mac", or "type-N" for an unknown type.
func (t Type) String() string {
	if t.Known() {
		return t.info().name
	}
	return string(t.appendName(nil))
}

func (t Type) appendName(b []byte) []byte {
	if t.Known() {
		return append(b, t.info().name...)
	}
	return strconv.AppendUint(append(b, "type-"...), uint64(t), 10)
}
