package fec_test

import (
	"errors"
	"testing"

	"github.com/lsp-ping/lsp-ping/fec"
)

func TestBitmapOrder(t *testing.T) {
	for fecType, names := range map[fec.Type][]string{
		fec.TypeEVPNMAC:       {"rd", "tag", "esi", "mac", "ip"},
		fec.TypeEVPNMulticast: {"rd", "tag", "ip"},
		fec.TypeEVPNAD:        {"rd", "tag", "esi"},
		fec.TypeEVPNPrefix:    {"rd", "tag", "esi", "prefix-length", "prefix", "gateway"},
		fec.TypeVPNv6:         {"rd", "prefix", "prefix-length"},
		fec.TypeLDPv4:         {"prefix", "prefix-length"},
		fec.TypeSRv4:          {"prefix", "prefix-length", "protocol"},
		fec.TypeRSVPv4:        {"ip", "tunnel-id", "extended-tunnel-id", "sender", "lsp-id"},
		fec.TypeNil:           nil,
		fec.TypeEVI:           nil,
		999:                   nil,
	} {
		var all fec.Fields
		for i := range 32 {
			bit := uint32(1) << (31 - i)
			field, err := fec.FieldsFromBitmap(fecType, bit)
			all |= field
			switch {
			case i >= len(names) && !errors.Is(err, fec.ErrNoSuchField):
				t.Errorf("%s: bit %d gives %q, %v; want no field", fecType, i, field, err)
			case i < len(names) && (field.String() != names[i] || field.Bitmap(fecType) != bit):
				t.Errorf("%s: bit %d gives %q, %v; want %s", fecType, i, field, err, names[i])
			}
		}
		if all != fecType.Fields() {
			t.Errorf("%s has the fields %q, want %q", fecType, fecType.Fields(), all)
		}
	}
}

// Each field decides a match exactly when it is not wild.
func TestEveryFieldCounts(t *testing.T) {
	changes := map[fec.Fields]func(*fec.FEC){
		fec.FieldRD:               func(f *fec.FEC) { f.RD[7]++ },
		fec.FieldTag:              func(f *fec.FEC) { f.Tag++ },
		fec.FieldESI:              func(f *fec.FEC) { f.ESI[9]++ },
		fec.FieldMAC:              func(f *fec.FEC) { f.MAC[5]++ },
		fec.FieldIP:               func(f *fec.FEC) { f.IP = addr("203.0.113.99") },
		fec.FieldPrefix:           func(f *fec.FEC) { f.Prefix = prefix("198.51.100.0/24") },
		fec.FieldPrefixLen:        func(f *fec.FEC) { f.Prefix = prefix("192.0.2.0/25") },
		fec.FieldGateway:          func(f *fec.FEC) { f.Gateway = addr("203.0.113.99") },
		fec.FieldProtocol:         func(f *fec.FEC) { f.Protocol = fec.ProtocolISIS },
		fec.FieldTunnelID:         func(f *fec.FEC) { f.RSVP.TunnelID++ },
		fec.FieldExtendedTunnelID: func(f *fec.FEC) { f.RSVP.ExtendedTunnelID = addr("203.0.113.99") },
		fec.FieldSender:           func(f *fec.FEC) { f.RSVP.Sender = addr("203.0.113.99") },
		fec.FieldLSPID:            func(f *fec.FEC) { f.RSVP.LSPID++ },
	}
	for fecType := range fec.TypeEVPNPrefix + 1 {
		for field, change := range changes {
			if !fecType.Fields().Has(field) {
				continue
			}
			f := fec.FEC{Type: fecType, Prefix: prefix("192.0.2.0/24"), Protocol: fec.ProtocolOSPF}
			other := f
			change(&other)
			if f.Wild = fecType.Fields() &^ field &^ fec.FieldPrefixLen; f.Matches(other) {
				t.Errorf("%v matches %v", f, other)
			}
			if f.Wild = field; !f.Matches(other) {
				t.Errorf("%v does not match %v", f, other)
			}
		}
	}
}

