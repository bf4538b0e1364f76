package guest_test

import (
	"net/netip"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/mirrortest"
)

func TestMirrorUnderlayVRFGeneveAndSRv6(t *testing.T) {
	k := mirrorKernel(t, `sysctl -qw net.vrf.strict_mode=1; ip -b - <<END
link add underlay up type vrf table 10
link add red up type vrf table 100
link add core up master underlay type dummy
addr add 192.0.2.1/32 dev core
link add br10 up master red type bridge vlan_protocol 802.1ad
link add vx10 up master br10 type vxlan id 10 local 192.0.2.1 dev underlay dstport 4789
link add br20 up type bridge
link add gn20 up master br20 type geneve id 20 remote 192.0.2.2 ttl 9
link add outer link core type vlan proto 802.1ad id 5
route add 203.0.113.0/24 vrf red encap seg6 mode encap segs 2001:db8::1,2001:db8::2 dev core
route add 2001:db8:a::4/128 encap seg6local action End.DT4 vrftable 100 dev red
route add 2001:db8:a::6/128 encap seg6local action End.DT6 table 100 dev red
END`)
	addr := netip.MustParseAddr
	mirrortest.Expect(k, "rules", netlinkfib.DefaultRules(false, true), func(s *netlinkfib.State) []netlinkfib.Rule { return s.Rules(false) })
	k.Read(func(s *netlinkfib.State) {
		vrfs := s.UnderlayVRFs()
		if len(vrfs) != 1 || vrfs[0].Name != "underlay" || s.Tunnel(10).UnderlayTable != 10 || !s.IsLocal(addr("192.0.2.1")) {
			t.Errorf("the underlay is %+v, and the tunnel %+v", vrfs, s.Tunnel(10))
		}
		if s.LinkByName("core").TenantFacing || !s.LinkByName("red").TenantFacing || !s.LinkByName("br20").TenantFacing {
			t.Error("the wrong links face tenants")
		}
		if s.LinkByName("br10").VLANProtocol != unix.ETH_P_8021AD || s.LinkByName("outer").VLANProtocol != unix.ETH_P_8021AD {
			t.Error("802.1ad does not show")
		}
		remote, _ := s.Remote(20, evpn.MAC{}, addr("192.0.2.2"))
		if remote.Port != 6081 || remote.RemoteVNI != 20 || s.Tunnel(20).Device.VXLAN.TTL != 9 || !s.IsVTEP(remote.VTEP) {
			t.Errorf("Geneve sends to %+v", remote)
		}
		route, _ := s.LongestMatch(100, addr("203.0.113.1"))
		if hop := route.NextHops[0]; hop.Encap != netlinkfib.EncapSRv6 || hop.SID != addr("2001:db8::2") {
			t.Errorf("SRv6 sends to %+v", hop)
		}
		for _, sid := range []string{"2001:db8:a::4", "2001:db8:a::6"} {
			route, _ := s.LongestMatch(netlinkfib.TableMain, addr(sid))
			if hop := route.NextHops[0]; hop.Encap != netlinkfib.EncapSRv6Local || hop.LocalTable != 100 {
				t.Errorf("%s leads to %+v", sid, hop)
			}
		}
	})
}
