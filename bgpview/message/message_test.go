package message

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/lsp-ping/lsp-ping/evpn"
)

var (
	pe1, pe2  = netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")
	byAddress = cmp.Options{cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{}), cmpopts.EquateEmpty()}
)

func unhex(text string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		panic(err)
	}
	return b
}

func framed(messageType byte, body string) []byte {
	b := unhex(body)
	return append(append(be.AppendUint16([]byte(marker), uint16(HeaderSize+len(b))), messageType), b...)
}

// update frames attributes and plain NLRI.
func update(attributes, announced string) []byte {
	return framed(typeUpdate, fmt.Sprintf("0000 %04x %s %s", len(unhex(attributes)), attributes, announced))
}

var wellFormed = []struct {
	name    string
	opts    Options
	message Message
	wire    []byte
}{
	{"keepalive", Options{}, &Keepalive{}, framed(4, "")},
	{"route refresh", Options{}, &RouteRefresh{Family: EVPN}, framed(5, "0019 00 46")},
	{"notification", Options{}, &Notification{Code: 6, Subcode: 2, Data: []byte{1, 'x'}}, framed(3, "06 02 0178")},
	{"bare open", Options{}, &Open{ASN: 65000, HoldTime: 90, RouterID: pe1}, framed(1, "04 fde8 005a c0000201 00")},
	{"open", Options{}, &Open{
		ASN: 4200000000, HoldTime: 9, RouterID: pe1, Families: []Family{EVPN},
		FourOctetAS: true, RouteRefresh: true, ExtendedMessages: true, ExtendedNextHop: []Family{IPv4VPN},
		AddPath:         []AddPath{{Family: EVPN, Receive: true}},
		GracefulRestart: &GracefulRestart{Restarting: true, Time: 120, Families: []RestartFamily{{EVPN, true}}},
		Other:           []Capability{{239, []byte{0x80}}},
	}, framed(1, `04 5ba0 0009 c0000201 2b 0229 0104 00190046 0200 0506 000100800002 0600
		4006 8078 00194680 4104 fa56ea00 4504 00194601 ef0180`)},
	{"open with extended parameters", Options{}, &Open{ASN: 1, RouterID: pe1, Other: []Capability{{200, make([]byte, 255)}}},
		framed(1, "04 0001 0000 c0000201 ff ff 0104 02 0101 c8ff"+strings.Repeat("00", 255))},
	{"IPv4 End-of-RIB", Options{}, EndOfRIB(IPv4Unicast), framed(2, "0000 0000")},
	{"EVPN End-of-RIB", Options{}, EndOfRIB(EVPN), update("800f03 001946", "")},
	{"every attribute", Options{}, &Update{
		Unreach: []NLRI{{Family: IPv4Unicast, Data: unhex("18 c63364")}},
		Reach:   []NLRI{{Family: IPv4Unicast, NextHop: pe1, Data: unhex("18 cb0071")}},
		Attributes: Attributes{
			Origin: OriginIncomplete, ASPath: ASPath{{ASSequence, []uint32{65001}}, {ASSet, []uint32{1, 2}}},
			HasMED: true, LocalPref: 200, HasLocalPref: true, AtomicAggregate: true, Aggregator: &Aggregator{65001, pe2},
			Communities: []Community{NoExport}, OriginatorID: pe2, ClusterList: []netip.Addr{pe1},
			ExtendedCommunities: []ExtendedCommunity{EncapsulationCommunity(TunnelVXLAN)},
			PMSI:                &PMSI{TunnelType: TunnelIngressReplication, Label: 10, TunnelID: pe1.AsSlice()},
			LargeCommunities:    []LargeCommunity{{1, 2, 3}},
			Unknown:             []RawAttribute{{0xe0, 255, make([]byte, 256)}},
		},
	}, framed(2, `0004 18c63364 0179 40010102 400210 0201 0000fde9 0102 00000001 00000002 400304 c0000201
		800404 00000000 400504 000000c8 400600 c00708 0000fde9 c0000202 c00804 ffffff01 800904 c0000202 800a04 c0000201
		c01008 030c000000000008 c01609 0006 00000a c0000201 c0200c 000000010000000200000003 f0ff0100`+
		strings.Repeat("00", 256)+"18cb0071")},
	{"4-octet numbers to an old peer", Options{TwoOctetAS: true}, &Update{
		Reach:      []NLRI{{Family: IPv4Unicast, NextHop: pe1, Data: []byte{0}}},
		Attributes: Attributes{ASPath: ASPath{{ASSequence, []uint32{1, 65536}}}, Aggregator: &Aggregator{65536, pe2}},
	}, update(`40010100 400206 0202 0001 5ba0 400304 c0000201 c00706 5ba0 c0000202
		c0110a 0202 00000001 00010000 c01208 00010000 c0000202`, "00")},
	{"no next hop", Options{}, &Update{Reach: []NLRI{{Family: IPv4Unreachability, Data: []byte{1, 2}}}},
		update("800e07 000151 00 00 0102 40010100 400200", "")},
	{"VPN next hop", Options{AddPath: []Family{IPv4VPN}}, &Update{Reach: []NLRI{{Family: IPv4VPN, NextHop: pe1, AddPath: true}}},
		update("800e11 000180 0c 0000000000000000 c0000201 00 40010100 400200", "")},
	{"two IPv6 next hops for IPv4", Options{}, &Update{Reach: []NLRI{{
		Family: IPv4Unicast, NextHop: netip.MustParseAddr("2001:db8::1"), LinkLocal: netip.MustParseAddr("fe80::1"), Data: []byte{0},
	}}}, update("800e26 000101 20 20010db8000000000000000000000001 fe800000000000000000000000000001 00 00 40010100 400200", "")},
}

