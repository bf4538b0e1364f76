package unreach

import (
	"bytes"
	"encoding/hex"
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/lsp-ping/lsp-ping/evpn"
)

const routeType = 254

var (
	exampleRD = evpn.RD{0, 1, 198, 51, 100, 1, 0, 100}
	globalKey = Key{Prefix: netip.MustParsePrefix("192.0.2.0/24")}
	tenantKey = Key{Prefix: globalKey.Prefix, EVPN: true, RD: exampleRD}

	equate = cmp.Options{cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{}), cmpopts.EquateEmpty(), cmp.AllowUnexported(nlri{})}
)

// Pieces of the drafts' examples.
const (
	hexPrefix     = "18 c00002 "
	hexReporter1  = "01 0018 c6336401 0000fde9 01 0002 0003 02 0008 00000000675786d8 "
	hexReporter2  = "01 0018 c6336402 0000fdea 01 0002 0001 02 0008 00000000675786e2 "
	hexEVPNHead   = "0001c63364010064 00000000000000000000 00000000 "
	hexEVPNPrefix = hexEVPNHead + "01 18 c0000200 00 000000 "
)

var (
	reporter1 = reporter(1, 65001, RPKIInvalid, 1733789400)
	reporter2 = reporter(2, 65002, PolicyBlocked, 1733789410)
)

func reporter(id byte, asn uint32, reason Reason, unix int64) Reporter {
	r := Reporter{ID: netip.AddrFrom4([4]byte{198, 51, 100, id}), ASN: asn, Reason: reason}
	if unix != 0 {
		r.Time = time.Unix(unix, 0).UTC()
	}
	return r
}

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		panic(err)
	}
	return b
}

// A format is one of the three ways to put a route on the wire.
type format struct {
	name    string
	evpn    bool
	framing Framing
}

var (
	draft05    = format{name: "draft-05", framing: Draft05}
	draft06    = format{name: "draft-06", framing: Draft06}
	evpnFormat = format{name: "evpn", evpn: true}
	formats    = []format{draft05, draft06, evpnFormat}
)

func (f format) decode(d decoder, b []byte, addrLen int) ([]nlri, error) {
	if f.evpn {
		return d.evpn(b, routeType)
	}
	return d.safi(b, f.framing, addrLen)
}

func (f format) encode(key Key, reporters []Reporter) []byte {
	if f.evpn {
		return appendEVPN(nil, routeType, key, reporters)
	}
	return appendSAFI(nil, f.framing, key, reporters)
}

func (f format) key() Key {
	if f.evpn {
		return tenantKey
	}
	return globalKey
}

// withTLVs returns the NLRI of f.key() followed by the given octets.
func (f format) withTLVs(tlvs string) []byte {
	if f.evpn {
		body := unhex(hexEVPNPrefix + tlvs)
		return append([]byte{routeType, byte(len(body))}, body...)
	}
	body := unhex(hexPrefix + tlvs)
	if f.framing == Draft06 {
		return append([]byte{0, byte(len(body))}, body...)
	}
	return body
}

