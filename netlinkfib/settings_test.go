package netlinkfib_test

import (
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/mirrortest"
)

func TestSysctlsShowAsTheKernelObeysThem(t *testing.T) {
	type sysctls struct {
		AcceptLocal, IPv6Disabled bool
		RPFilter, ARPIgnore       uint8
	}
	k := newPE(t, netlinkfib.Options{})
	expect := func(want sysctls, settings ...string) {
		t.Helper()
		labtest.Must(t, k.Namespace.Sysctl(settings...))
		mirrortest.Expect(k, settings[0], want, func(s *state) sysctls {
			link := s.LinkByName("e1")
			return sysctls{link.AcceptLocal, link.IPv6Disabled, link.RPFilter, link.ARPIgnore}
		})
	}
	const own, all = "net.ipv4.conf.e1.", "net.ipv4.conf.all."
	expect(sysctls{true, true, 1, 2}, all+"rp_filter=0", all+"arp_ignore=0",
		own+"accept_local=1", own+"rp_filter=1", own+"arp_ignore=2", "net.ipv6.conf.e1.disable_ipv6=1")
	expect(sysctls{IPv6Disabled: true, RPFilter: 1, ARPIgnore: 2}, own+"accept_local=0")
	expect(sysctls{true, true, 2, 8}, all+"accept_local=1", all+"rp_filter=2", all+"arp_ignore=8")
}

func TestIPv6FollowsANewMTUAtOnce(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	for _, mtu := range []int{1300, 1500, 1400, 1450} {
		labtest.Shell(t, k.Namespace, fmt.Sprint("ip link set e1 mtu ", mtu))
		k.CatchUp()
		if link := k.Link("e1"); link.MTU != mtu || link.IPv6MTU != mtu {
			t.Errorf("the MTU is %d, and %d for IPv6; want %d", link.MTU, link.IPv6MTU, mtu)
		}
	}
}

func TestPollingAloneChangesNothing(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	before := k.Link("br10")
	for _, setting := range []string{"1", "0"} { // each takes a round of polling
		labtest.Must(t, k.Namespace.Sysctl("net.ipv4.conf.e1.accept_local="+setting))
		mirrortest.Expect(k, "accept_local", setting == "1", func(s *state) bool { return s.LinkByName("e1").AcceptLocal })
	}
	if k.Link("br10") != before {
		t.Errorf("br10 was replaced by %+v", k.Link("br10"))
	}
}

func TestSettingsOfRecentKernels(t *testing.T) {
	if _, err := os.Stat("/proc/sys/net/ipv6/conf/all/force_forwarding"); err != nil {
		t.Skip("force_forwarding came with Linux 6.17")
	}
	k := newPE(t, netlinkfib.Options{})
	labtest.Must(t, k.Namespace.Sysctl("net.ipv6.conf.all.forwarding=0", "net.ipv6.conf.e1.force_forwarding=1"))
	mirrortest.Expect(k, "IPv6 forwarding", []bool{true, false}, func(s *state) []bool {
		return []bool{s.LinkByName("e1").IPv6Forwarding, s.LinkByName("e2").IPv6Forwarding}
	})

	// Debian 12's iproute2 does not know fdb_local_vlan_0.
	const option = 1 << 4
	header := nl.NewIfInfomsg(unix.AF_UNSPEC)
	header.Index = int32(k.Index("br10"))
	info := nl.NewRtAttr(unix.IFLA_LINKINFO, nil)
	info.AddRtAttr(nl.IFLA_INFO_KIND, nl.ZeroTerminated("bridge"))
	info.AddRtAttr(nl.IFLA_INFO_DATA, nil).
		AddRtAttr(unix.IFLA_BR_MULTI_BOOLOPT, slices.Concat(nl.Uint32Attr(option), nl.Uint32Attr(option)))
	request := nl.NewNetlinkRequest(unix.RTM_NEWLINK, unix.NLM_F_ACK)
	request.AddData(header)
	request.AddData(info)
	labtest.Must(t, k.Namespace.Do(func() error {
		_, err := request.Execute(unix.NETLINK_ROUTE, 0)
		return err
	}))
	mirrortest.Expect(k, "fdb_local_vlan_0", true, func(s *state) bool { return s.LinkByName("br10").Bridge.LocalVLAN0 })
}

