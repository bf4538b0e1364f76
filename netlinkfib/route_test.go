package netlinkfib_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/mirrortest"
)

// match describes the main table's route for an address, much as ip-route(8) would.
func match(address string) func(*state) string {
	return func(s *state) string {
		route, ok := s.LongestMatch(netlinkfib.TableMain, addr(address))
		if !ok {
			return "none"
		}
		words := []string{route.Type.String(), route.Prefix.String()}
		for _, hop := range route.NextHops {
			words = append(words, fmt.Sprintf("%s*%d", hop.Gateway, hop.Weight))
			if hop.Dead {
				words = append(words, "dead")
			} else if hop.LinkDown {
				words = append(words, "linkdown")
			}
		}
		return strings.Join(words, " ")
	}
}

func TestRoutesFollowSilentChanges(t *testing.T) {
	const (
		single    = "ip route add 203.0.113.0/24 via 198.51.100.2"
		multipath = "ip route add 203.0.113.0/24 nexthop via 198.51.100.2 nexthop via 198.51.100.18 weight 3"
		group     = `echo 0 >/proc/sys/net/ipv4/nexthop_compat_mode
			ip nexthop add id 1 via 198.51.100.2 dev e1; ip nexthop add id 2 via 198.51.100.18 dev e2
			ip nexthop add id 3 group 1/2,3; ip route add 203.0.113.0/24 nhid 3`
		route = "unicast 203.0.113.0/24 "
	)
	for name, test := range map[string]struct{ setup, change, want string }{
		"link down":             {single, "ip link set e1 down", "none"},
		"link down and up":      {single, "ip link set e1 down; ip link set e1 up", "none"},
		"link deleted":          {single, "ip link del e1", "none"},
		"carrier lost":          {single, "ip link set p1 down", route + "198.51.100.2*1 linkdown"},
		"last address deleted":  {single, "ip addr del 198.51.100.1/28 dev e1", "none"},
		"source deleted":        {single + " src 192.0.2.1", "ip addr del 192.0.2.1/32 dev lo", "none"},
		"higher metric is next": {single + "; ip route add prohibit 203.0.113.0/24 metric 9", "ip link set e1 down", "prohibit 203.0.113.0/24"},
		"dead route is passed over": {
			single + "; ip route add unreachable default; echo 1 >/proc/sys/net/ipv4/conf/e1/ignore_routes_with_linkdown",
			"ip link set p1 down", "unreachable 0.0.0.0/0",
		},
		"one hop down":         {multipath, "ip link set e1 down", route + "198.51.100.2*1 dead 198.51.100.18*3"},
		"one hop back":         {multipath, "ip link set e1 down; ip link set e1 up", route + "198.51.100.2*1 198.51.100.18*3"},
		"one hop stranded":     {multipath, "ip addr del 198.51.100.1/28 dev e1", route + "198.51.100.2*1 dead 198.51.100.18*3"},
		"one hop deleted":      {multipath, "ip link del e1", "none"},
		"group":                {group, "true", route + "198.51.100.2*1 198.51.100.18*3"},
		"member loses carrier": {group, "ip link set p1 down", route + "198.51.100.18*3"},
		"member replaced":      {group, "ip nexthop replace id 1 via 198.51.100.3 dev e1", route + "198.51.100.3*1 198.51.100.18*3"},
		"members deleted":      {group, "ip nexthop del id 1; ip nexthop del id 2", "none"},
		"group is a blackhole": {group, "ip nexthop add id 4 blackhole; ip nexthop replace id 3 group 4", "blackhole 203.0.113.0/24"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			k := newPE(t, netlinkfib.Options{})
			k.Do(test.setup)
			k.Do(test.change)
			mirrortest.Expect(k, "the route", test.want, match("203.0.113.9"))
			if resyncs := k.Stats().Resyncs; resyncs != (netlinkfib.Resyncs{}) {
				t.Errorf("the mirror took dumps: %+v", resyncs)
			}
		})
	}
}

func TestIPv6HopsComeAndGoOneByOne(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	k.Do("ip route add 2001:db8:a::/48 via 2001:db8:2::2; ip route append 2001:db8:a::/48 via 2001:db8:1::2")
	mirrortest.Expect(k, "two hops", "unicast 2001:db8:a::/48 2001:db8:1::2*1 2001:db8:2::2*1", match("2001:db8:a::1"))
	k.Do("ip route del 2001:db8:a::/48 via 2001:db8:2::2")
	mirrortest.Expect(k, "one hop", "unicast 2001:db8:a::/48 2001:db8:1::2*1", match("2001:db8:a::1"))
}

// The kernel announces these replacements alike whether or not they leave two
// identical routes.
func TestAmbiguousReplacementIsSettledByADump(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	k.Do(`ip route add 2001:db8:a::/48 dev e1; ip route append 2001:db8:a::/48 dev e2
		ip route replace 2001:db8:a::/48 dev e2`)
	k.Do("ip route del 2001:db8:a::/48 dev e2")
	mirrortest.Expect(k, "the twin that is left", "unicast 2001:db8:a::/48 invalid IP*1", match("2001:db8:a::1"))
	if k.Stats().Resyncs.Ambiguous == 0 {
		t.Error("no dump was counted")
	}
}

