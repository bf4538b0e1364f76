package message

import (
	"errors"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// Tunnel types of the Encapsulation community and the Tunnel Encapsulation
// attribute (RFC 8365 section 5.1.3, RFC 9012).
const (
	TunnelVXLAN     = 8
	TunnelNVGRE     = 9
	TunnelMPLS      = 10
	TunnelMPLSInGRE = 11
	TunnelGPE       = 12
	TunnelMPLSInUDP = 13
	TunnelGeneve    = 19
)

// These attributes stay in [Attributes.Unknown], and are read when asked for.
const (
	attrTunnelEncapsulation = 23
	attrPrefixSID           = 40
)

// TunnelTypes lists the tunnel types that the Encapsulation communities and the
// Tunnel Encapsulation attribute name (RFC 9012 sections 2 and 4.1).
func (a *Attributes) TunnelTypes() []uint16 {
	var types []uint16
	for _, community := range a.ExtendedCommunities {
		if tunnel, ok := community.Encapsulation(); ok {
			types = append(types, tunnel)
		}
	}
	attribute, _ := a.Find(attrTunnelEncapsulation)
	for b := attribute.Value; len(b) >= 2; {
		_, rest, ok := cutField(b[2:])
		if !ok {
			break
		}
		types = append(types, be.Uint16(b))
		b = rest
	}
	return types
}

// The TLVs of the Prefix-SID attribute that lead to a service's SID (RFC 9252 sections 2 and 3).
const (
	tlvL3Service      = 5
	tlvL2Service      = 6
	tlvSIDInformation = 1
	tlvSIDStructure   = 1

	sidInformationSize = 21
	sidStructureSize   = 6
	labelFieldBits     = 24
)

var errMalformedSID = errors.New("the Prefix-SID attribute has a malformed SRv6 Service TLV")

// ServiceSID is an SRv6 SID as the routes of an UPDATE share it. Some of its
// bits may travel in each route's label field instead (RFC 9252 section 4).
type ServiceSID struct {
	Base                netip.Addr // the zero Addr if there is no SID
	TranspositionLength uint8
	TranspositionOffset uint8
}

// With returns the SID of a route that has this label field.
func (s ServiceSID) With(field evpn.LabelField) netip.Addr {
	if !s.Base.IsValid() {
		return netip.Addr{}
	}
	octets := s.Base.As16()
	for i := range min(int(s.TranspositionLength), labelFieldBits, 128-int(s.TranspositionOffset)) {
		position := int(s.TranspositionOffset) + i
		mask := byte(0x80) >> (position % 8)
		octets[position/8] &^= mask
		if field>>(labelFieldBits-1-i)&1 != 0 {
			octets[position/8] |= mask
		}
	}
	return netip.AddrFrom16(octets)
}

// ServiceSIDs are the SIDs for bridged and for routed traffic.
type ServiceSIDs struct{ L2, L3 ServiceSID }

// ServiceSIDs reads the SRv6 Service TLVs of the Prefix-SID attribute, and
// returns nil if they hold no SID. After an error the routes count as withdrawn
// (RFC 9252 section 7).
func (a *Attributes) ServiceSIDs() (*ServiceSIDs, error) {
	attribute, found := a.Find(attrPrefixSID)
	if !found {
		return nil, nil
	}
	l2, l2Err := parseServiceSID(attribute.Value, tlvL2Service)
	l3, l3Err := parseServiceSID(attribute.Value, tlvL3Service)
	if l2Err != nil || l3Err != nil {
		return nil, errMalformedSID
	}
	if !l2.Base.IsValid() && !l3.Base.IsValid() {
		return nil, nil
	}
	return &ServiceSIDs{L2: l2, L3: l3}, nil
}

func parseServiceSID(attribute []byte, serviceType uint8) (ServiceSID, error) {
	service, err := firstTLV(attribute, serviceType, 1)
	if service == nil {
		return ServiceSID{}, err
	}
	information, err := firstTLV(service[1:], tlvSIDInformation, sidInformationSize)
	if information == nil {
		return ServiceSID{}, err
	}
	sid := ServiceSID{Base: netip.AddrFrom16([16]byte(information[1:]))}
	structure, err := firstTLV(information[sidInformationSize:], tlvSIDStructure, sidStructureSize)
	if structure == nil {
		return sid, err
	}
	sid.TranspositionLength = structure[4]
	sid.TranspositionOffset = structure[5]
	if sid.TranspositionLength > labelFieldBits || int(sid.TranspositionOffset)+int(sid.TranspositionLength) > 128 {
		return ServiceSID{}, errMalformedSID
	}
	return sid, nil
}

// firstTLV returns the value of the first TLV of a type, or nil. Later ones are ignored (RFC 9252 section 7).
func firstTLV(b []byte, wanted uint8, minSize int) ([]byte, error) {
	for len(b) > 0 {
		code, value, rest, ok := cutTLV(b, 2)
		switch {
		case code == wanted && (!ok || len(value) < minSize):
			return nil, errMalformedSID
		case code == wanted:
			return value, nil
		case !ok:
			return nil, nil
		}
		b = rest
	}
	return nil, nil
}
