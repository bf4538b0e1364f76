package packet

import (
	"bytes"
	"net/netip"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/lsp-ping/lsp-ping/evpn"
)

func examples() (packets []Packet) {
	for _, ends := range [][2]string{
		{"203.0.113.11:40000", "203.0.113.82:40000"}, {"[2001:db8:a::11]:40000", "[2001:db8:a:1::82]:40000"},
	} {
		for _, protocol := range []Protocol{ICMP, TCP, UDP} {
			flow := Flow{protocol, netip.MustParseAddrPort(ends[0]), netip.MustParseAddrPort(ends[1])}
			packets = append(packets,
				Packet{Flow: flow, Size: MinSize(flow), Token: NewToken()},
				Packet{Flow: flow, Size: 1401, Token: NewToken(), Answer: true})
		}
	}
	return packets
}

var ethernet = Ethernet{Destination: evpn.MAC{2, 0, 0, 0, 0, 2}, Source: evpn.MAC{2, 0, 0, 0, 0, 1}}

func TestFramesAreWhatAnotherParserExpects(t *testing.T) {
	type summed interface {
		SetNetworkLayerForChecksum(gopacket.NetworkLayer) error
	}
	for _, p := range examples() {
		frame := p.Frame(ethernet)
		decoded := gopacket.NewPacket(frame, layers.LayerTypeEthernet, gopacket.Default)
		for _, layer := range decoded.Layers() {
			if transport, ok := layer.(summed); ok {
				_ = transport.SetNetworkLayerForChecksum(decoded.NetworkLayer()) // verifying fails without it
			}
		}
		err, mismatches := decoded.VerifyChecksums()
		if err != nil || len(mismatches) > 0 || decoded.ErrorLayer() != nil || len(frame) != EthernetLen+p.Size {
			t.Errorf("%s: %v, %v in\n%s", p.Flow, err, mismatches, decoded)
		}
		network := frame[EthernetLen:]
		if got := ParseHeaders(frame, network, network[p.Flow.HeaderLen():]); got.Flow != p.Flow || got.Ethernet != ethernet {
			t.Errorf("%s is read as %+v", p.Flow, got)
		}
	}
}

func TestOnlyThePacketItselfHasItsSignature(t *testing.T) {
	matches := func(p Packet, frame []byte) bool {
		for _, field := range p.Signature() {
			if !bytes.HasPrefix(frame[EthernetLen+field.Offset:], field.Value) {
				return false
			}
		}
		return true
	}
	for _, p := range examples() {
		other := p
		other.Token = NewToken()
		if !matches(p, p.Frame(ethernet)) || matches(p, other.Frame(ethernet)) {
			t.Errorf("the signature of %s does not tell it from another trace's", p.Flow)
		}
	}
}

func TestATokenThatTenantsMightSendIsRefused(t *testing.T) {
	p := examples()[0]
	for _, p.Token = range []Token{0, 0x4141414141414141, 0x6162636465666768} {
		if p.Check() == nil {
			t.Errorf("%#x is taken", p.Token)
		}
	}
}

func FuzzParseHeaders(f *testing.F) {
	for _, p := range examples() {
		frame := p.Frame(ethernet)
		f.Add(frame[:EthernetLen], frame[EthernetLen:], frame[EthernetLen+p.Flow.HeaderLen():])
	}
	f.Fuzz(func(t *testing.T, link, network, transport []byte) {
		flow := ParseHeaders(link, network, transport).Flow
		if flow.Source.Addr().BitLen() != flow.Destination.Addr().BitLen() {
			t.Errorf("two families in %s", flow)
		}
	})
}
