package netlinkfib_test

import (
	"net/netip"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/mirrortest"
)

func TestLinkHoldsItsSettings(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	labtest.Must(t, k.Namespace.Sysctl("net.ipv4.conf.all.forwarding=1", "net.ipv6.conf.all.forwarding=0"))
	k.Do(`ip link add vx20 address 02:00:00:00:00:14 mtu 1400 type vxlan id 20 local 2001:db8:1::1 dev e1 ttl 9 dstport 4790 nolearning
		ip link set vx20 addrgenmode none
		ip link set vx20 up master br10
		bridge link set dev vx20 neigh_suppress on isolated on learning off mcast_flood off`)
	want := netlinkfib.Link{
		Index: k.Index("vx20"), Name: "vx20", Kind: netlinkfib.KindVXLAN, HardwareType: unix.ARPHRD_ETHER,
		MAC: mac(20), MTU: 1400, Up: true, Running: true, Master: k.Index("br10"), Table: netlinkfib.TableMain, IPv4Forwarding: true,
		IPv6MTU: 1400,
		VXLAN:   netlinkfib.VXLAN{VNI: 20, Local: addr("2001:db8:1::1"), Port: 4790, TTL: 9, Underlay: k.Index("e1")},
		Port:    netlinkfib.BridgePort{State: netlinkfib.PortForwarding, NeighSuppress: true, Isolated: true, FloodUnicast: true, FloodBroadcast: true},
	}
	mirrortest.Expect(k, "vx20", want, func(s *state) netlinkfib.Link {
		link := *s.Link(want.Index)
		link.VLANs = nil // Only some kernels have them.
		return link
	})
}

func TestPortStopsForwardingWithItsCarrier(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	status := func(s *state) []bool {
		ac := s.LinkByName("ac")
		return []bool{ac.Up, ac.Running, ac.Forwards(0)}
	}
	mirrortest.Expect(k, "a healthy port", []bool{true, true, true}, status)
	before := k.Link("ac")
	k.Do("ip link set host down")
	mirrortest.Expect(k, "a port without carrier", []bool{true, false, false}, status)
	if !before.Up || before == k.Link("ac") {
		t.Error("a Link changed after it was handed out")
	}
}

func TestTunnelFollowsItsBridge(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	tenantFacing := func(s *state) (names []string) {
		for _, link := range s.Links() {
			if link.TenantFacing {
				names = append(names, link.Name)
			}
		}
		return names
	}
	mirrortest.Expect(k, "tenant-facing links", []string{"ac", "br10"}, tenantFacing)
	mirrortest.Expect(k, "VNI 10", true, func(s *state) bool {
		tunnel, bridge := s.Tunnel(10), s.LinkByName("br10")
		return *tunnel == netlinkfib.Tunnel{
			VNI: 10, Device: s.LinkByName("vx10"), Local: addr("192.0.2.1"), Port: 4789, UnderlayTable: netlinkfib.TableMain,
			Admitted: true, Mapped: true, Bridge: bridge, SVI: bridge, Table: netlinkfib.TableMain,
		} && s.TunnelOfVLAN(bridge.Index, 1) == tunnel && s.TunnelOfSVI(bridge.Index) == tunnel && len(s.Ports(bridge.Index)) == 2
	})

	k.Do("ip link add twin type vxlan id 10 dstport 4790; ip link set vx10 nomaster")
	mirrortest.Expect(k, "the device that is up", "vx10", func(s *state) string { return s.Tunnel(10).Device.Name })
	mirrortest.Expect(k, "tenant-facing links without a tunnel", nil, tenantFacing)
	k.Do("ip link del vx10; ip link del twin")
	mirrortest.Expect(k, "a deleted VNI", true, func(s *state) bool { return s.Tunnel(10) == nil })
}

func TestAddresses(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	k.Do("ip addr add 192.0.2.1/32 dev e2; ip addr add 192.0.2.5 peer 192.0.2.6 dev e1; ip addr del 198.51.100.17/28 dev e2")
	want := []netip.Addr{addr("127.0.0.1"), addr("192.0.2.1"), addr("192.0.2.5"), addr("198.51.100.1"), addr("::1")}
	mirrortest.Expect(k, "local addresses", want, func(s *state) []netip.Addr { return s.LocalAddresses()[:len(want)] })
	mirrortest.Expect(k, "holders", 2, func(s *state) int { return len(s.LinksWithAddress(addr("192.0.2.1"))) })
	for address, local := range map[string]bool{"192.0.2.1": true, "127.0.0.2": true, "2001:db8:1::1": true, "192.0.2.6": false, "198.51.100.17": false} {
		mirrortest.Expect(k, address, local, func(s *state) bool { return s.IsLocal(addr(address)) })
	}
}

func TestVNIFilterAdmitsItsRanges(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	k.Do(`ip link add vxs up type vxlan external vnifilter dstport 4790
		bridge vni add dev vxs vni 20-23
		bridge vni delete dev vxs vni 21`)
	mirrortest.Expect(k, "VNIs", []evpn.VNI{10, 20, 22, 23}, func(s *state) (vnis []evpn.VNI) {
		for _, tunnel := range s.Tunnels() {
			vnis = append(vnis, tunnel.VNI)
		}
		return vnis
	})
}
