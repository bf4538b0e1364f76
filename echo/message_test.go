package echo_test

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
)

var (
	addr     = netip.MustParseAddr
	addrPort = netip.MustParseAddrPort
	prefix   = netip.MustParsePrefix

	codes = echo.DefaultCodePoints()

	rd  = evpn.RD{0, 1, 192, 0, 2, 1, 0, 10}
	esi = evpn.ESI{0x00, 0x11, 0x22, 0x33, 0x44, 0x55, 0x66, 0x77, 0x88, 0x99}
	mac = evpn.MAC{2, 0, 0, 0, 0xaa, 1}
	ldp = []fec.FEC{fec.LDP(prefix("192.0.2.1/32"))}

	request = echo.Header{
		Flags: echo.FlagValidate, Type: echo.Request, ReplyMode: echo.ReplyUDP, Handle: 0x01020304, Sequence: 1,
		Sent: echo.NewTimestamp(time.Date(2026, 1, 1, 0, 0, 0, 5e8, time.UTC)),
	}
	reply = request.ReplyHeader(echo.CodeEgress, 1, request.Sent+1)

	byValue = cmp.Options{cmpopts.EquateComparable(netip.Addr{}, netip.AddrPort{}, netip.Prefix{}, fec.NodeID{}), cmpopts.EquateEmpty()}
)

const (
	requestHex = "00010001 01020000 01020304 00000001 ed003780 80000000 00000000 00000000 "
	replyHex   = "00010001 02020301 01020304 00000001 ed003780 80000000 ed003780 80000001 "
	ldpHex     = "0001000c 00010005 c0000201 20000000 "
	v6Hex      = "20010db80000000000000000000000" // lacks the last octet
)

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		panic(err)
	}
	return b
}

