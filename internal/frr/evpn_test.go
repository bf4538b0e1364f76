package frr

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/lsp-ping/lsp-ping/evpn"
)

func TestInstanceThatFacesTheFabric(t *testing.T) {
	for _, test := range []struct {
		router, heading, neighbor string
		asn                       uint32
	}{
		{"evpn8", "router bgp 65000 vrf underlay", "198.51.100.2", 65000},
		{"evpn10", "router bgp 1.3", "swp51", 65539},
	} {
		bgp, err := readBGP(t.Context(), record(t, test.router).show)
		if err != nil || bgp.Heading() != test.heading || bgp.ASN.Number != test.asn {
			t.Errorf("%s: got %q in AS %d, %v", test.router, bgp.Heading(), bgp.ASN.Number, err)
		}
		if neighbor := bgp.Neighbors[test.neighbor]; !neighbor.Established || !neighbor.Local.IsValid() {
			t.Errorf("%s: neighbour %s is %+v", test.router, test.neighbor, neighbor)
		}
	}
}

func TestImports(t *testing.T) {
	for _, test := range []struct {
		name, router string
		vni          evpn.VNI
		target       string
		want         bool
	}{
		{"automatic, of this AS", "evpn8", 10, "65000:10", true},
		{"automatic, of another AS", "evpn10", 10020, "65002:10020", true},
		{"automatic, of a four-octet AS", "evpn10", 10020, "4200000000:10020", true},
		{"automatic, of an L3VNI", "evpn10", 104001, "65002:104001", true},
		{"automatic, of another VNI", "evpn8", 10, "65000:11", false},
		{"configured", "evpn10", 10010, "65001:7", true},
		{"configured, of another AS", "evpn10", 10010, "65002:7", false},
		{"configured in place of the automatic one", "evpn10", 10010, "65002:10010", false},
	} {
		state, err := readEVPN(t.Context(), record(t, test.router).show)
		instance, found := state.Instance(test.vni)
		if err != nil || !found || !state.AdvertisesVNIs || !instance.InKernel {
			t.Fatalf("%s: got %+v, %v", test.name, state, err)
		}
		target, err := evpn.ParseRouteTarget(test.target)
		if err != nil || instance.Imports([]evpn.RouteTarget{target}) != test.want {
			t.Errorf("%s: %s against %s, want %t (%v)", test.name, target, instance.Import, test.want, err)
		}
	}
}

func TestUnresolvedNextHops(t *testing.T) {
	unicastOnly := record(t, "evpn8")
	unicastOnly["bgpd: show bgp vrf underlay nexthop 192.0.2.2"] = []byte("    1/1 203.0.113.0/24 VRF underlay flags 0x401\n")
	for want, answers := range map[string]recording{
		"[{192.0.2.2 5}]":  record(t, "evpn8"),
		"[{192.0.2.1 14}]": record(t, "evpn10"),
		"[]":               unicastOnly,
	} {
		if hops, err := readUnresolved(t.Context(), answers.show); err != nil || fmt.Sprint(hops) != want {
			t.Errorf("got %v, %v; want %s", hops, err, want)
		}
	}
}

func TestDuplicateMACs(t *testing.T) {
	for router, want := range map[string]string{"evpn8": "[]", "evpn10": "[{10020 02:00:00:00:dd:01 11}]"} {
		if macs, err := readDuplicateMACs(t.Context(), record(t, router).show); err != nil || fmt.Sprint(macs) != want {
			t.Errorf("%s: got %v, %v; want %s", router, macs, err, want)
		}
	}
}

func TestSettingsOfOneInstance(t *testing.T) {
	settings := parseSettings(string(record(t, "evpn10")["bgpd: write terminal"]), "router bgp 1.3")
	for setting, want := range map[Setting]bool{
		{"", "neighbor 127.0.0.2 passive"}:             true,
		{"l2vpn evpn", "neighbor underlay activate"}:   true,
		{"ipv4 unicast", "neighbor underlay activate"}: false,
		{"l2vpn evpn", "advertise ipv4 unicast"}:       false,
	} {
		if slices.Contains(settings, setting) != want {
			t.Errorf("%q: want %t among %q", setting, want, settings)
		}
	}
}

func FuzzBGPAnswers(f *testing.F) {
	clean := record(f, "evpn10")
	for command, answer := range clean {
		f.Add(command, answer)
	}
	f.Fuzz(func(t *testing.T, command string, answer []byte) {
		show := func(ctx context.Context, daemon Daemon, c string) ([]byte, error) {
			if string(daemon)+": "+c == command {
				return answer, nil
			}
			return clean.show(ctx, daemon, c)
		}
		bgp, _ := readBGP(t.Context(), show)
		parseSettings(string(answer), bgp.Heading())
		_, _ = readEVPN(t.Context(), show)
		_, _ = readDuplicateMACs(t.Context(), show)
		if hops, _ := readUnresolved(t.Context(), show); len(hops) > maxUnresolved {
			t.Fatalf("%d next hops", len(hops))
		}
	})
}
