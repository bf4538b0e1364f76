package evpn_test

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/evpn"
)

func testSpellings[T fmt.Stringer](t *testing.T, parse func(string) (T, error), good map[string]string, bad ...string) {
	t.Helper()
	for in, want := range good {
		if got, err := parse(in); err != nil || got.String() != want {
			t.Errorf("parse(%q) = %v, %v; want %s", in, got, err, want)
		}
	}
	for _, in := range bad {
		if got, err := parse(in); err == nil {
			t.Errorf("parse(%q) = %v; want an error", in, got)
		}
	}
}

func TestParseMAC(t *testing.T) {
	good := map[string]string{}
	for _, s := range []string{
		"02:00:00:00:aa:02", "02-00-00-00-AA-02", "0200.0000.aa02", "0200-0000-AA02", "02000000Aa02",
		"2:0:0:0:aa:2", "200.0.aa02", " 020000-00aa02\t", "02 00 00 00 aa 02",
	} {
		good[s] = "02:00:00:00:aa:02"
	}
	testSpellings(t, evpn.ParseMAC, good,
		"", "2000000aa02", "02:00:00:00:aa", "02:00:00:00:aa:002", "02:00-00:00:aa:02", "203.0.113.1", "2001:db8::1", "02:00:00:00:aa:+2", "65000:10")
}

func TestParseESI(t *testing.T) {
	const want = "03:02:00:00:00:e5:01:00:00:01"
	testSpellings(t, evpn.ParseESI, map[string]string{
		want: want, "0302000000E501000001": want, "0302.0000.00e5.0100.0001": want, "3:2:0:0:0:e5:1:0:0:1": want,
		"0": "00:00:00:00:00:00:00:00:00:00",
	}, "", "1", "02:00:00:00:aa:02")
}

func TestParseRD(t *testing.T) {
	testSpellings(t, evpn.ParseRD, map[string]string{
		"65000:4000000000": "65000:4000000000", " 192.0.2.1 : 10": "192.0.2.1:10", "4200000000:10": "4200000000:10",
		"1.10:5": "65546:5", "65000l:10": "65000L:10", "0x0003000000000001": "0x0003000000000001",
	}, "", "10", "192.0.2.1:65536", "65536:65536", "192.0.2:1", "1.65536:1", "a:1", "1:2:3")
	testSpellings(t, evpn.ParseRouteTarget, map[string]string{"65000:10": "65000:10", "1.10:5": "65546:5"}, "10")
}

func TestParseLabel(t *testing.T) {
	testSpellings(t, evpn.ParseLabel, map[string]string{"16": "16", "Implicit-Null": "3", "exp-null": "0"}, "1048576", "-1")
	testSpellings(t, evpn.ParseVNI, map[string]string{" 010": "10", "16777215": "16777215"}, "16777216", "ten")
}

var (
	rd     = evpn.RD{0, 1, 192, 0, 2, 1, 0, 2}
	esi    = evpn.ESI{3, 2, 0, 0, 0, 0xe5, 1, 0, 0, 1}
	mac    = evpn.MAC{2, 0, 0, 0, 0xaa, 1}
	pe     = netip.MustParseAddr("192.0.2.1")
	routes = map[string]evpn.Route{
		"01190001c000020100020302000000e5010000010000000000000a":                 {Type: evpn.EthernetAD, RD: rd, ESI: esi, Label1: 10},
		"02210001c0000201000200000000000000000000000000003002000000aa010000000a": {Type: evpn.MACIP, RD: rd, MAC: mac, Label1: 10},
		"02280001c0000201000200000000000000000000000000003002000000aa0120cb00710b00000a000064": {
			Type: evpn.MACIP, RD: rd, MAC: mac, IP: netip.MustParseAddr("203.0.113.11"), Label1: 10, Label2: 100, HasLabel2: true,
		},
		"03110001c000020100020000000020c0000201":             {Type: evpn.InclusiveMulticast, RD: rd, IP: pe},
		"04170001c000020100020302000000e50100000120c0000201": {Type: evpn.EthernetSegment, RD: rd, ESI: esi, IP: pe},
		"05220001c0000201000200000000000000000000000000001acb00710000000000000064": {
			Type: evpn.IPPrefix, RD: rd, Prefix: netip.MustParsePrefix("203.0.113.0/26"), Label1: 100,
		},
	}
)

func parseNLRI(b []byte) (evpn.Route, error) {
	kind, value, _, err := evpn.SplitNLRI(b)
	if err != nil {
		return evpn.Route{}, err
	}
	return evpn.ParseRoute(kind, value)
}

func TestNLRI(t *testing.T) {
	for wire, want := range routes {
		b, _ := hex.DecodeString(wire)
		if got, err := parseNLRI(b); err != nil || got != want {
			t.Errorf("%s parses to %+v, %v", wire, got, err)
		}
		if got := hex.EncodeToString(want.AppendNLRI(nil)); got != wire {
			t.Errorf("%s encodes to %s", wire, got)
		}
		for _, value := range [][]byte{b[2 : len(b)-1], append(b[2:], 0)} {
			if _, err := evpn.ParseRoute(want.Type, value); !errors.Is(err, evpn.ErrMalformed) {
				t.Errorf("%s with %d octets: %v", want.Type, len(value), err)
			}
		}
	}
	if _, err := parseNLRI([]byte{250, 1, 0}); !errors.Is(err, evpn.ErrUnknownType) {
		t.Errorf("type 250: %v", err)
	}
}

func FuzzNLRI(f *testing.F) {
	for _, r := range routes {
		f.Add(r.AppendNLRI(nil))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		r, err := parseNLRI(b)
		if err != nil {
			return
		}
		if again, err := parseNLRI(r.AppendNLRI(nil)); err != nil || again != r {
			t.Fatalf("%+v came back as %+v, %v", r, again, err)
		}
	})
}

func readsBack[T interface {
	comparable
	fmt.Stringer
}](t *testing.T, parse func(string) (T, error), s string) {
	t.Helper()
	v, err := parse(s)
	if err != nil {
		return
	}
	if again, err := parse(v.String()); err != nil || again != v {
		t.Fatalf("%q: %v came back as %v, %v", s, v, again, err)
	}
}

func FuzzText(f *testing.F) {
	for _, s := range []string{"0200.0000.aa02", "1.10:5", "192.0.2.1:10", "0302000000E501000001", "16"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		readsBack(t, evpn.ParseMAC, s)
		readsBack(t, evpn.ParseESI, s)
		readsBack(t, evpn.ParseRD, s)
		readsBack(t, evpn.ParseRouteTarget, s)
		readsBack(t, evpn.ParseLabel, s)
		readsBack(t, evpn.ParseVNI, s)
	})
}

func ExampleParseRoute() {
	nlri, _ := hex.DecodeString("02210001c0000201000200000000000000000000000000003002000000aa010000000a")
	kind, value, _, _ := evpn.SplitNLRI(nlri)
	route, _ := evpn.ParseRoute(kind, value)
	fmt.Println(route.Type, route.RD, route.MAC, route.Label1.VNI())
	// Output: mac-ip 192.0.2.1:2 02:00:00:00:aa:01 10
}
