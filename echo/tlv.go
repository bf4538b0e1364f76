package echo

import (
	"encoding/binary"
	"net/netip"
	"slices"
)

// The top-level TLV types that this package decodes.
const (
	TLVTargetFECStack uint16 = 1
	TLVDSMAP          uint16 = 2
	TLVPad            uint16 = 3
	TLVVendor         uint16 = 5
	TLVInterfaceStack uint16 = 7
	TLVErrored        uint16 = 9
	TLVReplyTOS       uint16 = 10
	TLVResponder      uint16 = 11
	TLVJitter         uint16 = 12
	TLVDDMAP          uint16 = 20
	TLVEgress         uint16 = 32771
)

var standardTLVs = map[uint16]string{
	TLVTargetFECStack: "Target FEC Stack",
	TLVDSMAP:          "Downstream Mapping",
	TLVPad:            "Pad",
	TLVVendor:         "Vendor Enterprise Number",
	TLVInterfaceStack: "Interface and Label Stack",
	TLVErrored:        "Errored TLVs",
	TLVReplyTOS:       "Reply TOS",
	TLVResponder:      "P2MP Responder Identifier",
	TLVJitter:         "Echo Jitter",
	TLVDDMAP:          "Downstream Detailed Mapping",
	TLVEgress:         "Egress",
}

const (
	tlvHeaderLen = 4
	ipv4Len      = 4
	ipv6Len      = 16

	errTLVHeader malformed = "octets are left over after the last TLV"
	errTLVLength malformed = "a TLV is longer than what holds it"
)

// A TLV is a TLV or sub-TLV that is carried without being interpreted.
type TLV struct {
	Type  uint16
	Value []byte
}

// mandatory reports whether a receiver that does not know the type must refuse
// the request rather than skip the TLV (RFC 9041 §3).
func mandatory(tlvType uint16) bool { return tlvType < 1<<15 }

func aligned(n int) int { return (n + 3) &^ 3 }

// cutTLV splits off the first TLV of b. The last one may lack its padding.
func cutTLV(b []byte) (t TLV, rest []byte, err error) {
	if len(b) < tlvHeaderLen {
		return TLV{}, nil, errTLVHeader
	}
	end := tlvHeaderLen + int(binary.BigEndian.Uint16(b[2:]))
	if end > len(b) {
		return TLV{}, nil, errTLVLength
	}
	t = TLV{Type: binary.BigEndian.Uint16(b), Value: b[tlvHeaderLen:end:end]}
	return t, b[min(aligned(end), len(b)):], nil
}

// beginTLV appends a TLV header and returns where the value starts, for endTLV.
func beginTLV(b []byte, tlvType uint16) (_ []byte, start int) {
	b = append(binary.BigEndian.AppendUint16(b, tlvType), 0, 0)
	return b, len(b)
}

// endTLV fills in the length and pads the value. A length that overflows is
// caught by the limit on the whole message.
func endTLV(b []byte, start int) []byte {
	n := len(b) - start
	binary.BigEndian.PutUint16(b[start-2:], uint16(n))
	return appendZeros(b, aligned(n)-n)
}

func appendTLVs(b []byte, tlvs []TLV) []byte {
	for _, t := range tlvs {
		var start int
		b, start = beginTLV(b, t.Type)
		b = endTLV(append(b, t.Value...), start)
	}
	return b
}

// appendWordTLV appends a TLV whose value is four octets.
func appendWordTLV(b []byte, tlvType uint16, word uint32) []byte {
	b, start := beginTLV(b, tlvType)
	return endTLV(binary.BigEndian.AppendUint32(b, word), start)
}

func appendAddrTLV(b []byte, tlvType uint16, a netip.Addr) []byte {
	b, start := beginTLV(b, tlvType)
	return endTLV(appendAddr(b, a), start)
}

func appendZeros(b []byte, n int) []byte {
	b = slices.Grow(b, n)[:len(b)+n]
	clear(b[len(b)-n:])
	return b
}

// appendAddr appends 4 or 16 octets, or none for an unset address.
func appendAddr(b []byte, a netip.Addr) []byte {
	octets := a.As16()
	return append(b, octets[ipv6Len-addrLen(a):]...)
}

func addrLen(a netip.Addr) int { return a.BitLen() / 8 }

// addrFrom returns the unset address unless b has 4 or 16 octets.
func addrFrom(b []byte) netip.Addr {
	a, _ := netip.AddrFromSlice(b)
	return a
}

// extend lengthens s by one element. It keeps what an earlier use left there,
// so that the slices inside are reused too.
func extend[T any](s []T) ([]T, *T) {
	s = slices.Grow(s, 1)[:len(s)+1]
	return s, &s[len(s)-1]
}
