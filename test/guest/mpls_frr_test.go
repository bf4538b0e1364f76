package guest_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// backbone is pe1 - p1 - p2 - pe2 under FRR. LDP labels the routers' addresses of both families,
// OSPF gives 192.0.2.10n a prefix SID, and BGP labels 192.0.2.20n. The VPN red
// has a site on each PE; blue has one on pe2.
type backbone struct {
	*testbed.Bed
	pe1, p1, p2, pe2 *testbed.PE
	site             *lab.Namespace
}

const (
	farPE     = "ldp 192.0.2.4"
	farSite   = "vpn 203.0.113.34"
	farSite6  = "vpn 2001:db8:a:2::2"
	wholePath = "p1:8 p2:8 pe2:3"
)

const backboneIGP = `access-list routers seq 5 permit 192.0.2.0/28
interface lo
 ip ospf area 0
exit
router ospf
 ospf router-id 192.0.2.%[1]d
 timers throttle spf 0 50 200
 timers throttle lsa all 0
 timers lsa min-arrival 0
 capability opaque
 router-info area
 segment-routing on
 segment-routing prefix 192.0.2.10%[1]d/32 index %[1]d
exit
mpls ldp
 router-id 192.0.2.%[1]d
 discovery hello interval 1
 discovery hello holdtime 600
 dual-stack transport-connection prefer ipv4
 address-family ipv4
  discovery transport-address 192.0.2.%[1]d
  label local allocate for routers
 exit-address-family
 address-family ipv6
  discovery transport-address 2001:db8::%[1]d
 exit-address-family
exit
`

const backboneLink = `interface %[1]s
 ip ospf network point-to-point
 ip ospf hello-interval 1
 ip ospf dead-interval 600
 ip ospf mtu-ignore
 ip ospf area 0
exit
mpls ldp
 address-family ipv4
  interface %[1]s
  exit
 exit-address-family
 address-family ipv6
  interface %[1]s
  exit
 exit-address-family
exit
`

const backboneBGP = `router bgp 65000
 bgp router-id 192.0.2.%[1]d
 no bgp default ipv4-unicast
 coalesce-time 0
 neighbor 192.0.2.%[2]d remote-as internal
 neighbor 192.0.2.%[2]d update-source 192.0.2.%[1]d
 neighbor 192.0.2.%[2]d timers connect 1
 neighbor 127.0.0.2 remote-as internal
 neighbor 127.0.0.2 passive
 address-family ipv4 unicast
  network 192.0.2.20%[1]d/32
 exit-address-family
`

const backboneFamily = ` address-family %s
  neighbor 192.0.2.%d activate
  neighbor 127.0.0.2 activate
  neighbor 127.0.0.2 route-reflector-client
 exit-address-family
`

const backboneVPN = `router bgp 65000 vrf %[2]s
 bgp router-id 192.0.2.%[1]d
 address-family ipv4 unicast
  redistribute connected
  label vpn export %[3]d
  rd vpn export 192.0.2.%[1]d:%[4]d
  rt vpn both 65000:%[4]d
  export vpn
  import vpn
 exit-address-family
 address-family ipv6 unicast
  redistribute connected
  label vpn export %[3]d6
  nexthop vpn export 2001:db8::%[1]d
  rd vpn export 192.0.2.%[1]d:%[4]d
  rt vpn both 65000:%[4]d
  export vpn
  import vpn
 exit-address-family
exit
`

func newBackbone(t *testing.T) *backbone {
	t.Helper()
	bed, routers := labelRouters(t, "pe1", "p1", "p2", "pe2")
	labtest.RequireTool(t, "vtysh", frrlab.LDPD.Path())
	b := &backbone{Bed: bed, pe1: routers[0], p1: routers[1], p2: routers[2], pe2: routers[3]}
	for n := range 3 {
		joinRouters(t, n, routers[n], routers[n+1])
	}
	labtest.Must(t, b.pe1.AddVRF("red", 10))
	labtest.Must(t, b.pe2.AddVRF("red", 10))
	labtest.Must(t, b.pe2.AddVRF("blue", 20))
	b.site = attachCE(t, bed, b.pe1, "red", 1)
	attachCE(t, bed, b.pe2, "red", 2)
	attachCE(t, bed, b.pe2, "blue", 3)
	labtest.Must(t, errors.Join(bed.MakeFleetKey(), b.pe1.StartTracer(t.Context()), b.pe2.StartTracer(t.Context())))
	bed.Each(t, func(router *testbed.PE) error { return b.start(t, router) })
	return b
}

