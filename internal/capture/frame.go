package capture

import (
	"encoding/binary"

	"github.com/gopacket/gopacket/layers"

	"github.com/lsp-ping/lsp-ping/echo"
)

// Stand-ins for an EtherType where the link layer gives none.
const (
	typeOther    = 0
	typeEthernet = 0x6558 // transparent bridging: an Ethernet header follows
)

const (
	etherTypeMPLSMulticast = 0x8848
	etherTypeVLAN          = 0x8100
	etherTypeQinQ          = 0x88a8

	cookedLen   = 16
	cookedV2Len = 20
	loopbackLen = 4
	udpLen      = 8
	macsLen     = 12
)

var pppProtocols = map[uint16]uint16{
	0x0021: echo.EtherTypeIPv4,
	0x0057: echo.EtherTypeIPv6,
	0x0281: echo.EtherTypeMPLS,
	0x0283: etherTypeMPLSMulticast,
}

// stripLink removes the link layer's header. A frame too short for it has typeOther.
func stripLink(link layers.LinkType, b []byte) (etherType uint16, payload []byte, supported bool) {
	switch link {
	case layers.LinkTypeEthernet:
		return typeEthernet, b, true
	case layers.LinkTypeRaw, layers.LinkTypeIPv4, layers.LinkTypeIPv6:
		return echo.EtherTypeIPv4, b, true
	case layers.LinkTypeNull, layers.LinkTypeLoop:
		return echo.EtherTypeIPv4, b[min(len(b), loopbackLen):], true
	case layers.LinkTypeLinuxSLL:
		etherType, payload = stripCooked(b, cookedLen-2, cookedLen)
	case layers.LinkTypeLinuxSLL2:
		etherType, payload = stripCooked(b, 0, cookedV2Len)
	case layers.LinkTypePPP, layers.LinkTypePPP_HDLC:
		etherType, payload = stripPPP(b)
	default:
		return typeOther, nil, false
	}
	return etherType, payload, true
}

func stripCooked(b []byte, typeAt, headerLen int) (uint16, []byte) {
	if len(b) < headerLen {
		return typeOther, nil
	}
	etherType := binary.BigEndian.Uint16(b[typeAt:])
	if etherType == etherTypeVLAN || etherType == etherTypeQinQ {
		// With addresses in front, the tags are those of an Ethernet header.
		return typeEthernet, append(binary.BigEndian.AppendUint16(make([]byte, macsLen), etherType), b[headerLen:]...)
	}
	return etherType, b[headerLen:]
}

func stripPPP(b []byte) (uint16, []byte) {
	if len(b) >= 2 && b[0] == 0xff && b[1] == 0x03 { // HDLC address and control
		b = b[2:]
	}
	switch {
	case len(b) < 2:
		return typeOther, nil
	case b[0]&1 != 0: // a compressed protocol field (RFC 1661 §6.5)
		return pppProtocols[uint16(b[0])], b[1:]
	}
	return pppProtocols[binary.BigEndian.Uint16(b)], b[2:]
}

// walk descends through the headers to an echo message, noting them in r. The
// two IP EtherTypes are alike to it, as the packet tells its version.
func (r *Record) walk(etherType uint16, b []byte) (message []byte, found bool) {
	if etherType == typeEthernet {
		header, payload, err := echo.ParseEthernet(b)
		if err != nil {
			return nil, false
		}
		r.VLAN = header.VLAN
		etherType, b = header.Type, payload
	}
	var (
		d   echo.Datagram
		err error
	)
	switch etherType {
	case echo.EtherTypeIPv4, echo.EtherTypeIPv6:
		d, err = echo.ParseIP(b, echo.AllowPartialChecksums)
	case echo.EtherTypeMPLS, etherTypeMPLSMulticast:
		var stack []echo.LabelEntry
		stack, d, err = echo.ParseMPLS(b, new([echo.MaxLabels]echo.LabelEntry), echo.AllowPartialChecksums)
		r.Labels = labels(stack)
	default:
		return nil, false
	}
	return r.walkUDP(&d, err)
}

// walkUDP takes a datagram and what was wrong with it.
func (r *Record) walkUDP(d *echo.Datagram, flaw error) (message []byte, found bool) {
	r.Path = Path{
		VLAN: r.VLAN, Labels: r.Labels, Src: d.Src, Dst: d.Dst,
		TTL: d.TTL, TOS: d.TOS, FlowLabel: d.FlowLabel, RouterAlert: d.RouterAlert,
	}
	// Any port may carry a tunnel.
	if message, found := r.walkTunnel(d.Payload); found {
		return message, true
	}
	if d.Src.Port() != echo.Port && d.Dst.Port() != echo.Port {
		return nil, false
	}
	r.note(flaw)
	return d.Payload, true
}

// walkTunnel leaves r as it was unless b holds an echo message. It enters one tunnel only.
func (r *Record) walkTunnel(b []byte) (message []byte, found bool) {
	header, d, err := echo.ParseTunnel(b, echo.AllowPartialChecksums)
	if r.VXLAN != nil || header == (echo.VXLAN{}) {
		return nil, false
	}
	inner := Record{Packet: r.Packet, Time: r.Time, VXLAN: &Tunnel{
		Path: r.Path, VNI: header.VNI, SrcMAC: header.Src, DstMAC: header.Dst,
	}}
	if header.Framing == echo.FramingVXLAN { // which may also carry tags and labels
		message, found = inner.walk(typeEthernet, b[echo.VXLANHeaderLen:])
	} else {
		inner.VXLAN.Framing = header.Framing.String()
		message, found = inner.walkUDP(&d, err)
	}
	if found {
		*r = inner
	}
	return message, found
}

// guess finds the message in pasted octets, which may start at any header.
func guess(b []byte) (r Record, message []byte, found bool) {
	for _, link := range []layers.LinkType{
		layers.LinkTypeEthernet, layers.LinkTypeRaw, layers.LinkTypeLinuxSLL, layers.LinkTypeLinuxSLL2,
		layers.LinkTypePPP,
	} {
		etherType, payload, _ := stripLink(link, b)
		r = Record{}
		if message, found = r.walk(etherType, payload); found {
			return r, message, true
		}
	}
	r = Record{}
	if message, found = r.walkTunnel(b); found {
		return r, message, true
	}
	if message, found = r.walk(echo.EtherTypeMPLS, b); found {
		return r, message, true
	}
	if len(b) > udpLen && (binary.BigEndian.Uint16(b) == echo.Port || binary.BigEndian.Uint16(b[2:]) == echo.Port) {
		b = b[udpLen:]
	}
	return Record{}, b, resemblesMessage(b)
}

func resemblesMessage(b []byte) bool {
	header, err := echo.DecodeHeader(b)
	return err == nil && header.Type != 0
}
