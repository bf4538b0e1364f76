package upa

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"strings"
	"testing"
)

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

var (
	addr   = netip.MustParseAddr
	prefix = netip.MustParsePrefix

	attributes = map[string]marker{
		"01 0004 c6336401 02 0006 0001 18 c00002":       {origin: addr("198.51.100.1"), aggregate: prefix("192.0.2.0/24")},
		"01 0004 c6336401 02 0009 0002 30 20010db80001": {origin: addr("198.51.100.1"), aggregate: prefix("2001:db8:1::/48")},
		"01 0004 c6336401 02 0003 0001 00":              {origin: addr("198.51.100.1"), aggregate: prefix("0.0.0.0/0")},
	}
)

func TestAttributeBytes(t *testing.T) {
	for text, want := range attributes {
		if got := appendAttribute(nil, want); !bytes.Equal(got, unhex(text)) {
			t.Errorf("encoded %x, want %s", got, text)
		}
		for _, around := range []string{"", "c8 0001 ff"} {
			if got, err := parseAttribute(unhex(around + text + around)); err != nil || got != want {
				t.Errorf("%s: got %v, %v", text, got, err)
			}
		}
	}
}

func TestMalformedAttribute(t *testing.T) {
	for text, want := range map[string]string{
		"01 00":                      "inside a TLV header",
		"01 0005 c6336401":           "overruns",
		"01 0003 c63364":             "3 octets instead of 4",
		"02 0002 0001":               "too short",
		"02 0006 0003 18 c00002":     "address family 3",
		"02 0005 0001 18 c000":       "2 octets for a prefix of 24 bits",
		"02 0008 0001 21 c000020000": "prefix of 33 bits",
	} {
		if _, err := parseAttribute(unhex(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func FuzzAttribute(f *testing.F) {
	for text := range attributes {
		f.Add(unhex(text))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := parseAttribute(b)
		if err != nil || !m.origin.IsValid() || !m.aggregate.IsValid() {
			return
		}
		if again, err := parseAttribute(appendAttribute(nil, m)); err != nil || again != m {
			t.Errorf("%v reads back as %v, %v", m, again, err)
		}
	})
}
