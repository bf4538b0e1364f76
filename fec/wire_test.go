package fec_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"net/netip"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
)

var (
	addr   = netip.MustParseAddr
	prefix = netip.MustParsePrefix

	rd  = evpn.RD{0, 1, 192, 0, 2, 1, 0, 10}
	esi = evpn.ESI{0x00, 0x11, 0x22, 0x33, 0x44, 0x55, 0x66, 0x77, 0x88, 0x99}
	mac = evpn.MAC{2, 0, 0, 0, 0xaa, 1}

	byValue = cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{}, fec.NodeID{})
)

const (
	rdHex  = "0001c0000201000a "
	esiHex = "00112233445566778899 "
	v6Hex  = "20010db80000000000000000000000" // lacks the last octet

	rdText  = " rd=192.0.2.1:10"
	esiText = " esi=00:11:22:33:44:55:66:77:88:99"
)

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

var forms = []struct {
	value      fec.FEC
	wire, text string
}{
	{fec.LDP(prefix("192.0.2.1/32")), "c0000201 20", "ldp-ipv4 prefix=192.0.2.1/32"},
	{fec.LDP(prefix("2001:db8::1/128")), v6Hex + "01 80", "ldp-ipv6 prefix=2001:db8::1/128"},
	{fec.BGP(prefix("0.0.0.0/0")), "00000000 00", "bgp-ipv4 prefix=0.0.0.0/0"},
	{fec.BGP(prefix("2001:db8::/32")), v6Hex + "00 20", "bgp-ipv6 prefix=2001:db8::/32"},
	{fec.Generic(prefix("192.0.2.0/24")), "c0000200 18", "generic-ipv4 prefix=192.0.2.0/24"},
	{fec.Generic(prefix("2001:db8::/64")), v6Hex + "00 40", "generic-ipv6 prefix=2001:db8::/64"},
	{fec.VPN(rd, prefix("203.0.113.0/24")), rdHex + "cb007100 18", "vpn-ipv4" + rdText + " prefix=203.0.113.0/24"},
	{fec.VPN(rd, prefix("2001:db8::/48")), rdHex + v6Hex + "00 30", "vpn-ipv6" + rdText + " prefix=2001:db8::/48"},
	{fec.SR(prefix("192.0.2.1/32"), fec.ProtocolISIS), "c0000201 20 02 0000", "sr-ipv4 prefix=192.0.2.1/32 protocol=isis"},
	{fec.SR(prefix("2001:db8::1/128"), 9), v6Hex + "01 80 09 0000", "sr-ipv6 prefix=2001:db8::1/128 protocol=9"},
	{fec.FEC{Type: fec.TypeNil, Label: 16001}, "03e81000", "nil label=16001"},
	{
		fec.FEC{Type: fec.TypeRSVPv4, IP: addr("192.0.2.2"), RSVP: fec.RSVP{TunnelID: 7, ExtendedTunnelID: addr("192.0.2.9"), Sender: addr("192.0.2.1"), LSPID: 3}},
		"c0000202 0000 0007 c0000209 c0000201 0000 0003",
		"rsvp-ipv4 endpoint=192.0.2.2 tunnel-id=7 extended-tunnel-id=192.0.2.9 sender=192.0.2.1 lsp-id=3",
	},
	{
		fec.FEC{Type: fec.TypeRSVPv6, IP: addr("2001:db8::2"), RSVP: fec.RSVP{TunnelID: 7, Sender: addr("2001:db8::1"), LSPID: 3}},
		v6Hex + "02 0000 0007" + strings.Repeat("00", 16) + v6Hex + "01 0000 0003",
		"rsvp-ipv6 endpoint=2001:db8::2 tunnel-id=7 sender=2001:db8::1 lsp-id=3",
	},
	{
		fec.FEC{Type: fec.TypeL2VPN, RD: rd, Pseudowire: fec.Pseudowire{SenderVE: 1, ReceiverVE: 2, Type: 5}},
		rdHex + "0001 0002 0005", "l2vpn" + rdText + " sender-ve=1 receiver-ve=2 pw-type=5",
	},
	{
		fec.FEC{Type: fec.TypePW128Old, Pseudowire: fec.Pseudowire{Remote: addr("192.0.2.2"), ID: 100, Type: 5}},
		"c0000202 00000064 0005", "pw128-old remote=192.0.2.2 pw-id=100 pw-type=5",
	},
	{
		fec.FEC{Type: fec.TypePW128v4, Pseudowire: fec.Pseudowire{Sender: addr("192.0.2.1"), Remote: addr("192.0.2.2"), ID: 100, Type: 5}},
		"c0000201 c0000202 00000064 0005", "pw128-ipv4 sender=192.0.2.1 remote=192.0.2.2 pw-id=100 pw-type=5",
	},
	{
		fec.FEC{Type: fec.TypePW128v6, Pseudowire: fec.Pseudowire{Sender: addr("2001:db8::1"), Remote: addr("2001:db8::2"), ID: 100, Type: 5}},
		v6Hex + "01" + v6Hex + "02 00000064 0005", "pw128-ipv6 sender=2001:db8::1 remote=2001:db8::2 pw-id=100 pw-type=5",
	},
	{
		fec.FEC{Type: fec.TypePW129v4, Pseudowire: fec.Pseudowire{
			Sender: addr("192.0.2.1"), Remote: addr("192.0.2.2"), Type: 5, AGI: fec.Identifier{Type: 1, Value: []byte{0xaa}},
			SAII: fec.Identifier{Type: 2, Value: []byte{0xbb, 0xcc}}, TAII: fec.Identifier{Type: 3, Value: []byte{0xdd}},
		}},
		"c0000201 c0000202 0005 0101aa 0202bbcc 0301dd", "pw129-ipv4 sender=192.0.2.1 remote=192.0.2.2 agi=1:aa saii=2:bbcc taii=3:dd pw-type=5",
	},
	{
		fec.FEC{Type: fec.TypePW129v6, Pseudowire: fec.Pseudowire{Sender: addr("2001:db8::1"), Remote: addr("2001:db8::2"), Type: 5}},
		v6Hex + "01" + v6Hex + "02 0005 0000 0000 0000", "pw129-ipv6 sender=2001:db8::1 remote=2001:db8::2 agi=0: saii=0: taii=0: pw-type=5",
	},
	{
		fec.FEC{Type: fec.TypeAdjacency, Protocol: fec.ProtocolOSPF, Adjacency: fec.Adjacency{
			Type: fec.AdjacencyIPv4, Local: addr("198.51.100.1"), Remote: addr("198.51.100.2"),
			Advertising: fec.RouterID([4]byte{192, 0, 2, 1}), Receiving: fec.RouterID([4]byte{192, 0, 2, 2}),
		}},
		"04 01 0000 c6336401 c6336402 c0000201 c0000202",
		"sr-adjacency type=4 protocol=ospf local=198.51.100.1 remote=198.51.100.2 advertising=192.0.2.1 receiving=192.0.2.2",
	},
	{
		fec.FEC{Type: fec.TypeAdjacency, Protocol: fec.ProtocolISIS, Adjacency: fec.Adjacency{
			Type: fec.AdjacencyIPv6, Local: addr("2001:db8::1"), Remote: addr("2001:db8::2"),
			Advertising: fec.SystemID([6]byte{5: 1}), Receiving: fec.SystemID([6]byte{5: 2}),
		}},
		"06 02 0000" + v6Hex + "01" + v6Hex + "02 000000000001 000000000002",
		"sr-adjacency type=6 protocol=isis local=2001:db8::1 remote=2001:db8::2 advertising=0000.0000.0001 receiving=0000.0000.0002",
	},
	{
		fec.FEC{Type: fec.TypeAdjacency, Adjacency: fec.Adjacency{Type: fec.AdjacencyParallel}},
		"01 00 0000" + strings.Repeat("00", 16), "sr-adjacency type=1 protocol=any",
	},
	{
		fec.FEC{Type: fec.TypeEVPNMAC, RD: rd, Tag: 100, ESI: esi, MAC: mac},
		rdHex + "00000064" + esiHex + "0030 02000000aa01 0000", "evpn-mac" + rdText + " tag=100" + esiText + " mac=02:00:00:00:aa:01",
	},
	{
		fec.FEC{Type: fec.TypeEVPNMAC, RD: rd, ESI: esi, MAC: mac, IP: addr("2001:db8::7")},
		rdHex + "00000000" + esiHex + "0030 02000000aa01 0080" + v6Hex + "07",
		"evpn-mac" + rdText + " tag=0" + esiText + " mac=02:00:00:00:aa:01 ip=2001:db8::7",
	},
	{
		fec.FEC{Type: fec.TypeEVPNMulticast, RD: rd, IP: addr("2001:db8::1")},
		rdHex + "00000000 80" + v6Hex + "01", "evpn-imet" + rdText + " tag=0 originator=2001:db8::1",
	},
	{
		fec.FEC{Type: fec.TypeEVPNAD, RD: rd, Tag: evpn.MaxTag, ESI: esi},
		rdHex + "ffffffff" + esiHex + "0000", "evpn-ad" + rdText + " tag=4294967295" + esiText,
	},
	{
		fec.FEC{Type: fec.TypeEVPNPrefix, RD: rd, ESI: esi, Prefix: prefix("2001:db8::/64"), Gateway: addr("2001:db8::1")},
		rdHex + "00000000" + esiHex + "0040" + v6Hex + "00" + v6Hex + "01",
		"evpn-prefix" + rdText + " tag=0" + esiText + " prefix=2001:db8::/64 gateway=2001:db8::1",
	},
	{fec.FEC{Type: fec.TypeEVI, EVI: fec.EVI{ID: 300, IsLabel: true}}, "0000012c", "evi label=300"},
	{fec.FEC{Type: fec.TypeEVI, EVI: fec.EVI{ID: 1<<40 + 999}}, "0100000003e7", "evi id=1099511628775"},
	{fec.FEC{Type: 31744, Raw: []byte{1, 2, 3}}, "010203", "type-31744 value=010203"},
}