func TestOptionsOfLinks(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	k.Do(`ip link add gpe type vxlan external gpe dstport 4790
		ip link add vx30 type vxlan id 30 remote 192.0.2.3 dstport 4789 proxy
		ip link add gateway link br10 type macvlan
		ip link set e2 arp off
		bridge link set dev ac hairpin on locked on backup_port vx10
		ip link set ac type bridge_slave proxy_arp on
		bridge fdb append 00:00:00:00:00:00 dev vx10 dst 192.0.2.2 vni 77 via e1
		ip link set vx30 type vxlan ttl 7`) // no event, since it is down
	want := netlinkfib.VXLAN{VNI: 30, Group: addr("192.0.2.3"), Port: 4789, TTL: 7, Learning: true, Proxy: true}
	mirrortest.Expect(k, "vx30", want, func(s *state) netlinkfib.VXLAN { return s.LinkByName("vx30").VXLAN })
	k.Read(func(s *state) {
		ac := s.LinkByName("ac")
		if port := ac.Port; !port.Hairpin || !port.Locked || !port.ProxyARP || port.BackupPort != k.Index("vx10") {
			t.Errorf("the port has %+v", port)
		}
		if ac.Peer != k.Index("host") || ac.Parent != 0 || ac.NoARP || !s.LinkByName("e2").NoARP {
			t.Errorf("the veth is %+v", ac)
		}
		if uppers := s.Uppers(ac.Master); len(uppers) != 1 || uppers[0].Kind != netlinkfib.KindMACVLAN {
			t.Errorf("on the bridge are %+v", uppers)
		}
		if !s.LinkByName("gpe").VXLAN.GPE || s.LinkByName("vx10").VXLAN.GPE {
			t.Error("GPE is wrong")
		}
		if remote, _ := s.Remote(10, evpn.MAC{}, addr("192.0.2.2")); remote.Via != k.Index("e1") {
			t.Errorf("the flood entry is %+v", remote)
		}
		if s.TunnelSending(77, addr("192.0.2.2")) != s.Tunnel(10) || s.TunnelSending(77, addr("192.0.2.3")) != nil {
			t.Error("the wrong tunnel sends VNI 77")
		}
	})
	k.Do("ip route add 203.0.113.0/24 via 198.51.100.2 mtu lock 1300")
	mirrortest.Expect(k, "a route's MTU", 1300, func(s *state) int {
		return mirrortest.Found(s.LongestMatch(netlinkfib.TableMain, addr("203.0.113.1"))).MTU
	})
}

func TestRules(t *testing.T) {
	k := mirrortest.New(t, netlinkfib.Options{})
	ipv4 := func(s *state) []netlinkfib.Rule { return s.Rules(false) }
	ipv6 := func(s *state) []netlinkfib.Rule { return s.Rules(true) }
	mirrortest.Expect(k, "default IPv4 rules", netlinkfib.DefaultRules(false, false), ipv4)
	mirrortest.Expect(k, "default IPv6 rules", netlinkfib.DefaultRules(true, false), ipv6)

	k.Do(`ip rule add pref 20 not from 192.0.2.0/24 to 203.0.113.0/25 iif lo oif e9 fwmark 4/12 tos 0x10 prohibit
		ip rule add pref 10 ipproto udp sport 5-9 dport 4789 goto 20
		ip rule add pref 10 lookup 70000 suppress_prefixlength 0
		ip rule add pref 30 uidrange 1-2 blackhole
		ip rule del pref 0; ip rule del pref 32766; ip rule del pref 32767
		ip -6 rule add pref 5 to 2001:db8::/32 unreachable`)
	mirrortest.Expect(k, "IPv4 rules", []netlinkfib.Rule{{
		Priority: 10, Action: netlinkfib.RuleGoto, Goto: 20, Protocol: unix.IPPROTO_UDP, SuppressPrefixLength: -1,
		SourcePorts: netlinkfib.PortRange{First: 5, Last: 9}, DestinationPorts: netlinkfib.PortRange{First: 4789, Last: 4789},
	}, {
		Priority: 10, Action: netlinkfib.RuleLookup, Table: 70000,
	}, {
		Priority: 20, Action: netlinkfib.RuleProhibit, Invert: true, From: prefix("192.0.2.0/24"), To: prefix("203.0.113.0/25"),
		In: "lo", Out: "e9", Mark: 4, MarkMask: 12, TOS: 0x10, SuppressPrefixLength: -1,
	}, {
		Priority: 30, Action: netlinkfib.RuleBlackhole, Opaque: true, SuppressPrefixLength: -1,
	}}, ipv4)
	added := netlinkfib.Rule{Priority: 5, Action: netlinkfib.RuleUnreachable, To: prefix("2001:db8::/32"), SuppressPrefixLength: -1}
	mirrortest.Expect(k, "IPv6 rules", slices.Insert(netlinkfib.DefaultRules(true, false), 1, added), ipv6)
}
