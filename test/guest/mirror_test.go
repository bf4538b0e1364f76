package guest_test

import (
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/mirrortest"
)

func mirrorKernel(t *testing.T, script string) *mirrortest.Kernel {
	t.Helper()
	labtest.RequireKernel(t, labtest.VXLAN, labtest.VRF, labtest.MPLS, labtest.VLANFiltering, labtest.Dummy, labtest.Bond)
	k := mirrortest.New(t, netlinkfib.Options{})
	labtest.Must(t, k.Namespace.Sysctl("net.mpls.platform_labels=1000"))
	k.Do(script)
	return k
}

// mirrorTunnel is a Tunnel with its links by name.
type mirrorTunnel struct {
	Device, Bridge, SVI, VRF string
	VLAN                     uint16
	Table                    uint32
	Admitted, Mapped         bool
}

func mirrorExpectTunnel(k *mirrortest.Kernel, vni evpn.VNI, want mirrorTunnel) {
	name := func(link *netlinkfib.Link) string {
		if link == nil {
			return ""
		}
		return link.Name
	}
	mirrortest.Expect(k, "VNI "+vni.String(), want, func(s *netlinkfib.State) mirrorTunnel {
		t := s.Tunnel(vni)
		if t == nil {
			return mirrorTunnel{}
		}
		return mirrorTunnel{name(t.Device), name(t.Bridge), name(t.SVI), name(t.VRF), t.VLAN, t.Table, t.Admitted, t.Mapped}
	})
}

func TestMirrorSingleVXLANDevice(t *testing.T) {
	k := mirrorKernel(t, `ip -b - <<END
link add red up type vrf table 100
link add br0 up type bridge vlan_filtering 1 vlan_default_pvid 0
link add vxs up master br0 type vxlan external vnifilter local 192.0.2.1 dstport 4789 nolearning
link add vx40 up master br0 type vxlan id 40 dstport 4790
link add ac up master br0 type dummy
link add vlan10 link br0 up master red type vlan id 10
END
bridge -b - <<END
link set dev vxs vlan_tunnel on
vlan add dev br0 vid 10-12 self
vlan add dev vxs vid 10-12
vlan add dev vxs vid 10-12 tunnel_info id 1010-1012
vlan add dev vx40 vid 40 pvid untagged
vlan add dev ac vid 10 pvid untagged
vlan add dev ac vid 11
vni add dev vxs vni 1010-1011
vni add dev vxs vni 1099
fdb add 02:00:00:00:aa:01 dev ac vlan 11 master static
END`)
	mirrorExpectTunnel(k, 1010, mirrorTunnel{"vxs", "br0", "vlan10", "red", 10, 100, true, true})
	mirrorExpectTunnel(k, 1011, mirrorTunnel{"vxs", "br0", "", "", 11, 0, true, true})
	mirrorExpectTunnel(k, 1012, mirrorTunnel{"vxs", "br0", "", "", 12, 0, false, true})
	mirrorExpectTunnel(k, 1099, mirrorTunnel{"vxs", "br0", "", "", 0, 0, true, false})
	mirrorExpectTunnel(k, 40, mirrorTunnel{"vx40", "br0", "", "", 40, 0, true, true})

	bridge, svi, host := k.Index("br0"), k.Index("vlan10"), evpn.MAC{2, 0, 0, 0, 0xaa, 1}
	mirrortest.Expect(k, "reverse lookups", []evpn.VNI{1011, 1010, 1010}, func(s *netlinkfib.State) []evpn.VNI {
		return []evpn.VNI{s.TunnelOfVLAN(bridge, 11).VNI, s.TunnelOfSVI(svi).VNI, s.TunnelsInTable(100)[0].VNI}
	})
	mirrortest.Expect(k, "the MAC's port in VLANs 10 and 11", []int{0, k.Index("ac")}, func(s *netlinkfib.State) []int {
		return []int{mirrortest.Found(s.FDBEntry(bridge, 10, host)).Port, mirrortest.Found(s.FDBEntry(bridge, 11, host)).Port}
	})

	k.Do("bridge vlan set dev ac vid 11 state blocking; bridge vlan del dev vxs vid 10 tunnel_info id 1010")
	if ac := k.Link("ac"); !ac.Forwards(10) || ac.Forwards(11) || ac.Forwards(12) || ac.PVID() != 10 {
		t.Errorf("want ac to forward in its PVID 10 alone, got %+v", ac)
	}
	mirrorExpectTunnel(k, 1010, mirrorTunnel{"vxs", "br0", "", "", 0, 0, true, false})
}