func TestForms(t *testing.T) {
	for _, form := range forms {
		t.Run(form.text, func(t *testing.T) {
			if got, err := form.value.AppendValue(nil); err != nil || !bytes.Equal(got, unhex(form.wire)) {
				t.Errorf("encoded as %x, %v; want %s", got, err, form.wire)
			}
			got := fec.FEC{Tag: 1, Raw: []byte("left over")}
			if err := got.Decode(form.value.Type, unhex(form.wire)); err != nil {
				t.Fatal(err)
			}
			if diff := cmp.Diff(form.value, got, byValue, cmpopts.EquateEmpty()); diff != "" {
				t.Errorf("decoded (-want +got):\n%s", diff)
			}
			if got.String() != form.text {
				t.Errorf("text is %q", got)
			}
			for _, other := range forms {
				if got.Matches(other.value) != (other.text == form.text) {
					t.Errorf("Matches(%s) = %t", other.text, got.Matches(other.value))
				}
			}
		})
	}
}

func TestLengthsThatPeersDisagreeOn(t *testing.T) {
	for _, c := range []struct {
		wire string
		want fec.FEC
	}{
		{rdHex + "00000001" + esiHex, fec.FEC{Type: fec.TypeEVPNAD, RD: rd, Tag: 1, ESI: esi}},
		{rdHex + "00000000 20 c0000201 000000", fec.FEC{Type: fec.TypeEVPNMulticast, RD: rd, IP: addr("192.0.2.1")}},
		{"c0000201 20 01", fec.SR(prefix("192.0.2.1/32"), fec.ProtocolOSPF)},
	} {
		var got fec.FEC
		if err := got.Decode(c.want.Type, unhex(c.wire)); err != nil || !cmp.Equal(got, c.want, byValue) {
			t.Errorf("%s decodes to %v, %v; want %v", c.wire, got, err, c.want)
		}
	}
}

