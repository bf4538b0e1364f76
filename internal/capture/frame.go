package capture

import (
	"encoding/binary"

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
func stripLink(link linkType, b []byte) (etherType uint16, payload []byte, supported bool) {
	switch link {
	case linkEthernet:
		return typeEthernet, b, true
	case linkRaw, linkIPv4, linkIPv6:
		return echo.EtherTypeIPv4, b, true
	case linkNull, linkLoop:
		return echo.EtherTypeIPv4, b[min(len(b), loopbackLen):], true
	case linkCooked:
		etherType, payload = stripCooked(b, cookedLen-2, cookedLen)
	case linkCookedV2:
		etherType, payload = stripCooked(b, 0, cookedV2Len)
	case linkPPP, linkPPPHDLC:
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
		r.VLAN, etherType, b = header.VLAN, header.Type, payload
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
	r.Src, r.Dst, r.TTL, r.TOS = d.Src, d.Dst, d.TTL, d.TOS
	r.RouterAlert, r.FlowLabel = d.RouterAlert, d.FlowLabel
	// Any port may carry VXLAN; an echo message never has its flag set.
	if message, found := r.walkVXLAN(d.Payload); found {
		return message, true
	}
	if d.Src.Port() != echo.Port && d.Dst.Port() != echo.Port {
		return nil, false
	}
	r.note(err)
	return d.Payload, true
}

// walkVXLAN leaves r as it was unless b holds an echo message. It enters one tunnel only.
func (r *Record) walkVXLAN(b []byte) (message []byte, found bool) {
	header, _, _ := echo.ParseVXLAN(b, echo.IgnoreChecksums)
	if r.VXLAN != nil || header == (echo.VXLAN{}) {
		return nil, false
	}
	inner := Record{Packet: r.Packet, Time: r.Time, VXLAN: &Tunnel{
		Path: r.Path, VNI: header.VNI, SrcMAC: header.Src, DstMAC: header.Dst,
	}}
	if message, found = inner.walk(typeEthernet, b[echo.VXLANHeaderLen:]); found {
		*r = inner
	}
	return message, found
}

// guess finds the message in pasted octets, which may start at any header.
func guess(b []byte) (r Record, message []byte, found bool) {
	for _, link := range []linkType{linkEthernet, linkRaw, linkCooked, linkCookedV2, linkPPP} {
		etherType, payload, _ := stripLink(link, b)
		r = Record{}
		if message, found = r.walk(etherType, payload); found {
			return r, message, true
		}
	}
	r = Record{}
	if message, found = r.walkVXLAN(b); found {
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