func TestMirrorTenantFacingLinks(t *testing.T) {
	k := mirrorKernel(t, `ip -b - <<END
link add red up type vrf table 100
link add br10 up master red type bridge
link add vx10 up master br10 type vxlan id 10 dstport 4789
link add gateway link br10 up type macvlan
link add bond0 up master br10 type bond mode active-backup
link add slave master bond0 type dummy
link add trunk up type dummy
link add trunk.5 link trunk up master red type vlan id 5
link add trunk.6 link trunk up type vlan id 6
link add plain up type bridge
link add plainport up master plain type dummy
addr add 203.0.113.1/24 dev br10
addr add 198.51.100.1/24 dev trunk
END
bridge fdb add 02:00:00:00:aa:01 dev bond0 master static`)
	for name, want := range map[string]struct {
		tenant bool
		table  uint32
	}{
		"red": {true, 100}, "br10": {true, 100}, "vx10": {false, 100}, "gateway": {true, 254},
		"bond0": {true, 100}, "slave": {true, 100}, "trunk": {false, 254}, "trunk.5": {true, 100},
		"trunk.6": {false, 254}, "plain": {false, 254}, "plainport": {false, 254}, "lo": {false, 254},
	} {
		if link := k.Link(name); link.TenantFacing != want.tenant || link.Table != want.table {
			t.Errorf("%s: tenant-facing %t in table %d, want %+v", name, link.TenantFacing, link.Table, want)
		}
	}
	if vlan := k.Link("trunk.5"); vlan.Parent != k.Index("trunk") || vlan.VLANID != 5 || k.Link("bond0").Bond.Mode != 1 {
		t.Errorf("wrong stacking: %+v, %+v", vlan, k.Link("bond0"))
	}
	mirrortest.Expect(k, "IsLocal in and outside a VRF", []bool{false, true}, func(s *netlinkfib.State) []bool {
		return []bool{s.IsLocal(netip.MustParseAddr("203.0.113.1")), s.IsLocal(netip.MustParseAddr("198.51.100.1"))}
	})
	mirrortest.Expect(k, "VRFs", []*netlinkfib.Link{k.Link("red"), k.Link("red")}, func(s *netlinkfib.State) []*netlinkfib.Link {
		return append([]*netlinkfib.Link{s.VRF(100)}, s.VRFs()...)
	})
	// The kernel holds this entry twice, once under the default VLAN.
	want := []netlinkfib.FDBEntry{{MAC: evpn.MAC{2, 0, 0, 0, 0xaa, 1}, Bridge: k.Index("br10"), Port: k.Index("bond0"), Static: true}}
	mirrortest.Expect(k, "a MAC in a bridge that does not filter", want, func(s *netlinkfib.State) []netlinkfib.FDBEntry {
		return s.AppendFDBEntries(make([]netlinkfib.FDBEntry, 0, 4), want[0].MAC)
	})
}