var examples = []struct {
	name      string
	format    format
	key       Key
	reporters []Reporter
	hex       string
}{
	{"SAFI 3.6.1", draft05, globalKey, []Reporter{reporter1}, `
		18 C0 00 02 01 00 18 C6 33 64 01 00 00 FD E9 01
		00 02 00 03 02 00 08 00 00 00 00 67 57 86 D8`},
	{"SAFI 3.6.2", draft05, globalKey, []Reporter{reporter1, reporter2}, hexPrefix + hexReporter1 + hexReporter2},
	{"SAFI B.3", draft05, globalKey, nil, hexPrefix},
	{"SAFI 3.3", draft05, Key{Prefix: netip.MustParsePrefix("2001:db8::/32")}, []Reporter{reporter1}, "20 20010db8" + hexReporter1},
	{"draft-06", draft06, globalKey, []Reporter{reporter1}, "001f" + hexPrefix + hexReporter1},
	{"draft-06 withdrawal", draft06, globalKey, nil, "0004 18 c00002"},
	{"EVPN example 1", evpnFormat, tenantKey, []Reporter{reporter(1, 65001, NoExportPolicy, 0)}, `
		FE 30 00 01 C6 33 64 01 00 64 00 00 00 00 00 00
		00 00 00 00 00 00 00 00 01 18 C0 00 02 00 00 00
		00 00 01 00 0D C6 33 64 01 00 00 FD E9 01 00 02
		00 04`},
	{"EVPN example 2", evpnFormat, Key{Prefix: netip.MustParsePrefix("198.51.100.0/24"), EVPN: true, RD: exampleRD}, []Reporter{
		reporter(1, 65001, LocalAdministrativeAction, 1704672000),
		reporter(2, 65001, LocalAdministrativeAction, 1704672005),
		reporter(3, 65001, LocalAdministrativeAction, 1704672008),
	}, `
		FE 71 00 01 C6 33 64 01 00 64 00 00 00 00 00 00
		00 00 00 00 00 00 00 00 01 18 C6 33 64 00 00 00
		00 00 01 00 18 C6 33 64 01 00 00 FD E9 01 00 02
		00 08 02 00 08 00 00 00 00 65 9B 3B 00 01 00 18
		C6 33 64 02 00 00 FD E9 01 00 02 00 08 02 00 08
		00 00 00 00 65 9B 3B 05 01 00 18 C6 33 64 03 00
		00 FD E9 01 00 02 00 08 02 00 08 00 00 00 00 65
		9B 3B 08`},
	{"EVPN example 3", evpnFormat, Key{Prefix: netip.MustParsePrefix("2001:db8::/32"), EVPN: true, RD: exampleRD}, []Reporter{reporter(1, 65001, LocalLinkDown, 0)}, `
		FE 3C 00 01 C6 33 64 01 00 64 00 00 00 00 00 00
		00 00 00 00 00 00 00 00 02 20 20 01 0D B8 00 00
		00 00 00 00 00 00 00 00 00 00 00 00 00 00 01 00
		0D C6 33 64 01 00 00 FD E9 01 00 02 00 09`},
	{"EVPN example 4", evpnFormat, tenantKey, []Reporter{reporter1}, "fe 3b" + hexEVPNPrefix + hexReporter1},
	{"EVPN example 6", evpnFormat, tenantKey, nil, "fe 20" + hexEVPNPrefix},
	{"EVPN EVI sub-TLV", evpnFormat, tenantKey, []Reporter{{ID: reporter1.ID, ASN: 65001, Reason: RouteDampening, EVI: 100}},
		"fe 37" + hexEVPNPrefix + "01 0014 c6336401 0000fde9 01 0002 0007 03 0004 00000064"},
}