func TestRouteHoldsItsAttributes(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	k.Do(`ip link add vxs up type vxlan external dstport 4790
		ip route add 203.0.113.0/24 table 70000 metric 30 proto static via inet6 2001:db8:1::2
		ip route add 203.0.113.0/24 table 70000 metric 20 proto bgp src 192.0.2.1 encap ip id 100 dst 192.0.2.7 via 192.0.2.7 dev vxs onlink`)
	to := prefix("203.0.113.0/24")
	want := []netlinkfib.Route{{
		Prefix: to, Table: 70000, Metric: 20, Type: netlinkfib.RouteUnicast, Protocol: netlinkfib.ProtocolBGP, Source: addr("192.0.2.1"),
		NextHops: []netlinkfib.NextHop{{
			Link: k.Index("vxs"), Gateway: addr("192.0.2.7"), Weight: 1, OnLink: true,
			Encap: netlinkfib.EncapIP, VNI: 100, VTEP: addr("192.0.2.7"),
		}},
	}, {
		Prefix: to, Table: 70000, Metric: 30, Type: netlinkfib.RouteUnicast, Protocol: netlinkfib.ProtocolStatic,
		NextHops: []netlinkfib.NextHop{{Link: k.Index("e1"), Gateway: addr("2001:db8:1::2"), Weight: 1}},
	}}
	mirrortest.Expect(k, "all routes", want, func(s *state) []netlinkfib.Route { return s.AppendRoutes(make([]netlinkfib.Route, 0, 4), 70000, to) })
	mirrortest.Expect(k, "the best", want[0], func(s *state) netlinkfib.Route { return mirrortest.Found(s.Route(70000, to)) })
	mirrortest.Expect(k, "the tunnel's end", true, isVTEP("192.0.2.7"))
}

// scan returns each table's best route among those that fit, without any index.
func scan(routes []netlinkfib.Route, fits func(netip.Prefix) bool) map[uint32]netlinkfib.Route {
	best := map[uint32]netlinkfib.Route{}
	for _, route := range routes {
		if old, ok := best[route.Table]; fits(route.Prefix) && (!ok || route.Prefix.Bits() > old.Prefix.Bits()) {
			best[route.Table] = route
		}
	}
	return best
}

func byTable(routes []netlinkfib.Route) map[uint32]netlinkfib.Route {
	tables := map[uint32]netlinkfib.Route{}
	for _, route := range slices.Backward(routes) {
		tables[route.Table] = route
	}
	return tables
}

func TestIndexesAgreeWithAScan(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	random := rand.New(rand.NewPCG(1, 0))
	draw := func() netip.Prefix {
		if random.IntN(2) == 0 {
			return netip.PrefixFrom(netip.AddrFrom4([4]byte{203, 0, 113, byte(random.Uint32())}), 24+random.IntN(9))
		}
		return netip.PrefixFrom(netip.AddrFrom16([16]byte{0x20, 1, 0xd, 0xb8, 0xa, 0, 0, byte(random.Uint32()), 15: 1}), 54+random.IntN(12))
	}
	fill(t, k, "ip", 1500, func(int) string {
		return fmt.Sprintf("route replace %s table %d metric %d dev e%d", draw().Masked(), 1000+random.IntN(40), 1+random.IntN(3), 1+random.IntN(2))
	})
	labtest.Shell(t, k.Namespace, "ip route add default table 1003 dev e1; ip link set e2 down")
	k.CatchUp()
	routes, room := k.Routes(), make([]netlinkfib.Route, 0, 64)
	s := k.Acquire()
	defer k.Release()
	for range 500 {
		to := draw()
		covering := scan(routes, func(p netip.Prefix) bool { return p.Contains(to.Addr()) })
		holding := scan(routes, func(p netip.Prefix) bool { return p == to.Masked() })
		if got := s.AppendCovering(room, to.Addr()); len(got) != len(covering) || !reflect.DeepEqual(byTable(got), covering) {
			t.Fatalf("AppendCovering(%s) = %v, want %v", to.Addr(), got, covering)
		}
		if got := s.AppendHolders(room, to); len(got) != len(holding) || !reflect.DeepEqual(byTable(got), holding) {
			t.Fatalf("AppendHolders(%s) = %v, want %v", to, got, holding)
		}
		for table := uint32(999); table <= 1040; table++ {
			if got, _ := s.LongestMatch(table, to.Addr()); !reflect.DeepEqual(got, covering[table]) {
				t.Fatalf("LongestMatch(%d, %s) = %v, want %v", table, to.Addr(), got, covering[table])
			}
			if got, _ := s.Route(table, to); !reflect.DeepEqual(got, holding[table]) {
				t.Fatalf("Route(%d, %s) = %v, want %v", table, to, got, holding[table])
			}
		}
	}
	if _, ok := s.LongestMatch(1003, netip.Addr{}); ok || len(s.AppendHolders(room, netip.Prefix{})) > 0 {
		t.Error("an invalid address has a route")
	}
}
