package echo

import (
	"cmp"
	"encoding/binary"
	"math"
	"net/netip"
)

const (
	maxExtensionHeaders = 4

	errTruncated malformed = "the frame ends before its headers or lengths say"
	errIPHeader  malformed = "the IP header's lengths or options are impossible"
	errUDPLength malformed = "the UDP length does not fit the IP packet"
)

// ParseIP reads an IPv4 or IPv6 packet that holds a UDP datagram. The payload
// points into b; octets beyond the packet, such as Ethernet padding, are ignored.
//
// The error is [ErrNotUDP], [ErrFragment] or [ErrChecksum], or matches
// [ErrMalformed]. If the UDP header was reached, as in a first fragment or a
// capture cut short, the Datagram comes with the error and has the payload that is there.
func ParseIP(b []byte, sums Checksums) (Datagram, error) {
	var (
		d   Datagram
		udp []byte
		err error
	)
	switch {
	case len(b) == 0:
		err = errTruncated
	case b[0]>>4 == 4:
		udp, err = d.parseIPv4(b, sums)
	case b[0]>>4 == 6:
		udp, err = d.parseIPv6(b)
	default:
		err = ErrNotUDP
	}
	if len(udp) < udpHeaderLen {
		return Datagram{}, cmp.Or(err, error(errTruncated))
	}
	d.Src = netip.AddrPortFrom(d.Src.Addr(), binary.BigEndian.Uint16(udp))
	d.Dst = netip.AddrPortFrom(d.Dst.Addr(), binary.BigEndian.Uint16(udp[2:]))
	d.Payload = udp[udpHeaderLen:]
	length := int(binary.BigEndian.Uint16(udp[4:]))
	switch {
	case err != nil:
		return d, err
	case length < udpHeaderLen || length > len(udp):
		return d, errUDPLength
	}
	d.Payload = udp[udpHeaderLen:length]
	if !sums.acceptUDP(&d, udp[:length]) {
		return d, ErrChecksum
	}
	return d, nil
}

// parseIPv4 returns what there is of the UDP datagram, even with an error.
func (d *Datagram) parseIPv4(b []byte, sums Checksums) (udp []byte, err error) {
	headerLen := 4 * int(b[0]&0x0f)
	if len(b) < max(headerLen, ipv4HeaderLen) {
		return nil, errTruncated
	}
	total, fragment := int(binary.BigEndian.Uint16(b[2:])), binary.BigEndian.Uint16(b[6:])
	switch {
	case headerLen < ipv4HeaderLen || total < headerLen:
		return nil, errIPHeader
	case b[9] != protocolUDP:
		return nil, ErrNotUDP
	case fragment&ipv4OffsetMask != 0:
		return nil, ErrFragment
	}
	d.TOS, d.TTL, d.DontFragment = b[1], b[8], fragment&ipv4DontFragment != 0
	d.Src, d.Dst = netip.AddrPortFrom(addrFrom(b[12:16]), 0), netip.AddrPortFrom(addrFrom(b[16:20]), 0)
	switch {
	case !d.parseIPv4Options(b[ipv4HeaderLen:headerLen]):
		err = errIPHeader
	case sums != IgnoreChecksums && fold(sum(b[:headerLen])) != math.MaxUint16:
		err = ErrChecksum
	case fragment&ipv4MoreFragments != 0:
		err = ErrFragment
	case total > len(b):
		err = errTruncated
	}
	return b[headerLen:min(total, len(b))], err
}

func (d *Datagram) parseIPv4Options(b []byte) (ok bool) {
	const endOfList, noOperation = 0, 1
	for len(b) > 0 && b[0] != endOfList {
		if b[0] == noOperation {
			b = b[1:]
			continue
		}
		if len(b) < 2 || b[1] < 2 || int(b[1]) > len(b) {
			return false
		}
		d.RouterAlert = d.RouterAlert || b[0] == ipv4OptionRouterAlert
		b = b[b[1]:]
	}
	return true
}

// parseIPv6 returns what there is of the UDP datagram, even with an error.
func (d *Datagram) parseIPv6(b []byte) (udp []byte, err error) {
	if len(b) < ipv6HeaderLen {
		return nil, errTruncated
	}
	word, total := binary.BigEndian.Uint32(b), ipv6HeaderLen+int(binary.BigEndian.Uint16(b[4:]))
	d.TOS, d.FlowLabel, d.TTL = uint8(word>>20), word&maxFlowLabel, b[7]
	d.Src, d.Dst = netip.AddrPortFrom(addrFrom(b[8:24]), 0), netip.AddrPortFrom(addrFrom(b[24:40]), 0)
	if total > len(b) {
		err = errTruncated
	}
	next, b := b[6], b[ipv6HeaderLen:min(total, len(b))]
	for count := 0; next != protocolUDP; count++ {
		if count == maxExtensionHeaders || next != protocolHopByHop && next != protocolDestination && next != protocolFragment {
			return nil, ErrNotUDP
		}
		if len(b) < 8 || next != protocolFragment && len(b) < 8+8*int(b[1]) {
			return nil, errTruncated
		}
		size := 8 + 8*int(b[1])
		switch {
		case next == protocolFragment && binary.BigEndian.Uint16(b[2:])>>3 != 0:
			return nil, ErrFragment
		case next == protocolFragment:
			size, err = 8, ErrFragment
		case next == protocolHopByHop && !d.parseHopByHop(b[2:size]):
			return nil, errIPHeader
		}
		next, b = b[0], b[size:]
	}
	return b, err
}

func (d *Datagram) parseHopByHop(b []byte) (ok bool) {
	const pad1 = 0
	for len(b) > 0 {
		if b[0] == pad1 {
			b = b[1:]
			continue
		}
		if len(b) < 2 || 2+int(b[1]) > len(b) {
			return false
		}
		d.RouterAlert = d.RouterAlert || b[0] == ipv6OptionRouterAlert
		b = b[2+int(b[1]):]
	}
	return true
}
