package echo

import (
	"encoding/binary"
	"math"
)

// Checksums says how strictly a parser treats checksums.
type Checksums uint8

const (
	// VerifyChecksums refuses any wrong checksum. A UDP checksum of zero means
	// none over IPv4; over IPv6 only tunnels may do that, echo messages not (RFC 6935).
	VerifyChecksums Checksums = iota
	// AllowPartialChecksums also accepts a UDP checksum that covers just the
	// pseudo-header. A tap sees that when the sender left the rest to a device,
	// as happens on veth and loopback.
	AllowPartialChecksums
	// IgnoreChecksums verifies nothing. It suits a tunnel's outer header under
	// offload, whose checksum anticipates an inner one that is not yet filled in.
	IgnoreChecksums
)

// sum adds up b for the Internet checksum (RFC 1071).
func sum(b []byte) uint64 {
	var total uint64
	for ; len(b) >= 8; b = b[8:] {
		words := binary.BigEndian.Uint64(b)
		total += words>>32 + words&math.MaxUint32
	}
	var tail [8]byte
	copy(tail[:], b)
	words := binary.BigEndian.Uint64(tail[:])
	return total + words>>32 + words&math.MaxUint32
}

func fold(total uint64) uint16 {
	for total > math.MaxUint16 {
		total = total>>16 + total&math.MaxUint16
	}
	return uint16(total)
}

func (d *Datagram) pseudoHeaderSum(udpLen int) uint64 {
	var addrs [2 * ipv6Len]byte
	return sum(appendAddr(appendAddr(addrs[:0], d.Src.Addr()), d.Dst.Addr())) + protocolUDP + uint64(udpLen)
}

// acceptUDP checks udp, the header and payload of d.
func (c Checksums) acceptUDP(d *Datagram, udp []byte) bool {
	field := binary.BigEndian.Uint16(udp[6:])
	switch {
	case c == IgnoreChecksums:
		return true
	case field == 0:
		return d.isIPv4() || d.Dst.Port() != Port
	}
	pseudo := d.pseudoHeaderSum(len(udp))
	return c == AllowPartialChecksums && field == fold(pseudo) || fold(pseudo+sum(udp)) == math.MaxUint16
}
