package probe

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"
)

func parseJSON(text string) (*question, error) {
	var s Spec
	if err := json.Unmarshal([]byte(text), &s); err != nil {
		return nil, usage(err)
	}
	return parseQuestion(s.withDefaults())
}

var goodSpecs = map[string]string{
	`{"kind": "MAC", "target": " 0200.0000.AA02 "}`:                      "evpn-mac rd=* tag=* esi=* mac=02:00:00:00:aa:02 ip=*",
	`{"kind": "host", "target": "203.0.113.12/26", "rd": "1.10:5"}`:      "evpn-mac rd=65546:5 tag=* esi=* mac=* ip=203.0.113.12",
	`{"kind": "vpn", "target": "203.0.113.70/26", "label": [16, "17"]}`:  "vpn-ipv4 rd=* prefix=203.0.113.64/26",
	`{"kind": "vpn", "target": "2001:DB8::1", "evi": 16, "via": "MPLS"}`: "vpn-ipv6 rd=* prefix=2001:db8::1/*",
	`{"kind": "ldp", "target": "192.0.2.2", "over": ["LDP:192.0.2.9"]}`:  "ldp-ipv4 prefix=192.0.2.2/32",
}

func TestTargets(t *testing.T) {
	for text, want := range goodSpecs {
		if q, err := parseJSON(text); err != nil || q.asked.String() != want {
			t.Errorf("%s: got %v, %v; want %s", text, q, err, want)
		}
	}
}

func TestBadSpecsNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		`{"kind": "ping"}`:                                               "is none of [mac host",
		`{"target": "192.0.2.2"}`:                                        "is none of [mac host",
		`{"kind": "mac", "target": "203.0.113.1"}`:                       "not a MAC address",
		`{"kind": "host", "target": "server"}`:                           "not an IP address",
		`{"kind": "prefix", "target": "203.0.113.0/33"}`:                 "neither a prefix nor an address",
		`{"kind": "ldp", "target": "192.0.2.2", "rd": "1:1"}`:            "ldp probes take no rd",
		`{"kind": "ldp", "target": "192.0.2.2", "via": "vxlan"}`:         "mpls or udp",
		`{"kind": "evi"}`:                                                "evi needs",
		`{"kind": "evi", "target": "1", "count": -1}`:                    "count is -1",
		`{"kind": "evi", "target": "1", "pe": "224.0.0.1"}`:              "not a router's address",
		`{"kind": "evi", "target": "1", "destination": "192.0.2.1"}`:     "127.0.0.0/8",
		`{"kind": "evi", "target": "1", "sweep": "1500:100"}`:            "the smaller first",
		`{"kind": "evi", "target": "1", "sweep": "1:2", "flows": 2}`:     "sweep does not go with",
		`{"kind": "nil", "target": "192.0.2.2", "label": "16,10000000"}`: "not an MPLS label",
	} {
		if _, err := parseJSON(text); !errors.Is(err, ErrUsage) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func FuzzSpec(f *testing.F) {
	for text := range goodSpecs {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		q, err := parseJSON(text)
		if err != nil {
			return
		}
		// The command line sends its Spec to the agent as JSON.
		again, err := json.Marshal(q.Spec)
		if err != nil {
			t.Fatal(err)
		}
		if second, err := parseJSON(string(again)); err != nil || second.asked.String() != q.asked.String() {
			t.Fatalf("%s came back as %s: %v", text, again, err)
		}
	})
}
