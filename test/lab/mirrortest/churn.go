package mirrortest

import (
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
)

// A Churn makes seeded random changes to a kernel. Its changes are templates in
// which {a|b} is a choice. The kernel refuses many of them, which does no harm.
type Churn struct {
	// Repairs are "ip" commands that rebuild what the changes destroy.
	Repairs []string
	// IP, MPLS and Bridge hold templates for "ip", "ip -M" and "bridge".
	IP, MPLS, Bridge []string
	// Sysctls hold templates of settings.
	Sysctls []string
}

// Basic needs only veth, bridges and VXLAN.
var Basic = Churn{
	Repairs: []string{
		"link add e1 up type veth peer name p1", "link add e2 up type veth peer name p2", "link add e3 up type veth peer name p3",
		"link add br0 up type bridge mcast_snooping 0",
		"link add vx10 up master br0 type vxlan id 10 local 192.0.2.1 dstport 4789 nolearning",
		"link add vxs up type vxlan external vnifilter local 192.0.2.1 dstport 4790 nolearning",
		"link set e1 up", "link set e2 up", "link set e3 up master br0", "link set p1 up", "link set p2 up", "link set p3 up",
		"addr add 198.51.100.1/28 dev e1", "addr add 198.51.100.17/28 dev e2", "addr add 192.0.2.1/32 dev lo",
		"addr add 2001:db8:1::1/64 dev e1", "addr add 2001:db8:2::1/64 dev e2",
	},
	IP: slices.Concat(slices.Repeat(routeChanges, 3), []string{
		"link set {e1|e2|e3|p1|p2|p3|br0|vx10|vxs} {up|down}",
		"link {del|show|show} {e1|e2|e3|br0|vx10|vxs}",
		"link set {e3|vx10} {master br0|nomaster}",
		"addr {add|del} {198.51.100.1/28 dev e1|198.51.100.17/28 dev e2|198.51.100.3/28 dev e1|192.0.2.1/32 dev lo|192.0.2.1/32 dev e2}",
		"addr {add|del} 2001:db8:{1::1/64 dev e1|2::1/64 dev e2|f::1/128 dev lo}",
		"rule {add|del} pref {10|20} {from 192.0.2.0/24|iif e1} {table 1000|prohibit}",
		"nexthop del id {1|2|3|4|5|6|10|11|21|22|23|30}",
	}),
	Bridge: []string{
		"fdb {replace|replace|del} 02:00:00:00:01:0{1|2|3} dev {e3|vx10} master {static|extern_learn|permanent}",
		"fdb {replace|replace|del} 02:00:00:00:01:0{1|2|3} dev vx10 self dst 192.0.2.{2|3} {|vni 77|port 4800}",
		"fdb {append|append|del} 00:00:00:00:00:00 dev {vx10|vxs src_vni 20|vxs src_vni 21} self dst 192.0.2.{2|3|4}",
		"fdb {replace|replace|del} 02:00:00:00:02:0{1|2} dev vx10 self nhid 30",
		"fdb {replace|del} 02:00:00:00:01:0{1|2} dev vxs self src_vni {20|21} dst 192.0.2.{2|3}",
		"vni {add|add|delete} dev vxs vni {20|21|22-25}",
		"link set dev {e3|vx10} {neigh_suppress|isolated|flood|mcast_flood} {on|off}",
	},
	Sysctls: []string{
		"net.ipv{4|6}.conf.{all|e1|e2}.{forwarding|ignore_routes_with_linkdown}={0|1}",
		"net.ipv4.nexthop_compat_mode={0|1}",
	},
}

// These get a batch of their own, since "ip" exits when one is refused.
var neighborChanges = []string{
	"neigh replace {203.0.113.5|2001:db8:9::5} dev {e1|br0} lladdr 02:00:00:00:00:0{1|2} {nud permanent|nud noarp extern_learn}",
	"neigh del {203.0.113.5|2001:db8:9::5} dev {e1|br0}",
}

