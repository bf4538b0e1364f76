package oracle_test

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

const (
	tenantPort = 9
	sourcePort = 40000
)

// A packet is a tenant's UDP datagram, ARP request or neighbour solicitation.
type packet struct {
	forward.Packet
	// tap receives it: a tenant's port, or an uplink if it comes in a VNI.
	tap    string
	tapMAC evpn.MAC
	vni    evpn.VNI
	vtep   netip.Addr
	// router is the device whose MAC it is sent to, if it is routed.
	router string
}

func (p *pe) randomPacket(random *rand.Rand) packet {
	from := pick(random, hosts...)
	to := pick(random, hosts...)
	for to == from {
		to = pick(random, hosts...)
	}
	switch random.IntN(8) {
	case 0:
		to = from.gateway()
	case 1:
		to.number += 20 // a host that nobody has heard of
	}
	ipv6 := random.IntN(3) == 0
	sent := packet{tap: from.port, Packet: forward.Packet{
		SourceMAC: from.mac(), DestinationMAC: to.mac(), Tag: p.tagOf(from), TagProtocol: uint16(layers.EthernetTypeDot1Q),
		Source: forward.HostPrefix(from.address(ipv6)), Destination: forward.HostPrefix(to.address(ipv6)),
		Protocol: forward.ProtocolUDP, SourcePort: sourcePort, DestinationPort: tenantPort,
		Size: pick(random, 100, 100, 100, 1400, 1500),
	}}
	if from.port == "" {
		sent.tap = pick(random, "up1", "up2")
		sent.vni = evpn.VNI(from.vni)
		sent.vtep = netip.MustParseAddr(bridgedVTEP)
	}
	switch {
	case from.vni == l3vni:
		sent.SourceMAC = otherRouterMAC
		sent.router = p.svi(l3vni)
	case to.vni == from.vni && random.IntN(2) == 0:
		sent.solicit()
	case to.vni != from.vni || to == from.gateway():
		sent.router = p.gateway(from.vni)
	}
	return sent
}

func (p *packet) solicit() {
	p.Solicits = true
	p.Size = 0
	p.Protocol = 0
	p.SourcePort = 0
	p.DestinationPort = 0
	p.DestinationMAC = forward.Broadcast
	if target := p.Destination.Addr(); target.Is6() {
		b := target.As16()
		p.DestinationMAC = evpn.MAC{0x33, 0x33, 0xff, b[13], b[14], b[15]}
	}
}

// address fills in the MACs that the sender would have learned.
func (p *packet) address(state *netlinkfib.State) {
	p.tapMAC = state.LinkByName(p.tap).MAC
	if router := state.LinkByName(p.router); router != nil {
		p.DestinationMAC = router.MAC
	}
}

func (p *packet) String() string {
	return fmt.Sprintf("on %s, VNI %d, tag %d: %s > %s, %s > %s, size %d, solicits %t",
		p.tap, p.vni, p.Tag, p.SourceMAC, p.DestinationMAC, p.Source.Addr(), p.Destination.Addr(), p.Size, p.Solicits)
}

// frame returns what the tap receives. A datagram's payload begins with the token.
func (p *packet) frame(token []byte) ([]byte, error) {
	var stack []gopacket.SerializableLayer
	if p.vni != 0 {
		ip := ipv4Header(p.vtep, netip.MustParseAddr(ownVTEP))
		stack = append(stack,
			&layers.Ethernet{SrcMAC: spineMAC[:], DstMAC: p.tapMAC[:], EthernetType: layers.EthernetTypeIPv4},
			ip, udpHeader(ip, vxlanPort), &layers.VXLAN{ValidIDFlag: true, VNI: uint32(p.vni)})
	}
	etherType, content := p.content(token)
	ethernet := &layers.Ethernet{SrcMAC: p.SourceMAC[:], DstMAC: p.DestinationMAC[:], EthernetType: etherType}
	stack = append(stack, ethernet)
	if p.Tag != 0 {
		ethernet.EthernetType = layers.EthernetTypeDot1Q
		stack = append(stack, &layers.Dot1Q{VLANIdentifier: p.Tag, Type: etherType})
	}
	buffer := gopacket.NewSerializeBuffer()
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	err := gopacket.SerializeLayers(buffer, options, append(stack, content...)...)
	return buffer.Bytes(), err
}

func (p *packet) content(token []byte) (layers.EthernetType, []gopacket.SerializableLayer) {
	source := p.Source.Addr()
	destination := p.Destination.Addr()
	payload := func(headers int) gopacket.Payload { return append(token, make([]byte, p.Size-headers-len(token))...) }
	switch {
	case p.Solicits && source.Is4():
		return layers.EthernetTypeARP, []gopacket.SerializableLayer{&layers.ARP{
			AddrType: layers.LinkTypeEthernet, Protocol: layers.EthernetTypeIPv4, Operation: layers.ARPRequest,
			SourceHwAddress: p.SourceMAC[:], SourceProtAddress: source.AsSlice(),
			DstHwAddress: make([]byte, 6), DstProtAddress: destination.AsSlice(),
		}}
	case p.Solicits:
		return layers.EthernetTypeIPv6, p.neighborSolicitation()
	case source.Is4():
		ip := ipv4Header(source, destination)
		return layers.EthernetTypeIPv4, []gopacket.SerializableLayer{ip, udpHeader(ip, tenantPort), payload(20 + 8)}
	}
	ip := &layers.IPv6{
		Version: 6, HopLimit: 64, NextHeader: layers.IPProtocolUDP, SrcIP: source.AsSlice(), DstIP: destination.AsSlice(),
	}
	return layers.EthernetTypeIPv6, []gopacket.SerializableLayer{ip, udpHeader(ip, tenantPort), payload(40 + 8)}
}

func (p *packet) neighborSolicitation() []gopacket.SerializableLayer {
	target := p.Destination.Addr().AsSlice()
	group := net.ParseIP("ff02::1:ff00:0")
	copy(group[13:], target[13:])
	ip := &layers.IPv6{
		Version: 6, HopLimit: 255, NextHeader: layers.IPProtocolICMPv6, SrcIP: p.Source.Addr().AsSlice(), DstIP: group,
	}
	icmp := &layers.ICMPv6{TypeCode: layers.CreateICMPv6TypeCode(layers.ICMPv6TypeNeighborSolicitation, 0)}
	_ = icmp.SetNetworkLayerForChecksum(ip) // It fails only for a layer that is not IP.
	return []gopacket.SerializableLayer{ip, icmp, &layers.ICMPv6NeighborSolicitation{
		TargetAddress: target,
		Options:       layers.ICMPv6Options{{Type: layers.ICMPv6OptSourceAddress, Data: p.SourceMAC[:]}},
	}}
}

func ipv4Header(source, destination netip.Addr) *layers.IPv4 {
	return &layers.IPv4{
		Version: 4, TTL: 64, Flags: layers.IPv4DontFragment, Protocol: layers.IPProtocolUDP,
		SrcIP: source.AsSlice(), DstIP: destination.AsSlice(),
	}
}

func udpHeader(ip gopacket.NetworkLayer, port layers.UDPPort) *layers.UDP {
	udp := &layers.UDP{SrcPort: sourcePort, DstPort: port}
	_ = udp.SetNetworkLayerForChecksum(ip) // It fails only for a layer that is not IP.
	return udp
}