func TestMatches(t *testing.T) {
	longest := func(p string) fec.FEC {
		return fec.FEC{Type: fec.TypeEVPNPrefix, Prefix: prefix(p), Wild: fec.FieldPrefixLen}
	}
	route := fec.FEC{Type: fec.TypeEVPNPrefix, Prefix: prefix("192.0.2.0/25"), Gateway: addr("0.0.0.0")}
	host := prefix("192.0.2.1/32")
	for _, c := range []struct {
		f, concrete fec.FEC
		want        bool
	}{
		{longest("192.0.2.7/0"), route, true},
		{longest("192.0.2.7/32"), route, true},
		{longest("192.0.2.200/24"), route, false},
		{longest("::ffff:192.0.2.7/128"), route, false},
		{fec.LDP(prefix("192.0.2.7/24")), fec.LDP(prefix("192.0.2.0/24")), true},
		{fec.LDP(host), fec.BGP(host), false},
		{fec.SR(host, fec.ProtocolAny), fec.SR(host, fec.ProtocolISIS), true},
		{fec.SR(host, 200), fec.SR(host, fec.ProtocolISIS), true},
		{fec.FEC{Type: fec.TypeEVPNMAC}, fec.FEC{Type: fec.TypeEVPNMAC, Tag: 1, Wild: fec.FieldTag}, false},
	} {
		if got := c.f.Matches(c.concrete); got != c.want {
			t.Errorf("(%v).Matches(%v) = %t", c.f, c.concrete, got)
		}
	}
}

func TestIndexable(t *testing.T) {
	for _, c := range []struct {
		fecType fec.Type
		keys    []fec.Fields // any one of them will do
	}{
		{fec.TypeEVPNMAC, []fec.Fields{fec.FieldMAC, fec.FieldIP}},
		{fec.TypeEVPNMulticast, []fec.Fields{fec.FieldIP}},
		{fec.TypeEVPNAD, []fec.Fields{fec.FieldESI}},
		{fec.TypeEVPNPrefix, []fec.Fields{fec.FieldPrefix}},
		{fec.TypeVPNv4, []fec.Fields{fec.FieldPrefix}},
		{fec.TypeGenericV6, []fec.Fields{fec.FieldPrefix}},
		{fec.TypeSRv6, []fec.Fields{fec.FieldPrefix}},
		{fec.TypeRSVPv6, []fec.Fields{fec.FieldIP}},
	} {
		var keys fec.Fields
		f := fec.FEC{Type: c.fecType, IP: addr("192.0.2.1")}
		for _, key := range c.keys {
			keys |= key
			if f.Wild = c.fecType.Fields() &^ key; !f.Indexable() {
				t.Errorf("%v is not indexable", f)
			}
		}
		if f.Wild = keys; f.Indexable() {
			t.Errorf("%v is indexable", f)
		}
	}
	if f := (fec.FEC{Type: fec.TypeEVPNMAC, Wild: fec.FieldMAC}); f.Indexable() {
		t.Errorf("%v is indexable by an IP that it lacks", f)
	}
}

func TestParseNodeID(t *testing.T) {
	for in, want := range map[string]string{
		"  192.0.2.1  ": "192.0.2.1", "1920.0000.200A": "1920.0000.200a", "192000002001": "1920.0000.2001",
		"": "", "2001:db8::1": "", "1920.0000": "", "192.000.002.001": "",
	} {
		got, err := fec.ParseNodeID(in)
		if (err != nil) != (want == "") || err == nil && got.String() != want {
			t.Errorf("ParseNodeID(%q) = %v, %v; want %q", in, got, err, want)
		}
	}
}

func TestParseProtocol(t *testing.T) {
	for in, want := range map[string]string{"IS-IS": "isis", "  ospfv2": "ospf", "OSPFv3": "ospfv3", "any": "any", "rip": ""} {
		got, err := fec.ParseProtocol(in)
		if (err != nil) != (want == "") || err == nil && got.String() != want {
			t.Errorf("ParseProtocol(%q) = %v, %v; want %q", in, got, err, want)
		}
	}
}

func FuzzParseNodeID(f *testing.F) {
	f.Add("1920.0000.2001")
	f.Add("192.0.2.1")
	f.Fuzz(func(t *testing.T, s string) {
		if id, err := fec.ParseNodeID(s); err == nil {
			if again, err := fec.ParseNodeID(id.String()); err != nil || again != id {
				t.Fatalf("%v came back as %v, %v", id, again, err)
			}
		}
	})
}

func BenchmarkMatches(b *testing.B) {
	route := fec.FEC{Type: fec.TypeEVPNMAC, RD: rd, MAC: mac, IP: addr("192.0.2.7")}
	asked := fec.FEC{Type: fec.TypeEVPNMAC, IP: route.IP, Wild: fec.FieldRD | fec.FieldMAC}
	b.ReportAllocs()
	for b.Loop() {
		asked.Matches(route)
	}
}