func TestBothDirections(t *testing.T) {
	for _, test := range wellFormed {
		t.Run(test.name, func(t *testing.T) {
			wire, err := Append(nil, test.message, test.opts)
			if err != nil || !bytes.Equal(wire, test.wire) {
				t.Errorf("Append: %v\n got %x\nwant %x", err, wire, test.wire)
			}
			got, err := Parse(test.wire, test.opts)
			if diff := cmp.Diff(test.message, got, byAddress); err != nil || diff != "" {
				t.Errorf("Parse: %v\n%s", err, diff)
			}
		})
	}
}

func TestFaultsThatResetTheSession(t *testing.T) {
	for name, test := range map[string]struct {
		wire          []byte
		code, subcode uint8
	}{
		"not BGP":               {[]byte("GET / HTTP/1.1\r\n\r\n\r\n"), 1, 1},
		"short":                 {[]byte(marker), 1, 2},
		"long keepalive":        {framed(4, "00"), 1, 2},
		"above 4096":            {framed(2, strings.Repeat("00", MaxSize)), 1, 2},
		"unknown type":          {framed(9, ""), 1, 3},
		"version 3":             {framed(1, "03 fde8 005a c0000201 00"), 2, 1},
		"parameter length":      {framed(1, "04 fde8 005a c0000201 05 0200"), 2, 0},
		"unknown parameter":     {framed(1, "04 fde8 005a c0000201 02 0100"), 2, 4},
		"short capability":      {framed(1, "04 fde8 005a c0000201 05 0203 410100"), 2, 0},
		"withdrawn length":      {framed(2, "0009 0000"), 3, 1},
		"attribute length":      {framed(2, "0000 0009"), 3, 1},
		"prefix of 33 bits":     {update("", "21 0000000000"), 3, 10},
		"unknown well-known":    {update("406300", "00"), 3, 2},
		"repeated MP_UNREACH":   {update("800f03 001946 800f03 001946", ""), 3, 1},
		"cut MP_REACH":          {update("800e09 0019", "00"), 3, 1},
		"short MP_REACH":        {update("800e04 00194600", ""), 3, 9},
		"transitive MP_UNREACH": {update("c00f03 001946", ""), 3, 9},
		"next hop of 5 octets":  {update("800e0a 001946 05 0000000000 00", ""), 3, 9},
		"damage, and no routes": {update("400102 0000", ""), 3, 1},
		"long refresh marker":   {framed(5, "0019 01 46 00"), 7, 1},
	} {
		_, err := Parse(test.wire, Options{})
		var n *Notification
		if !errors.As(err, &n) || n.Code != test.code || n.Subcode != test.subcode {
			t.Errorf("%s: got %v, want NOTIFICATION %d/%d", name, err, test.code, test.subcode)
		}
	}
}