func TestHostBitsAreSentOnlyUnderAWildLength(t *testing.T) {
	f := fec.LDP(prefix("192.0.2.7/24"))
	for wild, want := range map[fec.Fields]string{0: "192.0.2.0/24", fec.FieldPrefixLen: "192.0.2.7/24"} {
		f.Wild = wild
		wire, _ := f.AppendValue(nil)
		var got fec.FEC
		if err := got.Decode(f.Type, wire); err != nil || got.Prefix != prefix(want) {
			t.Errorf("with wild %q the prefix arrives as %s, %v; want %s", wild, got.Prefix, err, want)
		}
	}
}

func TestMalformed(t *testing.T) {
	for _, c := range []struct {
		fecType     fec.Type
		wire, cause string
	}{
		{fec.TypeLDPv4, "c0000201", "length does not fit"},
		{fec.TypeLDPv4, "c0000201 20 000000", "length does not fit"},
		{fec.TypeLDPv4, "c0000201 21", "prefix length"},
		{fec.TypeVPNv6, rdHex + v6Hex + "00 81", "prefix length"},
		{fec.TypeEVPNMAC, rdHex + "00000000" + esiHex + "0028 02000000aa01 0000", "MAC length"},
		{fec.TypeEVPNMAC, rdHex + "00000000" + esiHex + "0030 02000000aa01 0018 c00002", "IP length"},
		{fec.TypeEVPNMAC, rdHex + "00000000" + esiHex + "0030 02000000aa01 0080 c0000201", "IP length"},
		{fec.TypeEVPNMAC, rdHex + "00000000" + esiHex + "0030 02000000aa01 0000 c0000201", "length does not fit"},
		{fec.TypeEVPNMulticast, rdHex + "00000000 00", "IP length"},
		{fec.TypeEVPNAD, rdHex + "00000000" + esiHex + "00", "length does not fit"},
		{fec.TypeEVPNPrefix, rdHex + "00000000" + esiHex + "0021 cb007100 00000000", "prefix length"},
		{fec.TypeAdjacency, "02 00 0000" + strings.Repeat("00", 16), "adjacency type"},
		{fec.TypeAdjacency, "04 02 0000" + strings.Repeat("00", 16), "length does not fit"},
		{fec.TypePW129v4, "c0000201 c0000202 0005 01ffaa", "length does not fit"},
		{fec.TypeEVI, "00100000", "20 bits"},
		{fec.TypeEVI, "0000000001", "length does not fit"},
		{fec.TypeNil, "", "length does not fit"},
	} {
		err := new(fec.FEC).Decode(c.fecType, unhex(c.wire))
		if !errors.Is(err, fec.ErrMalformed) || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%s %s: got %v, want an error about %q", c.fecType, c.wire, err, c.cause)
		}
	}
}

