package upa

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

const (
	tlvHeaderLen = 3
	tlvOrigin    = 1
	tlvAggregate = 2

	routerIDLen = 4
	// aggregateFixedLen covers the address family and the prefix length.
	aggregateFixedLen = 3

	familyIPv4 = 1
	familyIPv6 = 2
)

// marker is what makes a route a UPA. Absent parts are zero.
type marker struct {
	origin    netip.Addr
	aggregate netip.Prefix
	drop      bool
}

// appendAttribute appends the value of a UPA attribute (section 4.2.1). A
// TLV's length counts its value alone.
func appendAttribute(b []byte, m marker) []byte {
	b = binary.BigEndian.AppendUint16(append(b, tlvOrigin), routerIDLen)
	b = append(b, m.origin.AsSlice()...)

	family := uint16(familyIPv6)
	if m.aggregate.Addr().Is4() {
		family = familyIPv4
	}
	octets := m.aggregate.Addr().AsSlice()[:(m.aggregate.Bits()+7)/8]
	b = binary.BigEndian.AppendUint16(append(b, tlvAggregate), uint16(aggregateFixedLen+len(octets)))
	b = binary.BigEndian.AppendUint16(b, family)
	return append(append(b, byte(m.aggregate.Bits())), octets...)
}

// parseAttribute reads the value of a UPA attribute. It skips unknown TLVs,
// and of repeated ones the first counts.
func parseAttribute(b []byte) (marker, error) {
	var m marker
	for len(b) > 0 {
		if len(b) < tlvHeaderLen {
			return marker{}, errors.New("it ends inside a TLV header")
		}
		kind, end := b[0], tlvHeaderLen+int(binary.BigEndian.Uint16(b[1:]))
		if end > len(b) {
			return marker{}, fmt.Errorf("TLV %d overruns it", kind)
		}
		value := b[tlvHeaderLen:end]
		b = b[end:]
		switch {
		case kind == tlvOrigin && !m.origin.IsValid():
			if len(value) != routerIDLen {
				return marker{}, fmt.Errorf("the Origin TLV has %d octets instead of %d", len(value), routerIDLen)
			}
			m.origin = netip.AddrFrom4([routerIDLen]byte(value))
		case kind == tlvAggregate && !m.aggregate.IsValid():
			var err error
			if m.aggregate, err = parseAggregate(value); err != nil {
				return marker{}, fmt.Errorf("the Aggregate Prefix TLV %w", err)
			}
		}
	}
	return m, nil
}

func parseAggregate(b []byte) (netip.Prefix, error) {
	if len(b) < aggregateFixedLen {
		return netip.Prefix{}, errors.New("is too short")
	}
	var octets [16]byte
	family, bits := binary.BigEndian.Uint16(b), int(b[2])
	copy(octets[:], b[aggregateFixedLen:])
	addr := netip.AddrFrom16(octets)
	if family == familyIPv4 {
		addr = netip.AddrFrom4([4]byte(octets[:]))
	} else if family != familyIPv6 {
		return netip.Prefix{}, fmt.Errorf("has the unknown address family %d", family)
	}
	if bits > addr.BitLen() || len(b) != aggregateFixedLen+(bits+7)/8 {
		return netip.Prefix{}, fmt.Errorf("has %d octets for a prefix of %d bits", len(b)-aggregateFixedLen, bits)
	}
	return netip.PrefixFrom(addr, bits).Masked(), nil
}

// parseCommunity reads FRR's form of the marker: type, subtype, flags, a
// reserved octet and the router ID.
func parseCommunity(c message.ExtendedCommunity) marker {
	const dropFlag = 0x80
	return marker{origin: netip.AddrFrom4([routerIDLen]byte(c[4:])), drop: c[2]&dropFlag != 0}
}

// Marker is what makes the routes of an UPDATE UPAs. Its fields are those of a [Route].
type Marker struct {
	Form      Form         `json:"form"`
	Origin    netip.Addr   `json:"origin,omitzero"`
	Aggregate netip.Prefix `json:"aggregate,omitzero"`
	Drop      bool         `json:"drop,omitempty"`
}

// ReadMarker returns the marker among some attributes, or nil. A malformed one comes with an error.
func ReadMarker(a *message.Attributes, code uint8) (*Marker, error) {
	p := recognise(a, code)
	if p == nil {
		return nil, nil
	}
	return &Marker{Form: p.form, Origin: p.origin, Aggregate: p.aggregate, Drop: p.drop}, p.malformed
}
