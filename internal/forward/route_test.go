package forward_test

import (
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	kt "github.com/lsp-ping/lsp-ping/test/lab/kerneltest"
)

func TestRouting(t *testing.T) {
	inIPv6 := func(s *netlinkfib.State) forward.Packet {
		packet := routedIn(s)
		packet.Source = netip.Prefix{}
		packet.Destination = host("2001:db8:a::11")
		return packet
	}
	runWalks(t, kt.PE, []walkCase{
		{"no route", func(k *kt.Kernel) { k.DeleteRoute("red", kt.RemoteNet) }, routedOut, "not-in-fib"},
		{"a VRF falls through to the main table", func(k *kt.Kernel) {
			k.DeleteRoute("red", kt.RemoteNet)
			k.Route("", "0.0.0.0/0", k.Via(kt.Spine, "uplink"))
		}, routedOut, "delivered at uplink"},
		{"longer blackhole", func(k *kt.Kernel) {
			k.Route("red", "203.0.113.130/32").Type = netlinkfib.RouteBlackhole
		}, routedOut, "blackhole"},
		{"forwarding off", func(k *kt.Kernel) { k.Link("br100").IPv4Forwarding = false }, routedIn, "forwarding-off"},
		{"forwarding off on the way out", func(k *kt.Kernel) { k.Link("br10").IPv4Forwarding = false }, routedIn, toPort},
		{"IPv6 disabled", func(k *kt.Kernel) { k.Link("br100").IPv6Disabled = true }, inIPv6, "forwarding-off"},
		{"strict filter, symmetric", func(k *kt.Kernel) { k.Link("br100").RPFilter = 1 }, routedIn, toPort},
		{"strict filter, no way back", func(k *kt.Kernel) {
			k.Link("br100").RPFilter = 1
			k.DeleteRoute("red", kt.RemoteNet)
		}, routedIn, "rp-filter"},
		{"neighbour not yet known", func(k *kt.Kernel) { k.DeleteNeighbor(kt.LocalIP) }, routedIn, "resolving at br10"},
		{"neighbour failed", func(k *kt.Kernel) {
			k.Neighbor("br10", kt.LocalIP, kt.LocalMAC).State = netlinkfib.NeighborFailed
		}, routedIn, "neighbor-missing"},
	})
}

func TestRules(t *testing.T) {
	rule := func(rule netlinkfib.Rule) func(*kt.Kernel) {
		rule.Priority = 100
		rule.Action = netlinkfib.RuleBlackhole
		return func(k *kt.Kernel) { k.Rule(rule) }
	}
	fromAnyone := func(s *netlinkfib.State) forward.Packet {
		packet := routedIn(s)
		packet.Source = netip.Prefix{}
		return packet
	}
	bySource := rule(netlinkfib.Rule{From: netip.MustParsePrefix(kt.RemoteNet)})
	runWalks(t, kt.PE, []walkCase{
		{"by destination", rule(netlinkfib.Rule{To: host(kt.LocalIP)}), routedIn, "policy-rule"},
		{"for another destination", rule(netlinkfib.Rule{To: host("203.0.113.19")}), routedIn, toPort},
		{"by source", bySource, routedIn, "policy-rule"},
		{"by a source that is not known", bySource, fromAnyone, toPort + ", undecided"},
		{"by the VRF", rule(netlinkfib.Rule{In: "red"}), routedIn, "policy-rule"},
		{"by the VRF, on Linux 6.1", rule(netlinkfib.Rule{In: "red", IgnoresVRFs: true}), routedIn, toPort},
		{"by mark", rule(netlinkfib.Rule{Mark: 1, MarkMask: 1}), routedIn, toPort + ", undecided"},
		{"no l3mdev rule", func(k *kt.Kernel) { k.DeleteRule(1000) }, routedIn, "policy-rule"},
	})
}

func TestLeaks(t *testing.T) {
	leak := func(k *kt.Kernel) {
		k.VRF("liaison", 200)
		k.Port("server", "liaison")
		k.Address("server", "198.51.100.65/28")
		k.Neighbor("server", "198.51.100.66", "02:00:00:00:bb:01")
		k.Route("red", "198.51.100.64/28", k.Via("", "liaison"))
	}
	toServer := func(s *netlinkfib.State) forward.Packet {
		packet := routedIn(s)
		packet.Destination = host("198.51.100.66")
		return packet
	}
	runWalks(t, kt.PE, []walkCase{
		{"healthy", leak, toServer, "delivered at server"},
		{"blackhole in the other VRF", func(k *kt.Kernel) {
			leak(k)
			k.Route("liaison", "198.51.100.66/32").Type = netlinkfib.RouteBlackhole
		}, toServer, "blackhole"},
		{"dead port in the other VRF", func(k *kt.Kernel) {
			leak(k)
			k.NoCarrier("server")
		}, toServer, "port-down"},
		{"leaked back", func(k *kt.Kernel) {
			leak(k)
			k.Route("liaison", "198.51.100.66/32", k.Via("", "red"))
		}, toServer, "routing-loop"},
	})
}

func TestLabels(t *testing.T) {
	under := func(labels ...evpn.Label) func(*netlinkfib.State) forward.Packet {
		return func(s *netlinkfib.State) forward.Packet {
			return forward.Packet{At: forward.UnderLabels(s.LinkByName("uplink"), labels), Destination: host(kt.LocalIP)}
		}
	}
	pe := func() *kt.Kernel {
		k := kt.PE()
		k.Link("uplink").MPLSInput = true
		k.Label(80, k.Via("", "red"))
		swap := k.Via(kt.Spine, "uplink")
		swap.Labels = []evpn.Label{17}
		k.Label(16, swap)
		return k
	}
	runWalks(t, pe, []walkCase{
		{"into a VRF", nil, under(80), toPort},
		{"switched", nil, under(16, 80), "labelled at uplink"},
		{"unknown", nil, under(81), "unknown-label"},
		{"input off", func(k *kt.Kernel) { k.Link("uplink").MPLSInput = false }, under(80), "mpls-input-off"},
	})
}