func TestValuesWithoutAWireForm(t *testing.T) {
	for _, f := range []fec.FEC{
		{Type: fec.TypeLDPv4},
		{Type: fec.TypeLDPv4, Prefix: prefix("2001:db8::/32")},
		{Type: fec.TypeEVPNPrefix, Prefix: prefix("192.0.2.0/24"), Gateway: addr("2001:db8::1")},
		{Type: fec.TypeEVPNMulticast},
		{Type: fec.TypeRSVPv4, IP: addr("192.0.2.1"), RSVP: fec.RSVP{Sender: addr("2001:db8::1")}},
		{Type: fec.TypeNil, Label: evpn.MaxLabel + 1},
		{Type: fec.TypeEVI, EVI: fec.EVI{ID: 1 << 20, IsLabel: true}},
		{Type: fec.TypeEVI, EVI: fec.EVI{ID: fec.MaxEVI + 1}},
		{Type: fec.TypeAdjacency, Adjacency: fec.Adjacency{Type: 2}},
		{Type: fec.TypeAdjacency, Adjacency: fec.Adjacency{Type: fec.AdjacencyIPv6, Local: addr("192.0.2.1")}},
		{Type: fec.TypePW129v4, Pseudowire: fec.Pseudowire{AGI: fec.Identifier{Value: make([]byte, 256)}}},
	} {
		if got, err := f.AppendValue([]byte("kept")); err == nil || string(got) != "kept" {
			t.Errorf("%v encodes to %q, %v", f, got, err)
		}
	}
}

func TestCloneOutlivesThePacket(t *testing.T) {
	for _, form := range forms {
		wire := unhex(form.wire)
		var f fec.FEC
		if err := f.Decode(form.value.Type, wire); err != nil {
			t.Fatal(err)
		}
		f = f.Clone()
		if clear(wire); f.String() != form.text {
			t.Errorf("%s became %s", form.text, f)
		}
	}
}

func TestNothingAllocates(t *testing.T) {
	buf := make([]byte, 0, 256)
	for _, form := range forms {
		wire := unhex(form.wire)
		allocs := testing.AllocsPerRun(10, func() {
			var f fec.FEC
			_ = f.Decode(form.value.Type, wire[1:])
			_ = f.Decode(form.value.Type, wire)
			_, _ = f.AppendValue(buf)
			_, _ = f.AppendText(buf)
			_ = f.Matches(form.value) && f.Indexable()
		})
		if allocs != 0 {
			t.Errorf("%s: %v allocations", form.text, allocs)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, form := range forms {
		f.Add(uint32(form.value.Type), unhex(form.wire))
	}
	f.Fuzz(func(t *testing.T, fecType uint32, wire []byte) {
		var first, second fec.FEC
		if first.Decode(fec.Type(fecType), wire) != nil {
			return
		}
		again, err := first.AppendValue(nil)
		if err != nil {
			t.Fatalf("%v: %v", first, err)
		}
		first.Prefix = first.Prefix.Masked()
		if err := second.Decode(first.Type, again); err != nil || !first.Matches(second) || first.String() != second.String() {
			t.Fatalf("%v came back as %v, %v", first, second, err)
		}
	})
}