func encode(t testing.TB, m *echo.Message) []byte {
	t.Helper()
	b, err := codes.Append(nil, m)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func decode(t testing.TB, b []byte) *echo.Message {
	t.Helper()
	var m echo.Message
	if err := codes.Decode(b, &m); err != nil {
		t.Fatalf("%x: %v", b, err)
	}
	return &m
}

func asking(fecs ...fec.FEC) echo.Message { return echo.Message{Header: request, FECs: fecs} }

var messages = []struct {
	name  string
	value echo.Message
	wire  string
}{
	{
		"LDP above VPN", asking(ldp[0], fec.VPN(rd, prefix("203.0.113.0/24"))),
		requestHex + "00010020 00010005 c0000201 20000000 0006000d 0001c000 0201000a cb007100 18000000",
	},
	{
		"MAC/IP", asking(fec.FEC{Type: fec.TypeEVPNMAC, RD: rd, Tag: 100, ESI: esi, MAC: mac, IP: addr("198.51.100.7")}),
		requestHex + "00010028 002a0024 0001c000 0201000a 00000064 00112233 44556677 88990030 02000000 aa010020 c6336407",
	},
	{
		"inclusive multicast", asking(fec.FEC{Type: fec.TypeEVPNMulticast, RD: rd, Tag: 100, IP: addr("192.0.2.1")}),
		requestHex + "00010018 002b0011 0001c000 0201000a 00000064 20c00002 01000000",
	},
	{
		"Ethernet A-D", asking(fec.FEC{Type: fec.TypeEVPNAD, RD: rd, Tag: evpn.MaxTag, ESI: esi}),
		requestHex + "0001001c 002c0018 0001c000 0201000a ffffffff 00112233 44556677 88990000",
	},
	{
		"IP prefix", asking(fec.FEC{Type: fec.TypeEVPNPrefix, RD: rd, Prefix: prefix("203.0.113.0/24")}),
		requestHex + "00010024 002d0020 0001c000 0201000a 00000000 00000000 00000000 00000018 cb007100 00000000",
	},
	{
		"extensions",
		echo.Message{Header: request, Scope: echo.ScopeData, DiagnosisRoom: 12, FECs: []fec.FEC{
			{Type: fec.TypeEVI, EVI: fec.EVI{ID: 999}},
			{Type: fec.TypeVPNv4, Prefix: prefix("203.0.113.7/0"), Wild: fec.FieldRD | fec.FieldPrefixLen},
		}},
		requestHex + `00010020 7bfc0006 00000000 03e70000 0006000d 00000000 00000000 cb007107 00000000
			fbfc0008 00060000 a0000000 fbfd0004 02000000 fbfe000c 00000000 00000000 00000000`,
	},
	{
		"one Wild Card TLV for two FECs",
		asking(fec.FEC{Type: fec.TypeSRv4, Prefix: prefix("192.0.2.1/32"), Wild: fec.FieldProtocol},
			fec.FEC{Type: fec.TypeSRv4, Prefix: prefix("192.0.2.2/32"), Wild: fec.FieldProtocol}),
		requestHex + "00010018 00220008 c0000201 20000000 00220008 c0000202 20000000 fbfc0008 00220000 20000000",
	},
	{
		"options",
		echo.Message{
			Header: request, FECs: []fec.FEC{{Type: fec.TypeNil}}, Egress: addr("192.0.2.2"), Vendor: 32473, HasReplyTOS: true,
			Responder: echo.Responder{Address: addr("2001:db8::2"), Node: true}, Jitter: time.Second,
			Pad: echo.Pad{Size: 3, Action: echo.PadCopy, Fill: []byte{7, 8}},
		},
		requestHex + `80030004 c0000202 00010008 00100004 00000000 00050004 00007ed9 000a0004 00000000
			000b0014 00040010` + v6Hex + "02 000c0004 000003e8 00030003 02070800",
	},
	{
		"unaligned pad", echo.Message{Header: request, FECs: ldp, Pad: echo.Pad{Size: 1, Action: echo.PadDrop, Unaligned: true}},
		requestHex + ldpHex + "00030001 01",
	},
	{
		"optional unknowns",
		echo.Message{
			Header: request, FECs: []fec.FEC{{Type: 40000, Raw: []byte{9}}, ldp[0]},
			Unknown: []echo.TLV{{Type: 40001, Value: []byte{1, 2, 3, 4, 5}}, {Type: 64508, Value: unhex("002a0000 80000000")}},
		},
		requestHex + "00010014 9c400001 09000000 00010005 c0000201 20000000 9c410005 01020304 05000000 fbfc0008 002a0000 80000000",
	},
	{
		"DDMAP to all routers",
		echo.Message{Header: request, FECs: ldp, Downstreams: []echo.Downstream{{
			MTU: 1500, Flags: echo.DownstreamInterfaceStack, Address: echo.AllRouters(false), HasMultipath: true,
			Multipath: echo.Multipath{Type: echo.MultipathAddressMask, Data: unhex("7f000000 c0000001")},
		}}},
		requestHex + ldpHex + "00140020 05dc0202 e0000002 00000000 00000010 0001000c 08000800 7f000000 c0000001",
	},
	{
		"a request for a copy",
		echo.Message{Header: request, FECs: ldp, ReturnPath: echo.ReturnPath{
			Present: true, Copy: echo.CopyWanted, VNI: 10, Address: addr("192.0.2.1"),
		}},
		requestHex + ldpHex + "fbff000c 00010000 00000a00 c0000201",
	},
	{
		"a copy sent, and requests dropped",
		echo.Message{Header: reply, ReturnPath: echo.ReturnPath{
			Present: true, Copy: echo.CopySent, VNI: 10, Port: 4789, TTL: 1, Dropped: true,
		}},
		replyHex + "fbff0008 020212b5 00000a01",
	},
	{
		"over the limit", echo.Message{Header: reply, ReturnPath: echo.ReturnPath{Present: true, OverLimit: true}},
		replyHex + "fbff0008 01000000 00000000",
	},
	{
		"subjects of the second finding",
		echo.Message{Header: reply, DiagnosisRoom: 44, Diagnosis: echo.Diagnosis{
			Findings: []echo.Finding{{Code: []byte("a")}, {Code: []byte("b"), Subjects: []byte{7}}},
		}},
		replyHex + `fbfe002c 00010008 00000000 00000000 00020005 00010000 61000000
			00020005 00010000 62000000 00050001 07000000`,
	},
	{
		"a page of a lookup",
		echo.Message{Header: reply, Lookup: echo.Lookup{
			Present: true, Offset: 11, Total: 300, Digest: 0xaabbccdd, More: true, Rows: []byte{1, 2, 3},
		}},
		replyHex + "7bfd0013 01000000 0000000b 0000012c aabbccdd 01020300",
	},
	{"bare reply", echo.Message{Header: reply}, replyHex},
	{
		"DDMAPs of a transit node",
		echo.Message{Header: reply, Downstreams: []echo.Downstream{
			{
				MTU: 1500, Address: addr("198.51.100.2"), Interface: addr("198.51.100.2"), ReturnCode: echo.CodeFECChange, ReturnSubcode: 1,
				Labels:  []echo.DownstreamLabel{{Label: 100, TC: 1, Protocol: echo.ProtocolLDP}, {Label: 3, Protocol: echo.ProtocolBGP}},
				Changes: []echo.FECChange{{Operation: echo.FECPop}, {Operation: echo.FECPush, Peer: addr("192.0.2.9"), FEC: ldp[0]}},
			},
			{MTU: 9000, Address: addr("2001:db8::2"), Index: 7, HasMultipath: true, Unknown: []echo.TLV{{Type: 40000, Value: []byte{1}}}},
		}},
		replyHex + `0014003c 05dc0100 c6336402 c6336402 0f01002c 00020008 00064203 00003102 00030004 02000000
			00030014 01010c00 c0000209 00010005 c0000201 20000000
			0014002c 23280400` + v6Hex + "02 00000007 00000010 00010004 00000000 9c400001 01000000",
	},
	{
		"DSMAP",
		echo.Message{Header: reply, Downstreams: []echo.Downstream{{
			Legacy: true, MTU: 1500, Address: addr("198.51.100.2"), Interface: addr("198.51.100.2"), DepthLimit: 2, HasMultipath: true,
			Multipath: echo.Multipath{Type: echo.MultipathRanges, Data: unhex("7f000001 7f000003")},
			Labels:    []echo.DownstreamLabel{{Label: 100, Protocol: echo.ProtocolLDP}},
		}}},
		replyHex + "0002001c 05dc0100 c6336402 c6336402 04020008 7f000001 7f000003 00064103",
	},
	{
		"interface and errored TLVs",
		echo.Message{
			Header: reply, Errored: []echo.TLV{{Type: 15, Value: []byte{0, 0, 0, 9}}},
			Interface: echo.InterfaceStack{
				Address: addr("2001:db8::1"), Interface: addr("2001:db8::2"), Labels: []echo.LabelEntry{{Label: 100, Bottom: true, TTL: 1}},
			},
		},
		replyHex + "00070028 03000000" + v6Hex + "01" + v6Hex + "02 00064101 00090008 000f0004 00000009",
	},
	{
		"diagnosis",
		echo.Message{Header: reply, DiagnosisRoom: 112, Diagnosis: echo.Diagnosis{
			Planes: echo.PlaneData, Flags: echo.DiagnosisBGPStale, Held: 300 * time.Microsecond, MatchCount: 2,
			Findings: []echo.Finding{{Code: []byte("ab"), Message: []byte("cde"), Next: []byte("f")}},
			Matches: []echo.Match{{
				FEC: ldp[0], LabelKind: echo.LabelKindMPLS, Label: 16, Label2: 17, NextHop: addr("192.0.2.2"),
				RouterMAC: mac, Own: true, Stale: true, Device: []byte("lo"),
			}},
			Reports: []echo.Report{{
				Prefix: prefix("203.0.113.0/24"), RD: rd, HasRD: true, Reporter: addr("198.51.100.1"), ASN: 65001,
				Reason: 7, Registry: echo.RegistryEVPN, Time: time.Unix(0x69000000, 0),
			}},
		}},
		replyHex + `fbfe0070 00010008 0204012c 00000002 0002000a 00020003 61626364 65660000
			00030026 03020402 00000010 00000011 02000000 aa010000 00010005 c0000201 20000000 c0000202 6c6f0000
			00040024 02010007 c6336401 0000fde9 00000000 69000000 04180000 cb007100 0001c000 0201000a`,
	},
}

func TestMessages(t *testing.T) {
	var reused echo.Message
	for _, c := range messages {
		t.Run(c.name, func(t *testing.T) {
			dirty := bytes.Repeat([]byte{0xee}, 512)[:1]
			got, err := codes.Append(dirty, &c.value)
			if err != nil || !bytes.Equal(got[1:], unhex(c.wire)) {
				t.Errorf("encoded as\n%x, %v; want\n%x", got[1:], err, unhex(c.wire))
			}
			// Whatever the Message held before must leave no trace.
			for _, before := range messages {
				_ = codes.Decode(unhex(before.wire), &reused)
				if err := codes.Decode(unhex(c.wire), &reused); err != nil {
					t.Fatal(err)
				}
				if diff := cmp.Diff(c.value, reused, byValue); diff != "" {
					t.Fatalf("decoded after %q (-want +got):\n%s", before.name, diff)
				}
			}
		})
	}
}

func TestOtherCodePoints(t *testing.T) {
	other := echo.CodePoints{WildCard: 64511, Scope: 64508, EVI: 31741, Diagnosis: 64509}
	want := asking(fec.FEC{Type: fec.TypeEVI}, fec.FEC{Type: fec.TypeEVPNAD, Wild: fec.FieldRD}, fec.FEC{Type: 31740})
	want.Scope, want.DiagnosisRoom = echo.ScopeControl, 40
	wire, err := other.Append(nil, &want)
	if err != nil {
		t.Fatal(err)
	}
	var got echo.Message
	if err := other.Decode(wire, &got); err != nil {
		t.Fatal(err)
	}
	want.NotUnderstood = []echo.TLV{{Type: echo.TLVTargetFECStack, Value: unhex("7bfc0000")}}
	if diff := cmp.Diff(want, got, byValue); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestValidateCodePoints(t *testing.T) {
	if err := codes.Validate(); err != nil {
		t.Error(err)
	}
	for cause, change := range map[string]func(*echo.CodePoints){
		"Wild Card TLV cannot have type 0": func(c *echo.CodePoints) { c.WildCard = 0 },
		"that is the Pad TLV":              func(c *echo.CodePoints) { c.Scope = 3 },
		"both have type 64508":             func(c *echo.CodePoints) { c.Diagnosis = c.WildCard },
		"that is the evpn-mac FEC":         func(c *echo.CodePoints) { c.EVI = 42 },
		"EVI sub-TLV cannot have type 0":   func(c *echo.CodePoints) { c.EVI = 0 },
	} {
		c := codes
		change(&c)
		if err := c.Validate(); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%+v: got %v, want %q", c, err, cause)
		}
	}
}

func TestMessagesWithoutAWireForm(t *testing.T) {
	hop := func(d echo.Downstream) echo.Message {
		d.Address = addr("192.0.2.1")
		return echo.Message{Downstreams: []echo.Downstream{d}}
	}
	for cause, m := range map[string]echo.Message{
		"different wildcards": asking(fec.FEC{Type: fec.TypeEVPNAD, Wild: fec.FieldRD}, fec.FEC{Type: fec.TypeEVPNAD}),
		"neither given":       asking(fec.FEC{Type: fec.TypeLDPv4}),
		"exceeds 16 bits":     asking(fec.FEC{Type: fec.TypeEVI + 1}),
		"too many":            asking(make([]fec.FEC, echo.MaxFECs+1)...),
		"UDP datagram":        {Unknown: []echo.TLV{{Value: make([]byte, 1<<16)}}},
		"negative":            {Pad: echo.Pad{Size: -1}},
		"router's family":     hop(echo.Downstream{Interface: addr("2001:db8::1")}),
		"20 bits":             hop(echo.Downstream{Labels: []echo.DownstreamLabel{{Label: 1 << 20}}}),
		"no FEC to push":      hop(echo.Downstream{Changes: []echo.FECChange{{Operation: echo.FECPush}}}),
	} {
		got, err := codes.Append([]byte("kept"), &m)
		if err == nil || !strings.Contains(err.Error(), cause) || string(got) != "kept" {
			t.Errorf("got %q, %v; want an error about %q", got, err, cause)
		}
	}
}

func TestUnalignedPadGivesEveryLength(t *testing.T) {
	for size := 1; size < 10; size++ {
		m := echo.Message{Header: request, FECs: ldp, Pad: echo.Pad{Size: size, Action: echo.PadCopy, Unaligned: true}}
		wire := encode(t, &m)
		if want := len(unhex(requestHex+ldpHex)) + 4 + size; len(wire) != want {
			t.Errorf("a pad of %d gives %d octets, want %d", size, len(wire), want)
		}
		if again := encode(t, decode(t, wire)); !bytes.Equal(again, wire) {
			t.Errorf("%x is copied as %x", wire, again)
		}
	}
}

func TestSuccess(t *testing.T) {
	for i := range 256 {
		if got := echo.ReturnCode(i).Success(); got != (i == 3 || i == 36 || i == 37 || i == 38) {
			t.Errorf("code %d: Success() = %t", i, got)
		}
	}
}

func TestTimestampRoundTrip(t *testing.T) {
	for _, want := range []time.Time{
		{}, time.Unix(0, 1), time.Date(2026, 1, 1, 0, 0, 0, 999999999, time.UTC),
		time.Date(2036, 2, 7, 6, 28, 17, 123456789, time.UTC), // NTP's seconds have wrapped
	} {
		if got := echo.NewTimestamp(want).Time(); !got.Equal(want) {
			t.Errorf("%v came back as %v", want, got)
		}
	}
}

func TestScopeText(t *testing.T) {
	for in, want := range map[string]string{"both": "both", "  Control  ": "control", "DATA": "data", "kernel": "", "": ""} {
		var s echo.Scope
		err := s.UnmarshalText([]byte(in))
		if text, _ := s.MarshalText(); (err != nil) != (want == "") || err == nil && (string(text) != want || s.Planes().String() != want) {
			t.Errorf("%q gives %s, %v; want %q", in, text, err, want)
		}
	}
}