func TestFaultsThatTheSessionSurvives(t *testing.T) {
	const origin, path, nextHop = "40010100 ", "400200 ", "400304c0000201 "
	const basics = origin + path + nextHop
	for name, test := range map[string]struct {
		attributes string
		external   bool
		want       Action
	}{
		"no ORIGIN":              {path + nextHop, false, WithdrawRoutes},
		"no AS_PATH":             {origin + nextHop, false, WithdrawRoutes},
		"no NEXT_HOP":            {origin + path, false, WithdrawRoutes},
		"ORIGIN 3":               {"40010103" + path + nextHop, false, WithdrawRoutes},
		"optional ORIGIN":        {"c0010100" + path + nextHop, false, WithdrawRoutes},
		"empty segment":          {origin + "4002020200" + nextHop, false, WithdrawRoutes},
		"AS 0":                   {origin + "400206020100000000" + nextHop, false, WithdrawRoutes},
		"short MED":              {basics + "80040100", false, WithdrawRoutes},
		"short LOCAL_PREF":       {basics + "40050100", false, WithdrawRoutes},
		"empty communities":      {basics + "c00800", false, WithdrawRoutes},
		"short ORIGINATOR_ID":    {basics + "80090100", false, WithdrawRoutes},
		"odd CLUSTER_LIST":       {basics + "800a050000000000", false, WithdrawRoutes},
		"odd extended community": {basics + "c0100400000000", false, WithdrawRoutes},
		"odd large community":    {basics + "c0200400000000", false, WithdrawRoutes},
		"short PMSI":             {basics + "c0160100", false, WithdrawRoutes},
		"overrun":                {basics + "c0ff09", false, WithdrawRoutes},
		"stray octet":            {basics + "c0", false, WithdrawRoutes},
		"the worst wins":         {basics + strings.Repeat(origin, 20) + "c00800", false, WithdrawRoutes},
		"long ATOMIC_AGGREGATE":  {basics + "40060100", false, DiscardAttribute},
		"short AGGREGATOR":       {basics + "c0070100", false, DiscardAttribute},
		"bad AS4_PATH":           {basics + "c0110100", false, DiscardAttribute},
		"repeated":               {basics + "40010102", false, DiscardAttribute},
		"external LOCAL_PREF":    {basics + "40050400000001", true, DiscardAttribute},
		"external ORIGINATOR_ID": {basics + "80090100", true, DiscardAttribute},
	} {
		m, err := Parse(update(test.attributes, "18cb0071"), Options{External: test.external})
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		u := m.(*Update)
		if len(u.Faults) == 0 || u.Faults[len(u.Faults)-1].Action != test.want || u.TreatAsWithdraw != (test.want == WithdrawRoutes) {
			t.Errorf("%s: faults %v, withdraw %v", name, u.Faults, u.TreatAsWithdraw)
		}
		if diff := cmp.Diff(Attributes{}, u.Attributes, byAddress); diff != "" || len(u.Reach) != 1 {
			t.Errorf("%s: %d runs, and a bad attribute was kept: %s", name, len(u.Reach), diff)
		}
	}
}

func TestOnlyABareUpdateIsEndOfRIB(t *testing.T) {
	for _, wire := range [][]byte{update("40010100", ""), update("800f04 000201 00", ""), framed(2, "0001 00 0000")} {
		m, err := Parse(wire, Options{})
		if err != nil {
			t.Fatal(err)
		}
		if family, ok := m.(*Update).EndOfRIB(); ok {
			t.Errorf("%x ends %v", wire, family)
		}
	}
}

