package designs_test

import (
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// From l1, h2 is bridged and h4 routed.
const (
	pingH2   = "reaches h1 203.0.113.12"
	pingH4   = "reaches h1 203.0.113.74"
	pingH4v6 = "reaches h1 2001:db8:20::74"
	hostH2   = "host 203.0.113.12 -c 1 -W 1"
	hostH4   = "host 203.0.113.74 -c 1 -W 1"
	hostH4v6 = "host 2001:db8:20::74 -c 1 -W 1"
)

func TestLeafSpine(t *testing.T) {
	requireFRR10(t)
	up(t, "leaf-spine")
	t.Run("healthy", leafSpineIsQuiet)
	t.Run("kernel", func(t *testing.T) { try(t, leafSpineKernelFaults) })
	t.Run("underlay", func(t *testing.T) { try(t, leafSpineUnderlayFaults) })
	t.Run("BGP", func(t *testing.T) { try(t, leafSpineBGPFaults) })
	t.Run("leak", leafSpineLeak)
	t.Run("downstream VNI", leafSpineDownstreamVNI)
	t.Run("duplicate MAC", leafSpineDuplicateMAC)
}

func leafSpineIsQuiet(t *testing.T) {
	expect(t, clean("l1", "192.0.2.2 10010", "192.0.2.2 104001", "192.0.2.3 10010", "192.0.2.3 104001")...)
	expect(t, clean("l2", "192.0.2.1 10010", "192.0.2.1 104001", "192.0.2.3 10010", "192.0.2.3 10020", "192.0.2.3 104001")...)
	expect(t, clean("l3", "192.0.2.1 10010", "192.0.2.1 104001", "192.0.2.2 10010", "192.0.2.2 10020", "192.0.2.2 104001")...)
	expect(t,
		passes("l1", hostH2+" --via vxlan"),
		passes("l1", hostH4),
		passes("l1", hostH4v6),
		passes("l1", "host fe80::ff:fe00:aa12 -c 1"),
		passes("l1", "mac 02:00:00:00:aa:19 -c 1"),
		passes("l1", "prefix 203.0.113.64/26 -c 1"),
		passes("l2", "prefix 2001:db8:10::/64 -c 1"),
		passes("l3", "host 203.0.113.11 -c 1"),
		passes("l1", "audit --from all"),
		traces("l3", "203.0.113.11 203.0.113.12:5432"),
		traces("l1", "2001:db8:10::11 2001:db8:20::74"),
		// BGP knows no address of hs, which never speaks to its gateway.
		fails("l1", "host 203.0.113.19 -c 1", finding.NotInRIB, "silent"),
		traces("l1", "203.0.113.74 203.0.113.19:5432"), // but l2 then learns it, on its tagged port
	)
}

var leafSpineKernelFaults = []fault{
	{
		name:     "a rule on the far PE",
		breaks:   "ip -n l3 rule add pref 100 to 203.0.113.74 blackhole",
		repair:   "ip -n l3 rule del pref 100",
		ping:     pingH4,
		verdicts: []verdict{fails("l1", hostH4, finding.PolicyRule, "100")},
	},
	{
		name:     "a rule on this PE",
		breaks:   "ip -n l1 rule add pref 100 to 203.0.113.74 blackhole",
		repair:   "ip -n l1 rule del pref 100",
		ping:     pingH4,
		verdicts: []verdict{fails("l1", hostH4, finding.PolicyRule, "100")},
	},
	{
		name:     "a firewall in the VRF",
		breaks:   "drop l3 forward ip saddr 203.0.113.74",
		repair:   "undrop l3",
		ping:     pingH4,
		verdicts: []verdict{fails("l2", "flow 203.0.113.11 203.0.113.74:5432", finding.FirewallDrop, "saddr")},
	},
	{
		name:     "no l3mdev rule",
		breaks:   "ip -n l3 rule del pref 1000",
		repair:   "ip -n l3 rule add pref 1000 l3mdev",
		ping:     pingH4,
		verdicts: []verdict{fails("l1", hostH4, finding.PolicyRule, "l3mdev"), fails("l3", "audit", finding.PolicyRule)},
	},
	{
		name:     "forwarding off on the far gateway",
		breaks:   "on l3 sysctl -qw net.ipv4.conf.vlan20{,-v0}.forwarding=0",
		repair:   "on l3 sysctl -qw net.ipv4.conf.vlan20{,-v0}.forwarding=1",
		ping:     pingH4,
		verdicts: []verdict{fails("l1", hostH4, finding.ForwardingOff, "vlan20")},
	},
	{
		name:     "IPv6 disabled on the L3VNI's SVI",
		breaks:   "on l3 sysctl -qw net.ipv6.conf.vlan4001.disable_ipv6=1",
		repair:   "on l3 sysctl -qw net.ipv6.conf.vlan4001.disable_ipv6=0; ip -n l3 link set vlan4001 down; ip -n l3 link set vlan4001 up",
		ping:     pingH4v6,
		verdicts: []verdict{fails("l1", hostH4v6, finding.ForwardingOff, "vlan4001")},
	},
	{
		name:     "a VLAN untagged on the single VXLAN device",
		breaks:   "bridge -n l1 vlan add dev vxlan48 vid 10 untagged",
		repair:   "bridge -n l1 vlan add dev vxlan48 vid 10",
		ping:     pingH2,
		verdicts: []verdict{fails("l1", hostH2, finding.WrongVLAN, "vxlan48", "untagged")},
	},
	{
		name:     "the anycast gateway down",
		breaks:   "ip -n l3 link set vlan20-v0 down",
		repair:   "ip -n l3 link set vlan20-v0 up",
		ping:     pingH4,
		verdicts: []verdict{fails("l3", "audit", finding.EVIDown, "vlan20-v0")},
	},
	{
		name:     "a tunnel with a smaller MTU than its ports",
		breaks:   "ip -n l1 link set vxlan48 mtu 1400",
		repair:   "ip -n l1 link set vxlan48 mtu 1500",
		ping:     pingH2 + " -s 1472",
		verdicts: []verdict{fails("l1", "audit", finding.MTUTooSmall, "vxlan48", "1400", "1500")},
	},
	{
		name:     "a port in the wrong VLAN",
		breaks:   "bridge -n l2 vlan add dev swp1 vid 20 pvid untagged; bridge -n l2 vlan del dev swp1 vid 10; speak h2 eth0",
		repair:   "bridge -n l2 vlan add dev swp1 vid 10 pvid untagged; bridge -n l2 vlan del dev swp1 vid 20",
		ping:     pingH2,
		verdicts: []verdict{fails("l1", hostH2, finding.WrongVLAN, "10020")},
	},
}

var leafSpineUnderlayFaults = []fault{
	{
		name:   "one spine drops",
		breaks: "drop s2 forward udp dport 4789",
		repair: "undrop s2",
		verdicts: []verdict{
			degrades("l1", "check", finding.PacketLoss, "swp52"),
			degrades("l1", "trace host 203.0.113.12 --multipath -W 1", finding.PacketLoss, "swp52"),
		},
	},
	{
		name:     "a small MTU on one spine's link",
		breaks:   "ip -n s2 link set swp2 mtu 1500",
		repair:   "ip -n s2 link set swp2 mtu 9216",
		verdicts: []verdict{degrades("l1", "check --size 1500", finding.MTUTooSmall, "192.0.2.102"), passes("l1", "check")},
	},
	{
		name:     "a small MTU on our own links",
		breaks:   "printf 'link set swp5%s mtu 1500\\n' 1 2 | ips l1",
		repair:   "printf 'link set swp5%s mtu 9216\\n' 1 2 | ips l1",
		verdicts: []verdict{fails("l1", hostH2+" -s 1500", finding.MTUTooSmall, "swp5", "1500")},
	},
	{
		name:     "the far PE drops its VXLAN output",
		breaks:   "drop l2 output udp dport 4789",
		repair:   "undrop l2",
		ping:     pingH2,
		verdicts: []verdict{fails("l1", hostH2, finding.TunnelDropped, "back")},
	},
	{
		name: "strict rp_filter on the second uplink",
		breaks: `on l2 sysctl -qw net.ipv4.conf.swp52.rp_filter=1
			only_uplink l2 swp51 192.0.2.1; only_uplink l1 swp52 192.0.2.2`,
		repair: `on l2 sysctl -qw net.ipv4.conf.swp52.rp_filter=0
			ip -n l2 route del 192.0.2.1 metric 1; ip -n l1 route del 192.0.2.2 metric 1`,
		ping:     pingH2,
		verdicts: []verdict{fails("l1", hostH2, finding.RPFilter, "swp52")},
	},
}

var leafSpineBGPFaults = []fault{
	{
		name:   "another export route target",
		breaks: "in_evpn l2 65002 'vni 10010' 'route-target export 65002:7'; ip -n h1 neigh flush all",
		repair: "in_evpn l2 65002 'vni 10010' 'no route-target export 65002:7'",
		ping:   pingH2,
		verdicts: []verdict{
			fails("l1", hostH2, finding.RouteTargetMismatch, "65002:7", "10010"),
			fails("l1", "check", finding.RouteTargetMismatch, "65002:7"),
		},
	},
	{
		name:   "another import route target",
		breaks: "in_evpn l1 65001 'vni 10010' 'route-target import 65001:7'",
		repair: "in_evpn l1 65001 'vni 10010' 'no route-target import 65001:7'",
		ping:   pingH2,
		verdicts: []verdict{
			fails("l1", hostH2, finding.RouteTargetMismatch, "65001:7", "65002:10010"),
			fails("l1", "check", finding.RouteTargetMismatch, "65001:7"),
		},
	},
	{
		name:     "a next hop rewritten on the way",
		breaks:   "filter_inbound l1 evpn 'set ip next-hop 192.0.2.101'",
		repair:   "filter_inbound l1 evpn 'no set ip next-hop'",
		ping:     pingH4,
		verdicts: []verdict{fails("l1", hostH4, finding.NextHopRewritten, "192.0.2.101", "192.0.2.3")},
	},
	{
		name:   "a VTEP that FRR cannot resolve",
		breaks: "filter_inbound l1 unicast 'match metric 77'",
		repair: "filter_inbound l1 unicast 'no match metric'",
		ping:   pingH2,
		verdicts: []verdict{
			fails("l1", hostH2, finding.NextHopUnresolved, "192.0.2.2"),
			fails("l1", "check", finding.NextHopUnresolved),
			fails("l1", "doctor --config /run/l1/agent.yaml", finding.NextHopUnresolved, "192.0.2.2"),
		},
	},
	{
		name:   "FRR sees no VNI",
		breaks: "in_evpn l1 65001 'no advertise-all-vni'",
		repair: "in_evpn l1 65001 advertise-all-vni",
		ping:   pingH2,
		verdicts: []verdict{
			fails("l1", hostH2, finding.FRRLacksVNI),
			fails("l1", "audit", finding.FRRLacksVNI),
			fails("l1", "doctor --config /run/l1/agent.yaml", finding.FRRLacksVNI, "advertise-all-vni"),
		},
	},
}

func leafSpineLeak(t *testing.T) {
	const ping = "reaches h1 203.0.113.130"
	const probe = "prefix 203.0.113.130 -c 1 -W 1"
	must(t, "add_leak; await "+ping)
	expect(t, passes("l1", probe), passes("l3", "audit"), traces("l1", "203.0.113.11 203.0.113.130"))
	try(t, []fault{{
		name:     "a blackhole in the other VRF",
		breaks:   "ip -n l3 route add vrf blue blackhole 203.0.113.130",
		repair:   "ip -n l3 route del vrf blue blackhole 203.0.113.130",
		ping:     ping,
		verdicts: []verdict{fails("l1", probe, finding.Blackhole, "blue")},
	}, {
		name:     "a dead port in the other VRF",
		breaks:   "freeze l3 zebra; ip -n hb link set eth0 down",
		repair:   "thaw l3 zebra; ip -n hb link set eth0 up",
		ping:     ping,
		verdicts: []verdict{fails("l1", probe, finding.PortDown, "swp9")},
	}})
}

func leafSpineDownstreamVNI(t *testing.T) {
	must(t, `renumber_l3vni 104001 104003
		sends_in() { ip -n l1 route show vrf red 203.0.113.74 | grep -q "id $1"; }
		await after_talk sends_in 104003; await `+pingH4+`
		each start_agent l1 l2 l3 # to forget the cells of the old L3VNI`)
	expect(t, passes("l1", hostH4), passes("l3", "host 203.0.113.11 --evi red -c 1"))
	expect(t, clean("l1", "192.0.2.2 10010", "192.0.2.2 104001", "192.0.2.3 10010", "192.0.2.3 104001")...)
	expect(t, clean("l3")...)
}

func leafSpineDuplicateMAC(t *testing.T) {
	must(t, "flap_mac")
	expect(t,
		fails("l2", "mac 02:00:00:00:dd:01 -c 1", finding.DuplicateMAC),
		fails("l2", "explain 02:00:00:00:dd:01", finding.DuplicateMAC),
		fails("l2", "audit", finding.DuplicateMAC, "02:00:00:00:dd:01"),
	)
}