func TestMirrorMPLS(t *testing.T) {
	k := mirrorKernel(t, `ip -b - <<END
link add red up type vrf table 100
link add e1 up type dummy
link add e2 up type dummy
addr add 198.51.100.1/28 dev e1
addr add 198.51.100.17/28 dev e2
route add 203.0.113.0/24 encap mpls 16/17 ttl 9 via 198.51.100.2
END
ip -M -b - <<END
route add 100 proto 193 nexthop as 201 via inet 198.51.100.18 nexthop as 200/300 via inet 198.51.100.2
route add 300 dev red
END`)
	first := netlinkfib.NextHop{Link: k.Index("e2"), Gateway: netip.MustParseAddr("198.51.100.18"), Weight: 1, Encap: netlinkfib.EncapMPLS, Labels: []evpn.Label{201}}
	second := netlinkfib.NextHop{Link: k.Index("e1"), Gateway: netip.MustParseAddr("198.51.100.2"), Weight: 1, Encap: netlinkfib.EncapMPLS, Labels: []evpn.Label{200, 300}}
	expectLabel := func(what string, hops ...netlinkfib.NextHop) {
		want := netlinkfib.LabelRoute{Label: 100, Protocol: netlinkfib.ProtocolLDP, NextHops: hops}
		mirrortest.Expect(k, what, want, func(s *netlinkfib.State) netlinkfib.LabelRoute { return mirrortest.Found(s.LabelRoute(100)) })
	}
	expectLabel("a multipath label", first, second)

	pushed := second
	pushed.Labels, pushed.TTL = []evpn.Label{16, 17}, 9
	mirrortest.Expect(k, "a labelled route", []netlinkfib.NextHop{pushed}, func(s *netlinkfib.State) []netlinkfib.NextHop {
		return mirrortest.Found(s.LongestMatch(netlinkfib.TableMain, netip.MustParseAddr("203.0.113.9"))).NextHops
	})
	red := k.Index("red")
	vrfLabels := func(s *netlinkfib.State) []evpn.Label { return s.AppendLabelsPoppingTo(make([]evpn.Label, 0, 4), red) }
	mirrortest.Expect(k, "the VRF's labels", []evpn.Label{300}, vrfLabels)

	labtest.Must(t, k.Namespace.Sysctl("net.mpls.conf.e1.input=1"))
	k.Do("ip link set e2 down; ip -M route replace 300 dev lo")
	if !k.Link("e1").MPLSInput || k.Link("e2").MPLSInput {
		t.Error("want MPLS input on e1 alone")
	}
	mirrortest.Expect(k, "the VRF's labels after a replacement", nil, vrfLabels)
	dead := first
	dead.Dead, dead.LinkDown = true, true
	expectLabel("a label with a link down", dead, second)
	k.Do("ip link set e2 up")
	expectLabel("a label with the link back", first, second)
	k.Do("ip link del e2")
	expectLabel("a label with a link deleted", second)
}

func TestMirrorEqualsADumpUnderChurn(t *testing.T) {
	churn := mirrortest.Basic.With(mirrortest.Churn{
		Repairs: []string{
			"link add red up type vrf table 1000", "link set br0 type bridge vlan_filtering 1", "link set vxs master br0",
			"link set vxs type bridge_slave vlan_tunnel on", "link add vlan20 link br0 up master red type vlan id 20",
		},
		IP: []string{
			"link set {e1|e2|vlan20} {master red|nomaster}",
			"link set {red|vlan20} {up|down}",
			"route {replace|del} 203.0.113.128/25 {|table 1000} encap mpls {16|17/18} via {198.51.100.2|198.51.100.18}",
			"nexthop replace id 2 encap mpls {16|17/18} via 198.51.100.2 dev e1",
		},
		MPLS: []string{
			"route {replace|replace|del} {100|101|102} {dev red|dev lo|as 200 via inet 198.51.100.2|via inet6 2001:db8:2::2}",
			"route replace {100|101} nexthop as 200 via inet 198.51.100.2 nexthop via inet 198.51.100.18",
		},
		Bridge: []string{
			"vlan {add|add|del} dev {e3|vxs|vx10|br0 self} vid {20|21|20-25|1}",
			"vlan add dev {e3|vx10} vid {20|21} pvid untagged",
			"vlan {add|add|del} dev vxs vid {20 tunnel_info id 20|21-23 tunnel_info id 21-23}",
			"vlan set dev {e3|vxs} vid {20|21} state {blocking|forwarding}",
		},
		Sysctls: []string{"net.mpls.conf.{e1|e2}.input={0|1}"},
	})
	churn.Verify(mirrorKernel(t, "true"), 8, 6, 80)
}
