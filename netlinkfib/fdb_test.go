package netlinkfib_test

import (
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/mirrortest"
)

func TestBridgeEntries(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	k.Do(`ip link add br20 up type bridge
		bridge fdb add 02:00:00:00:00:01 dev br20 self local
		bridge fdb add 02:00:00:00:00:01 dev ac master static sticky`)
	local := netlinkfib.FDBEntry{MAC: mac(1), Bridge: k.Index("br20"), Port: k.Index("br20"), Local: true}
	entry := netlinkfib.FDBEntry{MAC: mac(1), Bridge: k.Index("br10"), Port: k.Index("ac"), Static: true, Sticky: true}
	all := func(room int) func(*state) []netlinkfib.FDBEntry {
		return func(s *state) []netlinkfib.FDBEntry {
			return s.AppendFDBEntries(make([]netlinkfib.FDBEntry, 0, room), mac(1))
		}
	}
	mirrortest.Expect(k, "a MAC in two bridges", []netlinkfib.FDBEntry{entry, local}, all(8))
	mirrortest.Expect(k, "as many as fit", []netlinkfib.FDBEntry{entry}, all(1))

	k.Do("bridge fdb del 02:00:00:00:00:01 dev ac master; bridge fdb add 02:00:00:00:00:01 dev vx10 master extern_learn")
	moved := netlinkfib.FDBEntry{MAC: mac(1), Bridge: entry.Bridge, Port: k.Index("vx10"), ExternLearn: true}
	mirrortest.Expect(k, "a moved MAC", moved, func(s *state) netlinkfib.FDBEntry {
		return mirrortest.Found(s.FDBEntry(entry.Bridge, 1, mac(1)))
	})
}

func vteps(vni evpn.VNI, mac evpn.MAC) func(*state) []string {
	return func(s *state) (list []string) {
		for _, remote := range s.AppendRemotes(make([]netlinkfib.Remote, 0, 8), vni, mac) {
			if found, _ := s.Remote(vni, mac, remote.VTEP); found == remote && s.IsVTEP(remote.VTEP) {
				list = append(list, remote.VTEP.String())
			} else {
				list = append(list, "not indexed")
			}
		}
		return list
	}
}

func isVTEP(address string) func(*state) bool {
	return func(s *state) bool { return s.IsVTEP(addr(address)) }
}

func TestFloodList(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	k.Do(`for i in 4 2 3; do bridge fdb append 00:00:00:00:00:00 dev vx10 dst 192.0.2.$i; done
		bridge fdb del 00:00:00:00:00:00 dev vx10 dst 192.0.2.3`)
	mirrortest.Expect(k, "the flood list", []string{"192.0.2.2", "192.0.2.4"}, vteps(10, evpn.MAC{}))
	mirrortest.Expect(k, "a removed VTEP", false, func(s *state) bool {
		_, floods := s.Remote(10, evpn.MAC{}, addr("192.0.2.3"))
		return floods || s.IsVTEP(addr("192.0.2.3"))
	})
	k.Do("ip link del vx10")
	mirrortest.Expect(k, "the VTEP of a deleted device", false, isVTEP("192.0.2.2"))
}

func TestRemoteIsReplacedAndKeepsItsOverrides(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	k.Do(`bridge fdb add 02:00:00:00:00:01 dev vx10 self dst 192.0.2.2 extern_learn dynamic
		bridge fdb replace 02:00:00:00:00:01 dev vx10 self dst 192.0.2.3 vni 77 port 4800 extern_learn dynamic`)
	want := []netlinkfib.Remote{{VNI: 10, MAC: mac(1), Device: k.Index("vx10"), VTEP: addr("192.0.2.3"), RemoteVNI: 77, Port: 4800, ExternLearn: true}}
	mirrortest.Expect(k, "the remote", want, func(s *state) []netlinkfib.Remote {
		return s.AppendRemotes(make([]netlinkfib.Remote, 0, 8), 10, mac(1))
	})
	mirrortest.Expect(k, "the former VTEP", false, isVTEP("192.0.2.2"))
}

func TestExternalDeviceKeepsVNIsApart(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	k.Do(`ip link add vxs up type vxlan external vnifilter dstport 4790
		bridge vni add dev vxs vni 20-21
		bridge fdb add 02:00:00:00:00:01 dev vxs self src_vni 20 dst 192.0.2.20
		bridge fdb add 02:00:00:00:00:01 dev vxs self src_vni 21 dst 192.0.2.21`)
	mirrortest.Expect(k, "VNI 20", []string{"192.0.2.20"}, vteps(20, mac(1)))
	mirrortest.Expect(k, "VNI 21", []string{"192.0.2.21"}, vteps(21, mac(1)))
	mirrortest.Expect(k, "VNI 10", nil, vteps(10, mac(1)))
}

func TestMultihomedMACFollowsItsGroup(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	k.Do(`ip nexthop add id 2 via 192.0.2.2 fdb
		ip nexthop add id 3 via 192.0.2.3 fdb
		ip nexthop add id 9 group 2/3 fdb
		bridge fdb add 02:00:00:00:00:01 dev vx10 self nhid 9`)
	mirrortest.Expect(k, "both PEs", []string{"192.0.2.2", "192.0.2.3"}, vteps(10, mac(1)))
	k.Do("ip nexthop del id 2")
	mirrortest.Expect(k, "one PE", []string{"192.0.2.3"}, vteps(10, mac(1)))
	k.Do("ip nexthop del id 3")
	mirrortest.Expect(k, "no PE", nil, vteps(10, mac(1)))
}

func TestNeighbors(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	k.Do(`ip neigh add 2001:db8:9::5 dev e1 lladdr 02:00:00:00:00:01 router
		ip neigh add 2001:db8:9::5 dev br10 lladdr 02:00:00:00:00:02 nud noarp extern_learn
		ip neigh add proxy 2001:db8:9::5 dev e2`)
	host := addr("2001:db8:9::5")
	want := []netlinkfib.Neighbor{
		{IP: host, Link: k.Index("e1"), MAC: mac(1), State: netlinkfib.NeighborPermanent, Router: true},
		{IP: host, Link: k.Index("br10"), MAC: mac(2), State: netlinkfib.NeighborNoARP, ExternLearn: true},
	}
	mirrortest.Expect(k, "neighbours", want, func(s *state) []netlinkfib.Neighbor {
		return s.AppendNeighbors(make([]netlinkfib.Neighbor, 0, 8), host)
	})
	k.Do("ip neigh del 2001:db8:9::5 dev br10")
	mirrortest.Expect(k, "by link", []netip.Addr{host, {}}, func(s *state) []netip.Addr {
		return []netip.Addr{mirrortest.Found(s.Neighbor(want[0].Link, host)).IP, mirrortest.Found(s.Neighbor(want[1].Link, host)).IP}
	})
}