func (b *backbone) start(t *testing.T, router *testbed.PE) error {
	t.Helper()
	n := router.Index
	err := ipBatch(router, fmt.Sprintf("address add 192.0.2.10%d/32 dev lo\nlink add own up type dummy\naddress add 192.0.2.20%[1]d/32 dev own", n))
	if err != nil {
		return err
	}
	config, daemons, layers := fmt.Sprintf(backboneIGP, n), []frrlab.Daemon{frrlab.OSPFD, frrlab.LDPD, frrlab.StaticD}, []string{admitRouters}
	for _, other := range b.PEs {
		if other.Index == n-1 || other.Index == n+1 {
			config += fmt.Sprintf(backboneLink, other.Name)
		}
		if other.Index > n {
			config += fmt.Sprintf("ipv6 route %s/128 2001:db8:c:%d::2\n", other.Loopback6(), n-1)
		} else if other.Index < n {
			config += fmt.Sprintf("ipv6 route %s/128 2001:db8:c:%d::1\n", other.Loopback6(), n-2)
		}
	}
	if router == b.pe1 || router == b.pe2 {
		config += fmt.Sprintf(backboneBGP, n, 5-n)
		for _, family := range []string{"ipv4 vpn", "ipv6 vpn", "ipv4 labeled-unicast"} {
			config += fmt.Sprintf(backboneFamily, family, 5-n)
		}
		config += "exit\n" + fmt.Sprintf(backboneVPN, n, "red", 500+n, 10)
		daemons, layers = append(daemons, frrlab.BGPD), append(layers, router.SideSession(), b.FleetLayer(), router.TracerLayer())
	}
	if router == b.pe2 {
		config += fmt.Sprintf(backboneVPN, n, "blue", 600+n, 20)
	}
	if router.FRR, err = frrlab.Start(t.Context(), router.PE, config, daemons...); err != nil {
		return err
	}
	return router.StartAgent(t.Context(), append(layers, fmt.Sprintf("frr: {vty_socket: %s, poll_interval: 2s}", router.FRR.Dir))...)
}

func TestMPLSUnderFRR(t *testing.T) {
	b := newBackbone(t)
	awaitTraffic(t, b.site, "203.0.113.34")
	b.pe1.Await(t, testbed.Healthy, farPE+patient)
	hops := expectHealthyTrace(t, b.Bed, farPE, wholePath).Hops
	if len(hops[0].Labels) != 1 || len(hops[1].Labels) != 1 || len(hops[2].Labels) != 0 || hops[1].MTU != 1500 {
		t.Fatalf("want a label, a label and none, at MTU 1500: %+v", hops)
	}
	atP1, atP2 := hops[0].Labels[0], hops[1].Labels[0]

	t.Run("L3VPN", b.carriesVPNs)
	t.Run("flow", b.followsAFlow)
	t.Run("segment routing", b.routesSegments)
	t.Run("labeled unicast", func(t *testing.T) {
		awaitTraffic(t, b.pe1.Namespace, "192.0.2.204")
		b.pe1.Await(t, testbed.Healthy, "bgp 192.0.2.204"+patient)
		expectHealthyTrace(t, b.Bed, "bgp 192.0.2.204 --over ldp:192.0.2.4", wholePath)
	})
	t.Run("a label that LDP advertises is missing at a P", func(t *testing.T) { b.lacksLabel(t, atP2) })
	t.Run("a label is swapped to the wrong LSP", func(t *testing.T) { b.swapsWrongly(t, atP1, atP2) })
	t.Run("a VPN label leads to the wrong VRF", func(t *testing.T) {
		b.pe2.Freeze(t, frrlab.Zebra)
		misroute(t, b.pe2, 504, "dev red", "dev blue")
		expectNoTraffic(t, b.site, "203.0.113.34")
		awaitBlame(t, b.pe1, farSite, 10, finding.LabelMismatch, b.pe2)
		expectTraceBlames(t, b.Bed, farSite, "p1:8 p2:8 pe2:10", finding.LabelMismatch, b.pe2)
		b.pe1.Expect(t, testbed.Healthy, farSite+" --scope control"+patient)
	})
	t.Run("one next hop of a VPN route has a stale transport label", func(t *testing.T) {
		const route, hop = " vrf red 203.0.113.32/28 metric 1", " nexthop encap mpls %d/504 via 198.51.100.2 dev p1"
		b.pe1.Freeze(t, frrlab.Zebra)
		b.pe1.Break(t, fmt.Sprintf("ip route add"+route+hop+hop, atP1, 999), "ip route del"+route)
		awaitBlame(t, b.pe1, farSite+" -c 2", 0, finding.UnknownLabel, b.p1)
	})
	t.Run("MPLS input is off", func(t *testing.T) {
		b.pe2.Break(t, "echo 0 >/proc/sys/net/mpls/conf/p2/input", "echo 1 >/proc/sys/net/mpls/conf/p2/input")
		expectNoTraffic(t, b.site, "203.0.113.34")
		awaitBlame(t, b.pe1, farSite, 11, finding.MPLSInputOff, b.pe2)
		expectTraceBlames(t, b.Bed, farSite, "p1:8 p2:8 pe2:11", finding.MPLSInputOff, b.pe2)
		awaitBlame(t, b.pe1, farPE+" --explicit-null", 11, finding.MPLSInputOff, b.pe2)
	})
	t.Run("one link has a small MTU", b.hasSmallMTU)
}

