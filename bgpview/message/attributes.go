package message

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// Attribute flags (RFC 4271 section 4.3).
const (
	FlagOptional   = 0x80
	FlagTransitive = 0x40
	FlagPartial    = 0x20

	flagExtendedLength = 0x10
	optionalTransitive = FlagOptional | FlagTransitive
)

const (
	attrOrigin              = 1
	attrASPath              = 2
	attrNextHop             = 3
	attrMED                 = 4
	attrLocalPref           = 5
	attrAtomicAggregate     = 6
	attrAggregator          = 7
	attrCommunities         = 8
	attrOriginatorID        = 9
	attrClusterList         = 10
	attrMPReach             = 14
	attrMPUnreach           = 15
	attrExtendedCommunities = 16
	attrAS4Path             = 17
	attrAS4Aggregator       = 18
	attrPMSI                = 22
	attrLargeCommunities    = 32
)

// Origin is the ORIGIN attribute.
type Origin uint8

// Origins, most preferred first.
const (
	OriginIGP Origin = iota
	OriginEGP
	OriginIncomplete
)

// Attributes are the path attributes of an UPDATE. The next hop is in [NLRI].
// Decoded attributes share no memory with the message, so they may be kept.
type Attributes struct {
	Origin              Origin
	ASPath              ASPath
	MED                 uint32
	HasMED              bool
	LocalPref           uint32
	HasLocalPref        bool
	AtomicAggregate     bool
	Aggregator          *Aggregator
	Communities         []Community
	OriginatorID        netip.Addr
	ClusterList         []netip.Addr
	ExtendedCommunities []ExtendedCommunity
	PMSI                *PMSI
	LargeCommunities    []LargeCommunity
	Unknown             []RawAttribute
}

// Aggregator is the AGGREGATOR attribute.
type Aggregator struct {
	ASN      uint32
	RouterID netip.Addr
}

// TunnelIngressReplication is the PMSI tunnel type whose identifier is an address.
const TunnelIngressReplication = 6

// PMSI is the PMSI Tunnel attribute (RFC 6514 section 5).
type PMSI struct {
	Flags      uint8
	TunnelType uint8
	Label      evpn.LabelField
	TunnelID   []byte
}

// Endpoint returns the address of an ingress replication tunnel, or the zero Addr.
func (p *PMSI) Endpoint() netip.Addr {
	if p.TunnelType != TunnelIngressReplication {
		return netip.Addr{}
	}
	addr, _ := netip.AddrFromSlice(p.TunnelID)
	return addr.Unmap()
}

// RawAttribute is an attribute in its wire form. The extended length flag is
// never set in Flags: the encoder chooses it.
type RawAttribute struct {
	Flags, Code uint8
	Value       []byte
}

// Find returns the attribute in Unknown with that code.
func (a *Attributes) Find(code uint8) (RawAttribute, bool) {
	for _, raw := range a.Unknown {
		if raw.Code == code {
			return raw, true
		}
	}
	return RawAttribute{}, false
}

// attributeList collects attributes for encoding.
type attributeList []RawAttribute

func (l *attributeList) add(code uint8, value []byte) {
	*l = append(*l, RawAttribute{attributeRules[code].flags, code, value})
}

func addEach[T any](l *attributeList, code uint8, items []T, appendItem func([]byte, T) []byte) {
	var value []byte
	for _, item := range items {
		value = appendItem(value, item)
	}
	if value != nil {
		l.add(code, value)
	}
}

// appendTo writes the multiprotocol attributes first (RFC 7606 section 5.1)
// and the others by ascending code.
func (l attributeList) appendTo(b []byte) []byte {
	rank := func(a RawAttribute) int {
		if a.Code == attrMPReach || a.Code == attrMPUnreach {
			return -1
		}
		return int(a.Code)
	}
	slices.SortStableFunc(l, func(x, y RawAttribute) int { return cmp.Compare(rank(x), rank(y)) })
	for _, a := range l {
		if len(a.Value) > math.MaxUint8 {
			b = be.AppendUint16(append(b, a.Flags|flagExtendedLength, a.Code), uint16(len(a.Value)))
		} else {
			b = append(b, a.Flags&^flagExtendedLength, a.Code, byte(len(a.Value)))
		}
		b = append(b, a.Value...)
	}
	return b
}

func (a *Attributes) check() error {
	ids := slices.Clone(a.ClusterList)
	if a.OriginatorID.IsValid() {
		ids = append(ids, a.OriginatorID)
	}
	if a.Aggregator != nil {
		ids = append(ids, a.Aggregator.RouterID)
	}
	for _, id := range ids {
		if !id.Is4() {
			return fmt.Errorf("router or cluster ID %v is not an IPv4 address", id)
		}
	}
	return nil
}

func (a *Attributes) addTo(l *attributeList, opts Options) {
	l.add(attrOrigin, []byte{byte(a.Origin)})
	a.addASNumbers(l, opts.TwoOctetAS)
	if a.HasMED {
		l.add(attrMED, be.AppendUint32(nil, a.MED))
	}
	if a.HasLocalPref {
		l.add(attrLocalPref, be.AppendUint32(nil, a.LocalPref))
	}
	if a.AtomicAggregate {
		l.add(attrAtomicAggregate, nil)
	}
	if a.OriginatorID.IsValid() {
		l.add(attrOriginatorID, a.OriginatorID.AsSlice())
	}
	if p := a.PMSI; p != nil {
		l.add(attrPMSI, append(appendUint24([]byte{p.Flags, p.TunnelType}, uint32(p.Label)), p.TunnelID...))
	}
	addEach(l, attrClusterList, a.ClusterList, func(b []byte, id netip.Addr) []byte { return append(b, id.AsSlice()...) })
	addEach(l, attrCommunities, a.Communities, func(b []byte, c Community) []byte { return be.AppendUint32(b, uint32(c)) })
	addEach(l, attrExtendedCommunities, a.ExtendedCommunities, func(b []byte, c ExtendedCommunity) []byte { return append(b, c[:]...) })
	addEach(l, attrLargeCommunities, a.LargeCommunities, func(b []byte, c LargeCommunity) []byte {
		return be.AppendUint32(be.AppendUint32(be.AppendUint32(b, c[0]), c[1]), c[2])
	})
	*l = append(*l, a.Unknown...)
}

// addASNumbers adds the AS4 attributes that an old peer needs (RFC 6793 section 4.2.2).
func (a *Attributes) addASNumbers(l *attributeList, twoOctets bool) {
	l.add(attrASPath, a.ASPath.value(twoOctets))
	if twoOctets && a.ASPath.needsFourOctets() {
		l.add(attrAS4Path, a.ASPath.withoutConfederations().value(false))
	}
	if g := a.Aggregator; g != nil {
		l.add(attrAggregator, append(appendASN(nil, g.ASN, twoOctets), g.RouterID.AsSlice()...))
		if twoOctets && g.ASN > math.MaxUint16 {
			l.add(attrAS4Aggregator, append(appendASN(nil, g.ASN, false), g.RouterID.AsSlice()...))
		}
	}
}

func uint24(b []byte) uint32 { return uint32(b[0])<<16 | uint32(b[1])<<8 | uint32(b[2]) }

func appendUint24(b []byte, v uint32) []byte { return append(b, byte(v>>16), byte(v>>8), byte(v)) }