func TestDraftExamples(t *testing.T) {
	for _, tt := range examples {
		t.Run(tt.name, func(t *testing.T) {
			wire := unhex(tt.hex)
			if got := tt.format.encode(tt.key, tt.reporters); !bytes.Equal(got, wire) {
				t.Errorf("encoded %x\n   want %x", got, wire)
			}
			got, err := tt.format.decode(decoder{withdrawal: tt.reporters == nil, maxReporters: 50}, wire, tt.key.Prefix.Addr().BitLen()/8)
			if err != nil {
				t.Fatal(err)
			}
			if diff := cmp.Diff([]nlri{{key: tt.key, reporters: tt.reporters}}, got, equate); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestSeveralNLRIWithPathIDs(t *testing.T) {
	for _, f := range formats {
		for _, reporters := range [][]Reporter{nil, {reporter1, reporter2}} {
			var wire []byte
			var want []nlri
			for i, prefix := range []string{"192.0.2.0/24", "128.0.0.0/1", "0.0.0.0/0", "203.0.113.7/32"} {
				key := f.key()
				key.Prefix = netip.MustParsePrefix(prefix)
				wire = append(append(wire, 0, 0, 0, byte(i)), f.encode(key, reporters)...)
				want = append(want, nlri{pathID: uint32(i), key: key, reporters: reporters})
			}
			got, err := f.decode(decoder{addPath: true, withdrawal: reporters == nil, maxReporters: 50}, wire, ipv4Len)
			if diff := cmp.Diff(want, got, equate); err != nil || diff != "" {
				t.Errorf("%s: %v\n%s", f.name, err, diff)
			}
		}
	}
}

func TestDraft05InfersWhereAnNLRIEnds(t *testing.T) {
	wire := unhex(hexPrefix + hexReporter1 + hexReporter2 + "01 80" + hexReporter1 + "18 cb0071" + hexReporter2)
	want := []nlri{
		{key: globalKey, reporters: []Reporter{reporter1, reporter2}},
		{key: Key{Prefix: netip.MustParsePrefix("128.0.0.0/1")}, reporters: []Reporter{reporter1}},
		{key: Key{Prefix: netip.MustParsePrefix("203.0.113.0/24")}, reporters: []Reporter{reporter2}},
	}
	got, err := draft05.decode(decoder{maxReporters: 50}, wire, ipv4Len)
	if diff := cmp.Diff(want, got, equate); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
}

func TestStructuralErrors(t *testing.T) {
	for _, tt := range []struct {
		name    string
		format  format
		addrLen int
		hex     string
	}{
		{"prefix cut short", draft05, ipv4Len, "18 c000"},
		{"IPv4 prefix length 33", draft05, ipv4Len, "21 c000020000" + hexReporter1},
		{"second prefix length 33", draft05, ipv4Len, hexPrefix + hexReporter1 + "21 c000020000"},
		{"IPv6 prefix length 129", draft05, ipv6Len, "81 20010db8000000000000000000000000 00" + hexReporter1},
		{"empty NLRI", draft06, ipv4Len, "0000"},
		{"half a length", draft06, ipv4Len, "00"},
		{"length below the prefix", draft06, ipv4Len, "0003 18 c000"},
		{"length beyond the attribute", draft06, ipv4Len, "0020" + hexPrefix + hexReporter1},
		{"prefix length 33", draft06, ipv4Len, "0021 21 c000020000" + hexReporter1},
		{"below the minimum", evpnFormat, 0, "fe 16" + hexEVPNHead},
		{"below the minimum for IPv6", evpnFormat, 0, "fe 20" + hexEVPNHead + "02 18 c0000200 00 000000"},
		{"length beyond the attribute", evpnFormat, 0, "fe 3c" + hexEVPNPrefix + hexReporter1},
		{"address family 3", evpnFormat, 0, "fe 3b" + hexEVPNHead + "03 18 c0000200 00 000000" + hexReporter1},
		{"prefix length 33", evpnFormat, 0, "fe 3b" + hexEVPNHead + "01 21 c0000200 00 000000" + hexReporter1},
		{"structure comes before fields", evpnFormat, 0, "fe 20" + hexEVPNHead + "01 21 c0000200 00 000001"},
	} {
		for _, withdrawal := range []bool{false, true} {
			_, err := tt.format.decode(decoder{withdrawal: withdrawal, maxReporters: 50}, unhex(tt.hex), tt.addrLen)
			if !errors.Is(err, errStructure) {
				t.Errorf("%s, %s, withdrawal %t: got %v", tt.format.name, tt.name, withdrawal, err)
			}
		}
	}
}

// checkTLVs decodes tlvs in every format. No reporters means treat-as-withdraw.
func checkTLVs(t *testing.T, d decoder, tlvs, fault string, want ...Reporter) {
	t.Helper()
	for _, f := range formats {
		got, err := f.decode(d, f.withTLVs(tlvs), ipv4Len)
		if err != nil || len(got) != 1 || got[0].key != f.key() {
			t.Errorf("%s, %s: got %v, %v", f.name, tlvs, got, err)
			continue
		}
		if diff := cmp.Diff(want, got[0].reporters, equate); diff != "" {
			t.Errorf("%s, %s:\n%s", f.name, tlvs, diff)
		}
		if faults := strings.Join(got[0].faults, "; "); !strings.Contains(faults, fault) || fault == "" && faults != "" {
			t.Errorf("%s, %s: faults %q, want %q", f.name, tlvs, faults, fault)
		}
	}
}

func TestNonKeyErrorsWithdraw(t *testing.T) {
	checkTLVs(t, decoder{maxReporters: 50}, "", "treated as withdrawn")
	checkTLVs(t, decoder{withdrawal: true}, hexReporter1, "octets after its prefix")
	for name, offset := range map[string]int{"ESI": 10, "gateway": 30, "label": 33} {
		wire := evpnFormat.withTLVs(hexReporter1)
		wire[offset] = 1
		got, err := evpnFormat.decode(decoder{maxReporters: 50}, wire, 0)
		if err != nil || got[0].key != tenantKey || got[0].reporters != nil || !strings.Contains(got[0].faults[0], name) {
			t.Errorf("non-zero %s: got %v, %v", name, got, err)
		}
	}
}

func TestReporterTLVErrors(t *testing.T) {
	d := decoder{maxReporters: 2}
	checkTLVs(t, d, "07 0002 aabb"+hexReporter1, "unknown type 7", reporter1)
	checkTLVs(t, d, hexReporter1+"c8 0000"+hexReporter2, "unknown type 200", reporter1, reporter2)
	checkTLVs(t, d, "01 0004 c6336403"+hexReporter1, "shorter than 8", reporter1)
	checkTLVs(t, d, hexReporter1+"01 00ff c6336402", "overruns", reporter1)
	checkTLVs(t, d, "01 00ff c6336402", "treated as withdrawn")
	checkTLVs(t, d, "07 0002 aabb", "treated as withdrawn")
	checkTLVs(t, d, hexReporter1+"01 0008 c6336401 0000fde9", "duplicate", reporter1)
	checkTLVs(t, d, hexReporter1+"01 0008 c6336401 0000fdea", "", reporter1, reporter(1, 65002, Unspecified, 0))
	checkTLVs(t, d, hexReporter2+hexReporter1+"01 0008 c6336403 0000fde9", "limit of 2", reporter2, reporter1)
}

func TestSubTLVs(t *testing.T) {
	d := decoder{maxReporters: 50}
	const who = " c6336401 0000fde9 "
	bare, reasonOnly := reporter(1, 65001, Unspecified, 0), reporter(1, 65001, RPKIInvalid, 0)
	checkTLVs(t, d, "01 0008"+who, "", bare)
	checkTLVs(t, d, "01 0018"+who+"02 0008 00000000675786d8 01 0002 0003", "", reporter1)
	checkTLVs(t, d, "01 0011"+who+"63 0001 ff 01 0002 0003", "", reasonOnly)
	checkTLVs(t, d, "01 0012"+who+"01 0002 0003 01 0002 0001", "duplicate", reasonOnly)
	checkTLVs(t, d, "01 0011"+who+"02 0001 ff 01 0002 0003", "1 octets instead of 8", reasonOnly)
	checkTLVs(t, d, "01 0011"+who+"01 0002 0003 02 0008 00"+hexReporter2, "overruns", reasonOnly, reporter2)
	checkTLVs(t, d, "01 0013"+who+"02 0008 ffffffffffffffff", "", bare)
}

func TestOtherEVPNRouteTypesAreSkipped(t *testing.T) {
	wire := append(unhex("05 03 aabbcc fd 00"), evpnFormat.withTLVs(hexReporter1)...)
	got, err := evpnFormat.decode(decoder{maxReporters: 50}, wire, 0)
	if diff := cmp.Diff([]nlri{{key: tenantKey, reporters: []Reporter{reporter1}}}, got, equate); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
}

func FuzzNLRI(f *testing.F) {
	for _, tt := range examples {
		for mode := range byte(8) {
			f.Add(unhex(tt.hex), mode)
		}
	}
	f.Fuzz(func(t *testing.T, b []byte, mode byte) {
		d := decoder{withdrawal: mode&1 != 0, addPath: mode&2 != 0, maxReporters: 7}
		addrLen := ipv4Len
		if mode&4 != 0 {
			addrLen = ipv6Len
		}
		for _, format := range formats {
			routes, _ := format.decode(d, b, addrLen)
			for _, n := range routes {
				if format.evpn && len(appendReporters(nil, n.reporters)) > evpnRoom(n.key) {
					continue
				}
				again, err := format.decode(decoder{withdrawal: n.reporters == nil, maxReporters: 7}, format.encode(n.key, n.reporters), addrLen)
				if diff := cmp.Diff([]nlri{{key: n.key, reporters: n.reporters}}, again, equate); err != nil || diff != "" {
					t.Fatalf("%s: %v\n%s", format.name, err, diff)
				}
			}
		}
	})
}
