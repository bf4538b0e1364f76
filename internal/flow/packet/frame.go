package packet

import (
	"encoding/binary"
	"slices"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// TCP flags (RFC 9293 section 3.1).
const (
	FlagSYN = 0x02
	FlagRST = 0x04
	flagACK = 0x10
)

// Ethernet is the header of a frame.
type Ethernet struct {
	Source      evpn.MAC `json:"source"`
	Destination evpn.MAC `json:"destination"`
	// VLAN is the 802.1Q tag, or 0 for none.
	VLAN uint16 `json:"vlan,omitempty"`
}

// Frame returns the packet as its host would send it. It must have passed
// [Packet.Check].
func (p Packet) Frame(header Ethernet) []byte {
	frame := slices.Concat(header.Destination[:], header.Source[:])
	if header.VLAN != 0 {
		frame = binary.BigEndian.AppendUint16(frame, unix.ETH_P_8021Q)
		frame = binary.BigEndian.AppendUint16(frame, header.VLAN)
	}
	if p.Flow.Is4() {
		frame = binary.BigEndian.AppendUint16(frame, unix.ETH_P_IP)
		frame = append(frame, p.ipv4Header()...)
	} else {
		frame = binary.BigEndian.AppendUint16(frame, unix.ETH_P_IPV6)
		frame = append(frame, p.ipv6Header()...)
	}
	return append(frame, p.transport()...)
}

func (p Packet) echoType() uint8 {
	switch {
	case p.Flow.Is4() && p.Answer:
		return uint8(ipv4.ICMPTypeEchoReply)
	case p.Flow.Is4():
		return uint8(ipv4.ICMPTypeEcho)
	case p.Answer:
		return uint8(ipv6.ICMPTypeEchoReply)
	}
	return uint8(ipv6.ICMPTypeEchoRequest)
}

// ipv4Header is that of RFC 791 section 3.1.
func (p Packet) ipv4Header() []byte {
	const dontFragment = 0x40
	header := []byte{0x45, 0, 0, 0, 0, 0, dontFragment, 0, TTL, p.Flow.ProtocolNumber(), 0, 0}
	header = append(header, p.addresses()...)
	binary.BigEndian.PutUint16(header[2:], uint16(p.Size))
	binary.BigEndian.PutUint16(header[10:], checksum(header))
	return header
}

// ipv6Header is that of RFC 8200 section 3.
func (p Packet) ipv6Header() []byte {
	header := []byte{0x60, 0, 0, 0, 0, 0, p.Flow.ProtocolNumber(), TTL}
	binary.BigEndian.PutUint16(header[4:], uint16(p.Size-IPv6Len))
	return append(header, p.addresses()...)
}

func (p Packet) addresses() []byte {
	return append(p.Flow.Source.Addr().AsSlice(), p.Flow.Destination.Addr().AsSlice()...)
}

func (p Packet) transport() []byte {
	segment := make([]byte, p.Size-p.Flow.HeaderLen())
	copy(segment[transportLen-tokenLen:], p.Token.bytes())
	switch p.Flow.Protocol {
	case ICMP:
		segment[0] = p.echoType()
		binary.BigEndian.PutUint16(segment[4:], p.Flow.Source.Port())
		binary.BigEndian.PutUint16(segment[2:], p.transportChecksum(segment))
	case UDP:
		p.putPorts(segment)
		binary.BigEndian.PutUint16(segment[4:], uint16(len(segment)))
		binary.BigEndian.PutUint16(segment[6:], p.transportChecksum(segment))
	case TCP:
		p.putPorts(segment)
		p.putHandshake(segment)
		binary.BigEndian.PutUint16(segment[16:], p.transportChecksum(segment))
	}
	return segment
}

func (p Packet) putPorts(segment []byte) {
	binary.BigEndian.PutUint16(segment, p.Flow.Source.Port())
	binary.BigEndian.PutUint16(segment[2:], p.Flow.Destination.Port())
}

func (p Packet) putHandshake(segment []byte) {
	const window = 64240
	binary.BigEndian.PutUint32(segment[4:], p.Sequence)
	segment[12] = transportLen / 4 << 4
	segment[13] = FlagSYN
	if p.Answer {
		binary.BigEndian.PutUint32(segment[4:], p.AnswerSequence())
		binary.BigEndian.PutUint32(segment[8:], p.Acknowledgment())
		segment[13] |= flagACK
	}
	binary.BigEndian.PutUint16(segment[14:], window)
	// An MSS of 1440, two fillers, and the head of the timestamps (RFC 7323 section 3.2).
	copy(segment[20:], []byte{2, 4, 0x05, 0xa0, 1, 1, 8, 10})
}

func (p Packet) transportChecksum(segment []byte) uint16 {
	if p.Flow.ProtocolNumber() == unix.IPPROTO_ICMP {
		return checksum(segment)
	}
	pseudoHeader := append(p.addresses(), 0, p.Flow.ProtocolNumber())
	pseudoHeader = binary.BigEndian.AppendUint16(pseudoHeader, uint16(len(segment)))
	sum := checksum(append(pseudoHeader, segment...))
	if sum == 0 && p.Flow.Protocol == UDP {
		return 0xffff // Zero means that there is none (RFC 768).
	}
	return sum
}

// checksum is that of RFC 1071.
func checksum(b []byte) uint16 {
	var sum uint32
	for i, octet := range b {
		sum += uint32(octet) << (8 * (1 - i%2))
	}
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return ^uint16(sum)
}
