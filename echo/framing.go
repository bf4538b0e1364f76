package echo

import (
	"encoding/binary"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// A Framing is a UDP tunnel's kind of header. Each has a VNI in the same place.
type Framing uint8

// The framings.
const (
	FramingVXLAN  Framing = iota
	FramingGeneve         // RFC 8926, sent with Ethernet inside and no options
	FramingGPE            // VXLAN-GPE, sent with IP inside: Linux delivers no Ethernet from it
)

// The assigned UDP ports of the other framings.
const (
	GenevePort = 6081
	GPEPort    = 4790
)

const (
	etherTypeBridged = 0x6558

	geneveVersionMask = 0xc0
	geneveOptionsMask = 0x3f

	gpeHasProtocol = 0x04 << 24
	gpeIPv4        = 1
	gpeIPv6        = 2
)

// gpeEtherTypes is indexed by VXLAN-GPE's Next Protocol.
var gpeEtherTypes = [256]uint16{gpeIPv4: EtherTypeIPv4, gpeIPv6: EtherTypeIPv6, 3: etherTypeBridged}

// String returns "vxlan", "geneve" or "gpe".
func (f Framing) String() string { return nameOf([]string{"vxlan", "geneve", "gpe"}, "framing-", f) }

// firstWord returns the start of a header for d.
func (f Framing) firstWord(d *Datagram) uint32 {
	switch {
	case f == FramingGeneve:
		return etherTypeBridged
	case f == FramingGPE && d.isIPv4():
		return vxlanValidVNI | gpeHasProtocol | gpeIPv4
	case f == FramingGPE:
		return vxlanValidVNI | gpeHasProtocol | gpeIPv6
	}
	return vxlanValidVNI
}

// ParseTunnel is [ParseVXLAN] for any framing. It tells them by their headers, since each may use any port.
func ParseTunnel(b []byte, sums Checksums) (VXLAN, Datagram, error) {
	if len(b) < VXLANHeaderLen {
		return VXLAN{}, Datagram{}, errTruncated
	}
	word := binary.BigEndian.Uint32(b)
	v := VXLAN{VNI: evpn.VNI(binary.BigEndian.Uint32(b[4:]) >> 8)}
	const gpeFlags = vxlanValidVNI | gpeHasProtocol
	switch protocol := uint16(word); {
	case b[0]&geneveVersionMask == 0 && isGeneveProtocol(protocol):
		v.Framing = FramingGeneve
		end := VXLANHeaderLen + 4*int(b[0]&geneveOptionsMask)
		if end > len(b) {
			return VXLAN{}, Datagram{}, errTruncated
		}
		return v.parsePayload(protocol, b[end:], sums)
	case word&gpeFlags == gpeFlags:
		v.Framing = FramingGPE
		return v.parsePayload(gpeEtherTypes[b[3]], b[VXLANHeaderLen:], sums)
	}
	return ParseVXLAN(b, sums)
}

func isGeneveProtocol(etherType uint16) bool {
	return etherType == etherTypeBridged || etherType == EtherTypeIPv4 || etherType == EtherTypeIPv6
}
