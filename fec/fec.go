package fec

import (
	"bytes"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// A FEC is one element of a Target FEC Stack. Type says which fields count;
// the others stay zero.
type FEC struct {
	Type Type
	// Wild names the fields to disregard. Their values are still sent, for a
	// peer that knows no wildcards; an address left unset is sent as zeros.
	Wild Fields

	RD  evpn.RD  // EVPN, VPN and L2 VPN types
	Tag uint32   // EVPN types: the Ethernet tag
	ESI evpn.ESI // TypeEVPNMAC, TypeEVPNAD, TypeEVPNPrefix
	MAC evpn.MAC // TypeEVPNMAC
	// IP is the host of TypeEVPNMAC (unset for a MAC alone), the originator
	// of TypeEVPNMulticast, or the endpoint of an RSVP tunnel.
	IP netip.Addr
	// Prefix belongs to TypeEVPNPrefix and the VPN, LDP, BGP, generic and SR
	// types. Host bits are decoded as they came. They are sent only when the
	// length is wild, which asks for the longest match for that address.
	Prefix   netip.Prefix
	Gateway  netip.Addr // TypeEVPNPrefix; unset stands for all zeros
	Protocol Protocol   // SR types and TypeAdjacency
	Label    evpn.Label // TypeNil

	RSVP       RSVP
	Adjacency  Adjacency
	Pseudowire Pseudowire
	EVI        EVI

	// Raw is the value of a type that is not [Type.Known].
	Raw []byte
}

// RSVP identifies an RSVP-TE LSP, together with the endpoint in [FEC.IP] (RFC 8029 §3.2.3).
type RSVP struct {
	TunnelID         uint16
	ExtendedTunnelID netip.Addr // by convention the ingress's address; unset stands for zeros
	Sender           netip.Addr // unset stands for zeros
	LSPID            uint16
}

// EVI identifies a bridge domain or VRF.
type EVI struct {
	// ID is an MPLS label, or else a VNI or an agreed identifier of up to 48 bits.
	ID      uint64
	IsLabel bool
}

// MaxEVI is the largest [EVI.ID].
const MaxEVI = 1<<48 - 1

// LDP returns the LDP FEC of p's family.
func LDP(p netip.Prefix) FEC { return ofPrefix(TypeLDPv4, TypeLDPv6, p) }

// BGP returns the BGP labeled-unicast FEC of p's family.
func BGP(p netip.Prefix) FEC { return ofPrefix(TypeBGPv4, TypeBGPv6, p) }

// Generic returns the FEC for a prefix whose signalling protocol is unknown.
func Generic(p netip.Prefix) FEC { return ofPrefix(TypeGenericV4, TypeGenericV6, p) }

// VPN returns the L3VPN FEC of p's family.
func VPN(rd evpn.RD, p netip.Prefix) FEC {
	f := ofPrefix(TypeVPNv4, TypeVPNv6, p)
	f.RD = rd
	return f
}

// SR returns the prefix-SID FEC of p's family.
func SR(p netip.Prefix, igp Protocol) FEC {
	f := ofPrefix(TypeSRv4, TypeSRv6, p)
	f.Protocol = igp
	return f
}

func ofPrefix(v4, v6 Type, p netip.Prefix) FEC {
	if p.Addr().Is6() {
		return FEC{Type: v6, Prefix: p}
	}
	return FEC{Type: v4, Prefix: p}
}

// Clone returns a copy that shares no memory with f, and so outlives the
// buffer that f was decoded from.
func (f FEC) Clone() FEC {
	f.Raw = bytes.Clone(f.Raw)
	f.Pseudowire.AGI.Value = bytes.Clone(f.Pseudowire.AGI.Value)
	f.Pseudowire.SAII.Value = bytes.Clone(f.Pseudowire.SAII.Value)
	f.Pseudowire.TAII.Value = bytes.Clone(f.Pseudowire.TAII.Value)
	return f
}
