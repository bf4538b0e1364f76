package netlinkfib_test

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/mirrortest"
)

// heldLog stops the goroutine that warns of losing some tables' events, until the test ends.
type heldLog struct {
	tables       string
	warned, done chan struct{}
}

func (l heldLog) Write(line []byte) (int, error) {
	if strings.Contains(string(line), l.tables) {
		select {
		case l.warned <- struct{}{}:
			<-l.done
		case <-l.done:
		}
	}
	return len(line), nil
}

// outOfDate returns a PE whose mirror has lost events of some tables in a burst, and hears no more of them.
func outOfDate(t *testing.T, tables, script string, burst func(*mirrortest.Kernel)) *mirrortest.Kernel {
	t.Helper()
	labtest.RequireKernel(t, labtest.VXLAN)
	log := heldLog{tables, make(chan struct{}), make(chan struct{})}
	options := netlinkfib.Options{ReceiveBuffer: 212_992, Logger: slog.New(slog.NewTextHandler(log, nil))}
	k := mirrortest.Paused(t, options)
	labtest.Shell(t, k.Namespace, pe+"\n"+script)
	labtest.Must(t, k.Close())
	k.Mirror = k.Open(options)
	burst(k)
	k.Resume()
	t.Cleanup(func() { close(log.done) })
	<-log.warned
	return k
}

// expectAnswer waits until a query gets the wanted answer and the state vouches for it, or does not.
func expectAnswer[T comparable](t *testing.T, k *mirrortest.Kernel, what string, want T, stale bool, ask func(*state) T) {
	t.Helper()
	labtest.Eventually(t, func() (err error) {
		k.Read(func(s *state) {
			if got := ask(s); got != want || s.Stale() != stale {
				err = fmt.Errorf("%s: got %v and stale %t, want %v and %t", what, got, s.Stale(), want, stale)
			}
		})
		return err
	})
}

func TestLostFDBEventsCostOtherAnswersNothing(t *testing.T) {
	k := outOfDate(t, "FDB", `ip link add vxs up type vxlan external vnifilter dstport 4790; bridge vni add dev vxs vni 20
		ip nexthop add id 2 via 192.0.2.4 fdb; ip nexthop add id 9 group 2 fdb
		bridge fdb add 02:00:00:00:00:01 dev ac master static; bridge fdb add 02:00:00:00:00:04 dev ac master static
		bridge fdb add 02:00:00:00:00:02 dev vx10 self dst 192.0.2.2
		ip neigh add 203.0.113.5 dev br10 lladdr 02:00:00:00:00:01`,
		func(k *mirrortest.Kernel) {
			fill(t, k, "bridge", 2000, func(i int) string { return fmt.Sprintf("fdb add %s dev ac master static", mac(100+i)) })
		})
	labtest.Shell(t, k.Namespace, `bridge fdb del 02:00:00:00:00:01 dev ac master
		bridge fdb replace 02:00:00:00:00:02 dev vx10 self dst 192.0.2.3
		bridge fdb add 02:00:00:00:00:03 dev vxs self src_vni 20 nhid 9
		bridge fdb append 00:00:00:00:00:00 dev vx10 dst 192.0.2.2; bridge fdb append 00:00:00:00:00:00 dev vx10 dst 192.0.2.3
		ip neigh replace 203.0.113.5 dev br10 lladdr 02:00:00:00:00:07
		ip route add 203.0.113.0/24 via 198.51.100.2`)
	bridge, host := k.Index("br10"), addr("203.0.113.5")
	hasEntry := func(n int) func(*state) bool {
		return func(s *state) bool { return exists(s.FDBEntry(bridge, 0, mac(n))) }
	}
	sendsTo := func(vni evpn.VNI, mac evpn.MAC, vtep string) func(*state) bool {
		return func(s *state) bool { return exists(s.Remote(vni, mac, addr(vtep))) }
	}
	search := func(n int) func(*state) int {
		return func(s *state) int { return len(s.AppendFDBEntries(make([]netlinkfib.FDBEntry, 0, 4), mac(n))) }
	}
	expectAnswer(t, k, "an entry whose event was lost", true, false, hasEntry(2099))
	expectAnswer(t, k, "a deleted entry", false, false, hasEntry(1))
	expectAnswer(t, k, "a remote that moved", true, false, sendsTo(10, mac(2), "192.0.2.3"))
	expectAnswer(t, k, "where it was", false, false, sendsTo(10, mac(2), "192.0.2.2"))
	expectAnswer(t, k, "a group on an external device", true, false, sendsTo(20, mac(3), "192.0.2.4"))
	expectAnswer(t, k, "the flood list", true, false, sendsTo(10, evpn.MAC{}, "192.0.2.3"))
	expectAnswer(t, k, "a neighbour", mac(7), false, func(s *state) evpn.MAC { return mirrortest.Found(s.Neighbor(bridge, host)).MAC })
	expectAnswer(t, k, "a route", true, false, func(s *state) bool { return exists(s.LongestMatch(netlinkfib.TableMain, host)) })
	expectAnswer(t, k, "a search that the kernel confirms", 1, false, search(4))
	expectAnswer(t, k, "a search that finds nothing", 0, true, search(1))
	expectAnswer(t, k, "too many questions", true, true, func(s *state) bool {
		for n := range 2000 {
			s.FDBEntry(bridge, 0, mac(n))
		}
		return true
	})
	defer k.Release()
	if !k.Acquire().Stale() || !k.Stats().Stale { // released callers ask before they query
		t.Error("the mirror as a whole is not stale")
	}
}

