package config

import (
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/validate"
)

func mustParse(t *testing.T, text string) *Config {
	t.Helper()
	c, err := Parse("a.yaml", []byte(text))
	if err != nil {
		t.Fatalf("%s\n%v", text, err)
	}
	return c
}

func TestDerivedDefaults(t *testing.T) {
	c := mustParse(t, `
bgp: {asn: 65000, peers: [{address: 192.0.2.1, local_address: 127.0.0.9}]}
frr: {vty_socket: /run/pe1}
checks: [{kind: host, target: 203.0.113.1, pe: 192.0.2.2, interval: 10}]`)
	id, peer, check := netip.MustParseAddr("127.0.0.9"), c.BGP.Peers[0], c.Checks[0]
	if c.BGP.RouterID != id || c.BGP.ClusterID != id || peer.ASN != 65000 || peer.Port != 179 || peer.Unreachability.Framing != Draft06 {
		t.Errorf("bgp: %+v", c.BGP)
	}
	if !c.FRR.Enabled {
		t.Error("an frr section must enable polling")
	}
	if check.Name != "host 203.0.113.1 at 192.0.2.2" || check.Jitter.Std() != time.Second {
		t.Errorf("check: %+v", check)
	}
}

func TestNumberLikeValuesStayAsTyped(t *testing.T) {
	for _, mac := range []string{"020000000010", "02:00:00:00:00:10", "0200000000e1", "2:0:0:0:0:59", "0200.0000.0010"} {
		check := mustParse(t, "checks:\n- kind: mac\n  target: "+mac+"\n  rd: 10:20\n  evi: 010").Checks[0]
		if check.Target != mac || check.Probe.RD.String() != "10:20" || check.Probe.EVI != "010" {
			t.Errorf("%s: got target %s, RD %s, EVI %s", mac, check.Target, check.Probe.RD, check.Probe.EVI)
		}
	}
}

func TestSpellingsAgree(t *testing.T) {
	for clean, others := range map[string][]string{
		"":                                   {"# only a comment", "---\n", "responder:\napi: ~"},
		"bgp: {asn: 65546}":                  {"bgp: {asn: 1.10}", "BGP: {ASN: as65546}", "bgp: {asn: ' 65546 '}", "---\nbgp: {asn: 65546}\n---"},
		"bgp: {hold_time: 9s}":               {"bgp: {hold_time: 9}", "bgp: {hold-time: 9000 MS}", "bgp: {hold_time: 9.0}"},
		"responder: {port: 3510}":            {"responder: {port: 03510}", "responder: {port: 0xDB6}", "responder:\u00a0{port: 3_510}\t\n\t"},
		"responder: {allow: [192.0.2.1/32]}": {"responder: {allow: 192.0.2.1}", "responder: {allow: ['::ffff:192.0.2.1']}"},
		"responder: {allow: [192.0.2.0/24]}": {"responder: {allow: [192.0.2.77/24]}", "responder: {allow: [192.0.2.0 / 24]}"},
		"responder: {allow: ['2001:db8::']}": {"responder:\n allow:\n - 2001:DB8::", "responder: {allow: [2001:db8::/128]}"},
		"api: {listen: '127.0.0.1:9503'}":    {"api: {listen: 127.0.0.1}", "api: {listen: 'LocalHost:9503'}"},
		"api: {listen: '[::1]:9503'}":        {"api: {listen: '::1'}", "api: {listen: '[::1]'}"},
		"log: {format: json, level: debug}":  {"log: {format: JSON, level: Debug}", "log: {<<: {format: json, level: error}, level: debug}"},
		"frr: {enabled: true}":               {"frr: {enabled: Yes}", "frr: {enabled: ON}"},
		"bgp: {asn: 1, peers: [{address: 192.0.2.1, families: [evpn, ipv4-labeled]}]}": {
			"bgp: {asn: 1, peers: {address: 192.0.2.1, families: [L2VPN EVPN, ipv4 labeled-unicast]}}",
		},
	} {
		for _, other := range others {
			if got, want := mustParse(t, other), mustParse(t, clean); !reflect.DeepEqual(got, want) {
				t.Errorf("%q differs from %q:\n%+v", other, clean, got)
			}
		}
	}
}

