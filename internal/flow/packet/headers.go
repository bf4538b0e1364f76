package packet

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// A Complaint is what an ICMP error says.
type Complaint string

// The complaints.
const (
	TooBig      Complaint = "too-big"
	Expired     Complaint = "expired"
	Unreachable Complaint = "unreachable"
)

// Headers are the outermost headers of a packet. What was cut off stays zero.
type Headers struct {
	Ethernet Ethernet `json:"ethernet,omitzero"`
	Flow     Flow     `json:"flow,omitzero"`
	TTL      uint8    `json:"ttl,omitempty"`
	// VNI has a meaning only if the packet is known to be VXLAN.
	VNI       evpn.VNI  `json:"vni,omitempty"`
	Complaint Complaint `json:"complaint,omitempty"`
	// MTU comes with TooBig.
	MTU uint32 `json:"mtu,omitempty"`
}

// ParseHeaders reads the beginnings of three layers, as a trace event has them.
func ParseHeaders(link, network, transport []byte) Headers {
	h := Headers{Ethernet: parseEthernet(link)}
	var addresses []byte
	var protocol uint8
	switch {
	case len(network) >= IPv4Len && network[0]>>4 == 4:
		h.TTL = network[8]
		protocol = network[9]
		addresses = network[12:IPv4Len]
	case len(network) >= IPv6Len && network[0]>>4 == 6:
		protocol = network[6]
		h.TTL = network[7]
		addresses = network[8:IPv6Len]
	default:
		return h
	}
	sourcePort, destinationPort := h.parseTransport(protocol, transport)
	source, _ := netip.AddrFromSlice(addresses[:len(addresses)/2])
	destination, _ := netip.AddrFromSlice(addresses[len(addresses)/2:])
	h.Flow.Source = netip.AddrPortFrom(source, sourcePort)
	h.Flow.Destination = netip.AddrPortFrom(destination, destinationPort)
	return h
}

func parseEthernet(link []byte) Ethernet {
	if len(link) < EthernetLen {
		return Ethernet{}
	}
	header := Ethernet{Destination: evpn.MAC(link[:6]), Source: evpn.MAC(link[6:12])}
	if len(link) >= EthernetLen+TagLen && binary.BigEndian.Uint16(link[12:]) == unix.ETH_P_8021Q {
		header.VLAN = binary.BigEndian.Uint16(link[14:]) & 0x0fff
	}
	return header
}

func (h *Headers) parseTransport(protocol uint8, transport []byte) (source, destination uint16) {
	if len(transport) < UDPLen {
		return 0, 0
	}
	switch protocol {
	case unix.IPPROTO_ICMP, unix.IPPROTO_ICMPV6:
		h.Flow.Protocol = ICMP
		h.Complaint = complaint(protocol, transport[0], transport[1])
		if h.Complaint == TooBig {
			h.MTU = binary.BigEndian.Uint32(transport[4:])
		}
		identifier := binary.BigEndian.Uint16(transport[4:])
		return identifier, identifier
	case unix.IPPROTO_TCP:
		h.Flow.Protocol = TCP
	case unix.IPPROTO_UDP:
		h.Flow.Protocol = UDP
		if len(transport) >= UDPLen+VXLANLen {
			h.VNI = evpn.VNI(binary.BigEndian.Uint32(transport[UDPLen+4:]) >> 8)
		}
	default:
		return 0, 0
	}
	return binary.BigEndian.Uint16(transport), binary.BigEndian.Uint16(transport[2:])
}

// complaint knows the errors of RFC 792 and RFC 4443.
func complaint(protocol, kind, code uint8) Complaint {
	const fragmentationNeeded = 4
	if protocol == unix.IPPROTO_ICMPV6 {
		return map[ipv6.ICMPType]Complaint{
			ipv6.ICMPTypeDestinationUnreachable: Unreachable,
			ipv6.ICMPTypePacketTooBig:           TooBig,
			ipv6.ICMPTypeTimeExceeded:           Expired,
		}[ipv6.ICMPType(kind)]
	}
	switch ipv4.ICMPType(kind) {
	case ipv4.ICMPTypeTimeExceeded:
		return Expired
	case ipv4.ICMPTypeDestinationUnreachable:
		if code == fragmentationNeeded {
			return TooBig
		}
		return Unreachable
	}
	return ""
}
