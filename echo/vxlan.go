package echo

import (
	"encoding/binary"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// The EtherTypes of the frames that carry echo messages.
const (
	EtherTypeIPv4 uint16 = 0x0800
	EtherTypeIPv6 uint16 = 0x86dd
	EtherTypeMPLS uint16 = 0x8847
)

const (
	// VXLANPort is the assigned UDP port of VXLAN.
	VXLANPort = 4789
	// VXLANHeaderLen is the size of the VXLAN header, without the inner Ethernet header.
	VXLANHeaderLen = 8
	// EthernetHeaderLen is the size of an untagged Ethernet header.
	EthernetHeaderLen = 14

	etherTypeVLAN = 0x8100
	etherTypeQinQ = 0x88a8
	vlanTagLen    = 4
	maxVLANTags   = 2
	vlanIDMask    = 0x0fff

	vxlanValidVNI = 0x08 << 24

	errNoVNI     malformed = "the VXLAN header lacks the flag for a valid VNI"
	errEtherType malformed = "the EtherType is not that of the IP packet"
	errVNIRange  invalid   = "a VNI exceeds 24 bits"
)

// ProbeMAC is the inner destination of a request in VXLAN. It is a link-local
// group address, which a bridge never forwards to a tenant. Do not change it.
var ProbeMAC = evpn.MAC{0x01, 0x80, 0xc2, 0x00, 0x00, 0x0e}

// ProbeSourceMAC is the inner source of an echo message in VXLAN. It is no device's and no
// tenant's, so no bridge takes it for a move, and no VXLAN device for a loop.
var ProbeSourceMAC = evpn.MAC{0x02, 0x00, 0x5e, 0x00, 0x0d, 0xaf}

// Ethernet is an Ethernet II header.
type Ethernet struct {
	Dst, Src evpn.MAC
	VLAN     uint16 // of the outer tag; 0 is untagged
	Type     uint16 // of the payload
}

// ParseEthernet reads an Ethernet header with up to two VLAN tags, and returns what follows it.
func ParseEthernet(b []byte) (Ethernet, []byte, error) {
	if len(b) < EthernetHeaderLen {
		return Ethernet{}, nil, errTruncated
	}
	e := Ethernet{Dst: evpn.MAC(b), Src: evpn.MAC(b[6:]), Type: binary.BigEndian.Uint16(b[12:])}
	b = b[EthernetHeaderLen:]
	for tag := 0; tag < maxVLANTags && (e.Type == etherTypeVLAN || e.Type == etherTypeQinQ); tag++ {
		if len(b) < vlanTagLen {
			return Ethernet{}, nil, errTruncated
		}
		if tag == 0 {
			e.VLAN = binary.BigEndian.Uint16(b) & vlanIDMask
		}
		e.Type, b = binary.BigEndian.Uint16(b[2:]), b[vlanTagLen:]
	}
	return e, b, nil
}

// AppendEthernet appends the header e.
func AppendEthernet(b []byte, e Ethernet) []byte {
	b = append(append(b, e.Dst[:]...), e.Src[:]...)
	if e.VLAN != 0 {
		b = binary.BigEndian.AppendUint32(b, etherTypeVLAN<<16|uint32(e.VLAN&vlanIDMask))
	}
	return binary.BigEndian.AppendUint16(b, e.Type)
}

// VXLAN is a VXLAN header (RFC 7348 §5) with the addresses of the frame inside.
type VXLAN struct {
	// Framing selects another header with the same content.
	Framing Framing
	VNI     evpn.VNI
	// Dst and Src are the inner MAC addresses. A zero Dst is sent as [ProbeMAC].
	Dst, Src evpn.MAC
	// Reserved is set by parsing if a reserved bit is set. Linux drops such a
	// packet, unless the device has an extension that uses the bit.
	Reserved bool
}

// ParseVXLAN reads the payload of a VXLAN datagram: the header, the inner
// Ethernet header, and the datagram inside. With [ErrNotUDP] the VXLAN is still filled in.
func ParseVXLAN(b []byte, sums Checksums) (VXLAN, Datagram, error) {
	if len(b) < VXLANHeaderLen {
		return VXLAN{}, Datagram{}, errTruncated
	}
	flags, id := binary.BigEndian.Uint32(b), binary.BigEndian.Uint32(b[4:])
	if flags&vxlanValidVNI == 0 {
		return VXLAN{}, Datagram{}, errNoVNI
	}
	v := VXLAN{VNI: evpn.VNI(id >> 8), Reserved: flags != vxlanValidVNI || uint8(id) != 0}
	return v.parsePayload(etherTypeBridged, b[VXLANHeaderLen:], sums)
}

// parsePayload reads what follows a tunnel's header, and completes v.
func (v VXLAN) parsePayload(etherType uint16, b []byte, sums Checksums) (VXLAN, Datagram, error) {
	if etherType == etherTypeBridged {
		e, rest, err := ParseEthernet(b)
		if err != nil {
			return VXLAN{}, Datagram{}, err
		}
		v.Dst, v.Src = e.Dst, e.Src
		etherType = e.Type
		b = rest
	}
	if etherType != EtherTypeIPv4 && etherType != EtherTypeIPv6 {
		return v, Datagram{}, ErrNotUDP
	}
	d, err := ParseIP(b, sums)
	if err == nil && d.EtherType() != etherType {
		return v, Datagram{}, errEtherType
	}
	return v, d, err
}

// AppendVXLAN appends the payload of a tunnel's datagram that carries d. On an
// error it returns b as it was.
func AppendVXLAN(b []byte, v VXLAN, d *Datagram) ([]byte, error) {
	if v.VNI > evpn.MaxVNI {
		return b, errVNIRange
	}
	if v.Dst == (evpn.MAC{}) {
		v.Dst = ProbeMAC
	}
	out := binary.BigEndian.AppendUint32(b, v.Framing.firstWord(d))
	out = binary.BigEndian.AppendUint32(out, uint32(v.VNI)<<8)
	if v.Framing != FramingGPE {
		out = AppendEthernet(out, Ethernet{Dst: v.Dst, Src: v.Src, Type: d.EtherType()})
	}
	out, err := AppendIP(out, d)
	if err != nil {
		return b, err
	}
	return out, nil
}