func TestErrorsNameLineAndCause(t *testing.T) {
	const peer = "bgp:\n  asn: 65000\n  peers:\n  - address: 192.0.2.1\n    "
	for text, want := range map[string]string{
		"\nrespondr: {}":                                           `2: unknown key "respondr"; the nearest known key is "responder"`,
		peer + "locl_address: 127.0.0.2":                           `5: bgp.peers[0]: unknown key "locl_address"; the nearest known key is "local_address"`,
		peer + "password: hunter2":                                 `5: bgp.peers[0]: unknown key "password"; the nearest known key is "password_file"`,
		"bpg: {}":                                                  `1: unknown key "bpg"; the nearest known key is "bgp"`,
		"bgp:\npeers: []":                                          "2: …did you mean bgp.peers?",
		"bgp: {asn:65000}":                                         "1: …put a space after the colon",
		"log:\n  level: info\n  Level: debug":                      "3: log.level: already given on line 2",
		"log: debug":                                               "1: log: expected keys",
		"log: {level: loud}":                                       "1: …not one of debug, info",
		"log: {level: [info]}":                                     "1: …found a list",
		"responder:\n  port: 70000":                                "2: responder.port: 70000 is too large: at most 65535",
		"responder:\n  port: 0":                                    "2: …at least 1",
		"responder: {rate_limit: {total: -1}}":                     "1: …not a whole number",
		"responder: {rate_limit: {total: 20.000}}":                 "1: …not a whole number",
		"responder:\n  allow:\n  - 192.0.2.0/33":                   "3: responder.allow[0]: …not a prefix",
		"responder:\n  allow:\n  -\n":                              "3: …empty",
		"api:\n  listen: 192.0.2.1":                                "2: api.listen: …beyond loopback",
		"api: {listen: ':9503', tokens: [{file: t}]}":              "1: …beyond loopback",
		"api: {listen: 0.0.0.0, tls: {cert_file: c, key_file: k}}": "1: …beyond loopback",
		"api: {tls: {client_ca_file: ca}}":                         "1: …both cert_file and key_file",
		"api: {clients: [{name: a}]}":                              "1: …need api.tls.client_ca_file",
		"api: {hosts: ['pe1:9503']}":                               "1: …not a host name",
		"bgp:\n  peers: [{address: 192.0.2.1}]":                    "1: bgp: asn is missing",
		"bgp: {hold_time: 0}":                                      "1: …at least 3s",
		"bgp: {router_id: '2001:db8::1'}":                          "1: …must be an IPv4 address",
		peer + "passive: true":                                     "5: …needs bgp.listen",
		peer + "local_address: '::1'":                              "5: …different IP versions",
		peer + "families: [evpm]":                                  "5: …unknown address family",
		peer + "port: 179\n  - address: 192.0.2.1":                 "6: …the same as bgp.peers[0].address",
		peer + "asn: 1\n    route_reflector_client: true":          "6: …own AS",
		"code_points: {upa_attribute: 16}":                         "1: …assigned to something else",
		"code_points: {wild_card: 64509}":                          "1: …both have type 64509",
		"evis: [{id: 1, device: ｒｅｄ}]":                             "1: …not a device name",
		"evis:\n- {id: 1}":                                         "2: evis[0]: device is missing",
		"evis: [{name: caf\xe9, device: red}]":                     "1: …not UTF-8",
		"evis: [{name: “red”, device: red}]":                       "1: …typographic",
		"bindings:\n- {fec: rsvp, endpoint: 192.0.2.1, label: 16}": "2: …tunnel_id is missing",
		"bindings: [{fec: ldp, prefix: 192.0.2.1}]":                "1: …needs label",
		"bindings: [{fec: ldp, prefix: 192.0.2.1, label: 13}]":     "1: …reserved label",
		"bindings: [{fec: ldp, prefix: 192.0.2.1, lsp_id: 1}]":     "1: …not a field of a FEC of kind ldp",
		"unreachability: {triggers: {link_down: {enabled: yes}}}":  "1: …needs unreachability.originate",
		"upa: {next_hops: [192.0.2.1, 192.0.2.2]}":                 "1: …at most one",
		"checks: [{kind: host}]":                                   "1: …target is missing",
		"checks: [{kind: audit, interval: 1, jitter: 2}]":          "1: …longer than the interval",
		"checks:\n- kind: audit\n- kind: audit":                    "3: …the same as checks[0].name",
	} {
		_, err := Parse("a.yaml", []byte(text))
		expectError(t, err, "a.yaml:"+want)
	}
}

// expectError wants the text before "…" at the start and the rest anywhere.
func expectError(t *testing.T, err error, want string) {
	t.Helper()
	start, rest, _ := strings.Cut(want, "…")
	if err == nil || !strings.HasPrefix(err.Error(), start) || !strings.Contains(err.Error(), rest) {
		t.Errorf("got the error %v\nwant %s", err, want)
	}
}

func TestSeveralFaultsAreReportedUpToALimit(t *testing.T) {
	_, err := Parse("a.yaml", []byte("responder:\n  allow:\n"+strings.Repeat("  - x\n", 100)))
	if err == nil || strings.Count(err.Error(), "a.yaml:") != maxErrors {
		t.Errorf("got %v", err)
	}
}

func TestBindingsConvert(t *testing.T) {
	for text, want := range map[string]validate.Binding{
		"{fec: LDP, prefix: 192.0.2.1, label: imp-null}": {
			FEC: fec.LDP(netip.MustParsePrefix("192.0.2.1/32")), Label: evpn.ImplicitNull, HasLabel: true,
		},
		"{fec: sr, prefix: '2001:db8::1', protocol: IS-IS, label: explicit-null}": {
			FEC: fec.SR(netip.MustParsePrefix("2001:db8::1/128"), fec.ProtocolISIS), Label: evpn.IPv6ExplicitNull, HasLabel: true,
		},
		"{fec: rsvp, endpoint: 192.0.2.2, tunnel_id: 7, out_labels: [100, 200], nexthop: 198.51.100.1}": {
			FEC:       fec.FEC{Type: fec.TypeRSVPv4, IP: netip.MustParseAddr("192.0.2.2"), RSVP: fec.RSVP{TunnelID: 7}},
			OutLabels: []evpn.Label{100, 200}, NextHop: netip.MustParseAddr("198.51.100.1"),
		},
		"{fec: pseudowire, sender: 192.0.2.1, remote: 192.0.2.2, pw_id: 9, label: 16}": {
			FEC: fec.FEC{Type: fec.TypePW128v4, Pseudowire: fec.Pseudowire{
				Type: 5, Sender: netip.MustParseAddr("192.0.2.1"), Remote: netip.MustParseAddr("192.0.2.2"), ID: 9,
			}}, Label: 16, HasLabel: true,
		},
	} {
		if got := mustParse(t, "bindings: "+text).ValidateBindings(); !reflect.DeepEqual(got, []validate.Binding{want}) {
			t.Errorf("%s: got %+v", text, got)
		}
	}
}