func (b *backbone) carriesVPNs(t *testing.T) {
	result := b.pe1.Await(t, testbed.Healthy, farSite+patient)
	if m := result.Matches[0]; len(result.Checked) != 2 || m.RD.String() != "192.0.2.4:10" || *m.Label != 504 || m.Device != "ce2" {
		t.Errorf("want both planes, and the route of red on ce2: %+v", result)
	}
	expectHealthyTrace(t, b.Bed, farSite+" --over ldp:192.0.2.4", wholePath)
	b.pe1.Expect(t, testbed.Healthy, "vpn 203.0.113.32/28 --evi red --scope data"+patient)
	awaitBlame(t, b.pe1, farSite+" --label 604", 10, finding.LabelMismatch, b.pe2)
	b.pe1.Expect(t, testbed.Local(finding.NotInFIB), "vpn 203.0.113.50"+patient) // pe1 does not import blue

	awaitTraffic(t, b.site, "2001:db8:a:2::2")
	b.pe1.Await(t, testbed.Healthy, farSite6+patient)
	expectHealthyTrace(t, b.Bed, farSite6+" --over ldp:2001:db8::4", wholePath)
}

func (b *backbone) routesSegments(t *testing.T) {
	hops := expectHealthyTrace(t, b.Bed, "sr 192.0.2.104 --protocol ospf", wholePath).Hops
	if !slices.Equal(hops[1].Labels, []evpn.Label{16004}) {
		t.Errorf("the prefix SID is %v, want 16004", hops[1].Labels)
	}
	awaitBlame(t, b.pe1, "sr 192.0.2.104 --protocol isis", 4, finding.NotInRIB, b.pe2)
	b.pe1.Await(t, testbed.Healthy, "sr 198.51.100.2 --adjacency 198.51.100.1"+patient)

	sid := b.p2.Await(t, testbed.Healthy, "sr 198.51.100.10 --adjacency 198.51.100.9"+patient)
	if len(sid.Checked) != 2 {
		t.Errorf("the adjacency was checked in %v, want both planes", sid.Checked)
	}
	for line := range strings.Lines(b.p2.Sh(t, "ip -M route show")) {
		if label := strings.Fields(line)[0]; strings.HasPrefix(label, "150") && strings.Contains(line, "dev pe2") {
			expectHealthyTrace(t, b.Bed, "sr 198.51.100.10 --adjacency 198.51.100.9 --nexthop 198.51.100.2 --label 16003,"+label, wholePath)
			return
		}
	}
	t.Error("p2 has no adjacency SID towards pe2")
}

func (b *backbone) lacksLabel(t *testing.T, atP2 evpn.Label) {
	t.Helper()
	b.p2.Freeze(t, frrlab.Zebra)
	misroute(t, b.p2, int(atP2), "via inet 198.51.100.10", "")
	expectNoTraffic(t, b.site, "203.0.113.34")
	awaitBlame(t, b.pe1, farSite, 11, finding.NotInFIB, b.p2)
	awaitBlame(t, b.pe1, farPE, 11, finding.NotInFIB, b.p2)
	expectTraceBlames(t, b.Bed, farPE, "p1:8 p2:11", finding.NotInFIB, b.p2)
}

func (b *backbone) swapsWrongly(t *testing.T, atP1, atP2 evpn.Label) {
	t.Helper()
	misroute(t, b.p1, int(atP1), fmt.Sprintf("as %d via inet 198.51.100.6", atP2), "as 16002 via inet 198.51.100.6") // the LSP back to p1
	expectNoTraffic(t, b.site, "203.0.113.34")
	awaitBlame(t, b.pe1, farPE, 10, finding.LabelMismatch, b.p1)
	expectTraceBlames(t, b.Bed, farPE, "p1:8 p2:10", finding.LabelMismatch, b.p1)
	expectTraceBlames(t, b.Bed, farSite, "p1:8 p2:8 p1:11", finding.LabelMismatch, b.p1)
}

func (b *backbone) hasSmallMTU(t *testing.T) {
	b.p1.Freeze(t, frrlab.Zebra) // or OSPF would restart on the link
	b.p1.Break(t, "ip link set p2 mtu 1400", "ip link set p2 mtu 1500")
	awaitBlame(t, b.pe1, farSite+" --size 1393", 9, finding.MTUTooSmall, b.p1)
	expectTraceBlames(t, b.Bed, farSite+" --size 1393", "p1:9", finding.MTUTooSmall, b.p1)
	expectNote(t, expectHealthyTrace(t, b.Bed, farPE, wholePath).Notes, "from 1500 to 1400 between 192.0.2.2 and 198.51.100.6")
	if mtu := b.pe1.Expect(t, testbed.Remote(0, finding.MTUTooSmall), farSite+" --sweep 1300:1500"+patient).PathMTU; mtu != 1392 {
		t.Errorf("the path MTU under two labels is %d, want 1392", mtu)
	}
}
