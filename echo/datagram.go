package echo

import (
	"encoding/binary"
	"math"
	"net/netip"
)

const (
	ipv4HeaderLen = 20
	ipv6HeaderLen = 40
	udpHeaderLen  = 8

	protocolHopByHop    = 0
	protocolUDP         = 17
	protocolFragment    = 44
	protocolDestination = 60

	ipv4DontFragment  = 0x4000
	ipv4MoreFragments = 0x2000
	ipv4OffsetMask    = 0x1fff
	maxFlowLabel      = 1<<20 - 1

	ipv4OptionRouterAlert = 148
	ipv6OptionRouterAlert = 5

	errFamilies    invalid = "source and destination are not set, or not of one family"
	errDatagramLen invalid = "the payload does not fit an IP packet"
	errFlowLabel   invalid = "the flow label exceeds 20 bits"
)

var (
	// RFC 2113, value 0.
	ipv4RouterAlert = [...]byte{ipv4OptionRouterAlert, 4, 0, 0}
	// A hop-by-hop header with value 69, MPLS OAM (RFC 7506), and two octets of padding.
	ipv6RouterAlert = [...]byte{protocolUDP, 0, ipv6OptionRouterAlert, 2, 0, 69, 1, 0}
)

// A Datagram is a UDP datagram with what matters of its IP header.
type Datagram struct {
	// Src and Dst are both IPv4 or both IPv6. An IPv4-mapped address counts as
	// IPv6, as ::ffff:127.0.0.1 is a destination of IPv6 requests.
	Src, Dst     netip.AddrPort
	TTL, TOS     uint8 // or hop limit and traffic class
	RouterAlert  bool
	DontFragment bool   // IPv4
	FlowLabel    uint32 // IPv6
	Payload      []byte
}

func (d *Datagram) isIPv4() bool { return d.Src.Addr().Is4() }

// EtherType returns [EtherTypeIPv4] or [EtherTypeIPv6].
func (d *Datagram) EtherType() uint16 {
	if d.isIPv4() {
		return EtherTypeIPv4
	}
	return EtherTypeIPv6
}

// HeaderLen returns the number of octets that [AppendIP] puts before the payload.
func (d *Datagram) HeaderLen() int {
	header, option := ipv6HeaderLen, len(ipv6RouterAlert)
	if d.isIPv4() {
		header, option = ipv4HeaderLen, len(ipv4RouterAlert)
	}
	if d.RouterAlert {
		header += option
	}
	return header + udpHeaderLen
}

// AppendIP appends d as an IP packet, with its checksums. The payload must not
// lie in the spare capacity of b. On an error it returns b as it was.
func AppendIP(b []byte, d *Datagram) ([]byte, error) {
	switch src, dst := d.Src.Addr(), d.Dst.Addr(); {
	case !src.IsValid() || src.BitLen() != dst.BitLen():
		return b, errFamilies
	case d.HeaderLen()+len(d.Payload) > math.MaxUint16:
		return b, errDatagramLen
	case d.FlowLabel > maxFlowLabel:
		return b, errFlowLabel
	case src.Is4():
		b = d.appendIPv4Header(b)
	default:
		b = d.appendIPv6Header(b)
	}
	start, length := len(b), udpHeaderLen+len(d.Payload)
	b = binary.BigEndian.AppendUint16(b, d.Src.Port())
	b = binary.BigEndian.AppendUint16(b, d.Dst.Port())
	b = append(binary.BigEndian.AppendUint16(b, uint16(length)), 0, 0)
	b = append(b, d.Payload...)
	checksum := ^fold(d.pseudoHeaderSum(length) + sum(b[start:]))
	if checksum == 0 { // zero would mean "none" (RFC 768)
		checksum = math.MaxUint16
	}
	binary.BigEndian.PutUint16(b[start+6:], checksum)
	return b, nil
}

func (d *Datagram) appendIPv4Header(b []byte) []byte {
	start := len(b)
	b = append(b, 4<<4|byte((d.HeaderLen()-udpHeaderLen)/4), d.TOS)
	b = binary.BigEndian.AppendUint16(b, uint16(d.HeaderLen()+len(d.Payload)))
	var idAndFlags uint32
	if d.DontFragment {
		idAndFlags = ipv4DontFragment
	}
	b = append(binary.BigEndian.AppendUint32(b, idAndFlags), d.TTL, protocolUDP, 0, 0)
	b = appendAddr(appendAddr(b, d.Src.Addr()), d.Dst.Addr())
	if d.RouterAlert {
		b = append(b, ipv4RouterAlert[:]...)
	}
	binary.BigEndian.PutUint16(b[start+10:], ^fold(sum(b[start:])))
	return b
}

func (d *Datagram) appendIPv6Header(b []byte) []byte {
	b = binary.BigEndian.AppendUint32(b, 6<<28|uint32(d.TOS)<<20|d.FlowLabel)
	b = binary.BigEndian.AppendUint16(b, uint16(d.HeaderLen()-ipv6HeaderLen+len(d.Payload)))
	next, options := byte(protocolUDP), []byte(nil)
	if d.RouterAlert {
		next, options = protocolHopByHop, ipv6RouterAlert[:]
	}
	b = appendAddr(appendAddr(append(b, next, d.TTL), d.Src.Addr()), d.Dst.Addr())
	return append(b, options...)
}