func TestASPathMerge(t *testing.T) {
	sequence := func(asns ...uint32) Segment { return Segment{ASSequence, asns} }
	for _, test := range []struct{ old, as4, want ASPath }{
		{ASPath{sequence(1, 2, asTrans)}, ASPath{sequence(70000)}, ASPath{sequence(1, 2), sequence(70000)}},
		{ASPath{sequence(1)}, ASPath{sequence(2, 70000)}, ASPath{sequence(1)}},
		{
			ASPath{{ASConfedSequence, []uint32{9}}, sequence(asTrans)},
			ASPath{sequence(70000)},
			ASPath{{ASConfedSequence, []uint32{9}}, sequence(70000)},
		},
	} {
		if diff := cmp.Diff(test.want, test.old.merge(test.as4)); diff != "" {
			t.Error(diff)
		}
	}
	if path := (ASPath{sequence(2)}).Prepend(1); path.First() != 1 || path.Length() != 2 || !path.Contains(2) {
		t.Errorf("prepended: %v", path)
	}
}

func TestLabels(t *testing.T) {
	rd, prefix := evpn.RD(unhex("0001c000020100c8")), netip.MustParsePrefix("203.0.113.0/24")
	for name, test := range map[string]struct {
		family Family
		data   string
		want   PrefixRoute
	}{
		"no bottom bit": {IPv4VPN, "70 000100 0001c000020100c8 cb0071", PrefixRoute{RD: rd, Label: 16, Prefix: prefix}},
		"withdrawal":    {IPv4Labeled, "30 800000 cb0071", PrefixRoute{Label: 0x80000, Prefix: prefix}},
		"stack":         {IPv4Labeled, "48 000100 000111 cb0071", PrefixRoute{Label: 16, Prefix: prefix}},
		"stray bits":    {IPv4Unicast, "17 cb0071", PrefixRoute{Prefix: netip.MustParsePrefix("203.0.112.0/23")}},
	} {
		var got []PrefixRoute
		for route, err := range (&NLRI{Family: test.family, Data: unhex(test.data)}).Prefixes() {
			if got = append(got, route); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
		if len(got) != 1 || got[0] != test.want {
			t.Errorf("%s: got %v, want %v", name, got, test.want)
		}
	}
}

func TestSizeLimit(t *testing.T) {
	big := &Update{Unreach: []NLRI{{Family: IPv6Unicast, Data: make([]byte, MaxSize)}}}
	if b, err := Append([]byte{7}, big, Options{}); !errors.Is(err, ErrTooLarge) || len(b) != 1 {
		t.Errorf("got %d octets, %v", len(b), err)
	}
	if _, err := Append(nil, big, Options{ExtendedMessages: true}); err != nil {
		t.Error(err)
	}
}

func TestReaderJoinsFragmentsAndReportsACutStream(t *testing.T) {
	refresh := framed(5, "00190046")
	r := NewReader(iotest.OneByteReader(bytes.NewReader(append(refresh, refresh[:20]...))))
	if m, err := r.Read(Options{}); err != nil || m.(*RouteRefresh).Family != EVPN {
		t.Fatalf("got %v, %v", m, err)
	}
	if _, err := r.Read(Options{}); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
}

func TestNotificationInPlainWords(t *testing.T) {
	for want, n := range map[string]*Notification{
		"OPEN refused: wrong AS number (NOTIFICATION 2/2)":                        {Code: 2, Subcode: 2},
		`session closed: administrative shutdown: "a\x1b\n" (NOTIFICATION 6/2)`:   {Code: 6, Subcode: 2, Data: []byte("\x03a\x1b\n")},
		"session closed: administrative reset: by the handler (NOTIFICATION 6/4)": {Code: 6, Subcode: 4, Data: []byte{9}, Detail: "by the handler"},
		"unknown error (NOTIFICATION 99/1)":                                       {Code: 99, Subcode: 1},
	} {
		if got := n.Error(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestFamilyNames(t *testing.T) {
	for _, family := range append(Families(), NewFamily(16388, 71)) {
		if got, err := ParseFamily(family.String()); got != family || err != nil {
			t.Errorf("%v: got %v, %v", family, got, err)
		}
	}
	if _, err := ParseFamily("vpn"); err == nil || !strings.Contains(err.Error(), "ipv4-vpn") {
		t.Errorf("got %v", err)
	}
}