var routeChanges = []string{
	"route {add|replace|append|prepend|del} 203.0.113.{0/24|0/25|64/26|7/32} {|table 1000} {|metric 20} {|src 192.0.2.1} " +
		"{via 198.51.100.2|via 198.51.100.18|dev e1|via 192.0.2.9 dev e2 onlink|via inet6 2001:db8:1::2|nhid 1|nhid 10|nhid 11|nhid 5|" +
		"nexthop via 198.51.100.2 nexthop via 198.51.100.18 weight 3|encap ip id 20 dst 192.0.2.7 dev vxs}",
	"route {add|replace|del} {blackhole|unreachable|prohibit|throw} {203.0.113.0/24|203.0.113.7/32|2001:db8:a::/48} {|metric 20}",
	"route del {203.0.113.0/24|203.0.113.0/25|203.0.113.64/26|203.0.113.7/32|2001:db8:a::/48|2001:db8:a::/64} {|table 1000}",
	// The kernel's dump hides an IPv6 route that lies between two hops of a multipath one, so none is put there.
	"route {add|replace|del} 2001:db8:a::/{48|64} {|table 1000} {|metric 20} {dev e1|nhid 3|nhid 4}",
	"route {append|replace|del} 2001:db8:c::/48 {dev e1|dev e2|nhid 3|nhid 4}",
	"route {add|replace|append|del} 2001:db8:a::/{48|64} {|table 1000} {|metric 20} " +
		"{via 2001:db8:1::2|via 2001:db8:1::3|via 2001:db8:2::2|nexthop via 2001:db8:1::2 nexthop via 2001:db8:2::2}",
	"route {add|del} 2001:db8:b::/48 via 2001:db8:1::2 src 2001:db8:f::1",
	"nexthop replace id {1|2} via {198.51.100.2 dev e1|198.51.100.18 dev e2}",
	"nexthop replace id {3|4} via {2001:db8:1::2 dev e1|2001:db8:2::2 dev e2}",
	"nexthop replace id {10|11} group {1/2|1,2/3|2|5}",
	"nexthop replace id {5 blackhole|21 via 192.0.2.21 fdb|22 via 192.0.2.22 fdb|30 group 21/22 fdb|30 group 22 fdb}",
}

// With returns a Churn that makes the changes of both.
func (c Churn) With(more Churn) Churn {
	return Churn{
		slices.Concat(c.Repairs, more.Repairs), slices.Concat(c.IP, more.IP), slices.Concat(c.MPLS, more.MPLS),
		slices.Concat(c.Bridge, more.Bridge), slices.Concat(c.Sysctls, more.Sysctls),
	}
}

var choice = regexp.MustCompile(`\{[^}]*\}`)

func draw(random *rand.Rand, templates []string, count int) []string {
	commands := make([]string, count)
	for i := range commands {
		commands[i] = choice.ReplaceAllStringFunc(templates[random.IntN(len(templates))], func(braces string) string {
			options := strings.Split(braces[1:len(braces)-1], "|")
			return options[random.IntN(len(options))]
		})
	}
	return commands
}

// Round makes about count changes, now and then after the repairs, and returns
// the commands that it tried.
func (c Churn) Round(k *Kernel, random *rand.Rand, count int) []string {
	var repairs []string
	if random.IntN(2) == 0 {
		repairs = c.Repairs
		k.Batch("ip", repairs)
	}
	sysctl, ip, bridge := draw(random, c.Sysctls, 1), draw(random, c.IP, count), draw(random, c.Bridge, count/2)
	_ = k.Namespace.Sysctl(sysctl...) // Its link may be gone.
	neighbors := draw(random, neighborChanges, 3)
	k.Batch("ip", neighbors)
	k.Batch("bridge", bridge)
	var mpls []string
	if len(c.MPLS) > 0 {
		mpls = draw(random, c.MPLS, 4)
		k.Batch("ip -M", mpls)
	}
	k.Batch("ip", ip)
	return slices.Concat(repairs[:min(1, len(repairs))], sysctl, neighbors, bridge, mpls, ip)
}

// Verify checks after each of some rounds that the mirror equals a fresh dump.
func (c Churn) Verify(k *Kernel, seed uint64, rounds, count int) {
	k.t.Helper()
	random := rand.New(rand.NewPCG(seed, 0))
	var last []string
	defer func() {
		if k.t.Failed() {
			k.t.Logf("seed %d, last round:\n%s", seed, strings.Join(last, "\n"))
		}
	}()
	for range rounds {
		last = c.Round(k, random, count)
		k.Agree()
	}
}