func TestLostFloodEventsCostNoAnswer(t *testing.T) {
	k := outOfDate(t, "flood", "", func(k *mirrortest.Kernel) {
		fill(t, k, "bridge", 2000, func(i int) string {
			return fmt.Sprintf("fdb append 00:00:00:00:00:00 dev vx10 dst 192.0.2.%d port %d", 2+i/10, 5000+i%10)
		})
	})
	expectAnswer(t, k, "the last VTEP", true, false, func(s *state) bool { return exists(s.Remote(10, evpn.MAC{}, addr("192.0.2.201"))) })
}

func TestLostNeighborEventsCostNoAnswer(t *testing.T) {
	k := outOfDate(t, "neighbours", "ip neigh add 203.0.113.5 dev br10 lladdr 02:00:00:00:00:01", func(k *mirrortest.Kernel) {
		fill(t, k, "ip", 2000, func(i int) string { return fmt.Sprintf("neigh add 2001:db8::%x dev br10 lladdr %s", i, mac(i)) })
	})
	labtest.Shell(t, k.Namespace, "ip neigh del 203.0.113.5 dev br10")
	bridge := k.Index("br10")
	for ip, want := range map[string]evpn.MAC{"2001:db8::7cf": mac(1999), "203.0.113.5": {}} {
		expectAnswer(t, k, ip, want, false, func(s *state) evpn.MAC { return mirrortest.Found(s.Neighbor(bridge, addr(ip))).MAC })
	}
}

func TestLostRouteEventsCostNoAnswer(t *testing.T) {
	const largeTable = "for i in $(seq 9000); do echo route add 2001:db8:100:$i::/64 via 2001:db8:1::2; done | ip -b -"
	k := outOfDate(t, "routes", "ip route add 203.0.113.0/24 table 7 dev e1\n"+largeTable, func(k *mirrortest.Kernel) {
		fill(t, k, "ip", 2000, func(i int) string { return addRoute(i, "dev e1") })
	})
	labtest.Shell(t, k.Namespace, `ip route del 203.0.113.0/24 table 7
		ip nexthop add id 1 via 198.51.100.18 dev e2; ip route add 203.0.113.0/25 table 7 nhid 1
		ip route replace 2001:db8:100:5::/64 via 2001:db8:2::2; ip route add 203.0.113.0/24 via 198.51.100.18`)
	way := func(table uint32, to string) func(*state) string {
		return func(s *state) string {
			if route, _ := s.LongestMatch(table, addr(to)); route.Alive() {
				return s.Link(route.NextHops[0].Link).Name
			}
			return "none"
		}
	}
	table, host := hostRoute(1999)
	expectAnswer(t, k, "a route whose event was lost", "e1", false, way(table, host.String()))
	expectAnswer(t, k, "a deleted route", "none", false, way(7, "203.0.113.200"))
	expectAnswer(t, k, "a route with a nexthop object", "e2", false, way(7, "203.0.113.1"))
	expectAnswer(t, k, "a table that does not exist", "none", false, way(8, "203.0.113.1"))
	expectAnswer(t, k, "IPv6 in a large table", "e2", false, way(netlinkfib.TableMain, "2001:db8:100:5::1"))
	expectAnswer(t, k, "IPv4 in a large table", "e2", false, way(netlinkfib.TableMain, "203.0.113.1"))
	expectAnswer(t, k, "no match in a large table", "none", true, way(netlinkfib.TableMain, "192.0.2.99"))
}

func TestLostLinkEventsMakeEveryAnswerStale(t *testing.T) {
	k := outOfDate(t, "links", "", func(k *mirrortest.Kernel) {
		fill(t, k, "ip", 1000, func(i int) string { return fmt.Sprint("link set e1 mtu ", 1400+i%2) })
	})
	expectAnswer(t, k, "a link", true, true, func(s *state) bool { return s.LinkByName("e1") != nil })
}
