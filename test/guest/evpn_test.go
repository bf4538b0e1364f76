package guest_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

const (
	evpnPingRoutedHost = "host 203.0.113.76"
	evpnPingSubnet     = "prefix 203.0.113.64/26"
)

func TestEVPNInVRFs(t *testing.T) {
	b := newEVPNBed(t)
	scenario := func(name string, f func(*testing.T)) {
		testbed.Reaches(t, b.near, b.routed)
		b.pe1.Await(t, testbed.Healthy, evpnPingRoutedHost)
		t.Run(name, f)
	}
	scenario("symmetric IRB", b.symmetricIRB)
	scenario("liaison VRF", b.liaison)
	scenario("multihoming", b.multihoming)
	scenario("blackhole in the VRF", b.blackhole)
	scenario("type 5 route in another VRF's table", b.routeInAnotherVRF)
	scenario("wrong router MAC", b.wrongRouterMAC)
	scenario("L3VNI in another VRF", b.l3vniInAnotherVRF)
}

func (b *evpnBed) symmetricIRB(t *testing.T) {
	for _, command := range []string{evpnPingRoutedHost, "host 2001:db8:a:1::76", evpnPingSubnet, "prefix 2001:db8:a:1::/64"} {
		if r := b.pe1.Await(t, testbed.Healthy, command); r.PE != b.pe2.VTEP || fmt.Sprint(r.VNI) != "100" {
			t.Errorf("%s went to %s in VNI %v, want PE2 and the L3VNI", command, r.PE, r.VNI)
		}
	}
	b.pe1.Expect(t, testbed.Healthy, "evi red --pe 192.0.2.2")

	b.pe2.Freeze(t, frrlab.Zebra)
	b.pe2.Sh(t, "ip neigh del 203.0.113.76 dev br20")
	b.pe1.Await(t, testbed.Remote(4, finding.NeighborMissing), evpnPingRoutedHost)
	labtest.Must(t, b.routed.Announce())
}

// liaison probes a VRF with no address and no route, which BGP never mentions.
func (b *evpnBed) liaison(t *testing.T) {
	const command = "evi 999 --pe 192.0.2.2"
	b.pe1.Expect(t, testbed.Healthy, command)
	b.pe1.Expect(t, testbed.Healthy, command+" --via udp")
	b.pe1.Expect(t, testbed.Remote(4, finding.EVIMissing), "evi 999 --pe 192.0.2.3 --via udp")

	b.pe2.Sh(t, "ip link set liaison down")
	b.pe1.Await(t, testbed.Remote(4, finding.EVIDown), command)
	b.pe2.Sh(t, "ip link set liaison up")
	b.pe1.Await(t, testbed.Healthy, command)
	b.pe2.Sh(t, "ip link del vx999; ip link del br999; ip link del liaison")
	b.pe1.Await(t, testbed.Remote(4, finding.EVIMissing), command+" --via udp")
}

func (b *evpnBed) multihoming(t *testing.T) {
	const segment = "segment " + evpnESI
	testbed.Reaches(t, b.near, b.dual)
	// FRR on PE3 announces the host's address without giving its kernel the
	// neighbour entry, so PE3 must resolve it.
	labtest.Eventually(t, func() error {
		_, err := b.pe3.Shell("ip neigh replace 203.0.113.22 dev vlan10 use; ip neigh show 203.0.113.22 dev vlan10 | grep lladdr")
		return err
	})
	for _, command := range []string{segment, "mac 02:00:00:00:aa:22", "host 203.0.113.22"} {
		labtest.Eventually(t, func() error {
			r, err := b.pe1.Try(testbed.Verdict{OK: true}, command)
			for _, pe := range []*testbed.PE{b.pe2, b.pe3} {
				if err == nil && !slices.ContainsFunc(r.Results, func(path probe.Result) bool { return path.PE == pe.VTEP }) {
					err = fmt.Errorf("%s did not probe %s: %+v", command, pe.Name, r)
				}
			}
			return err
		})
	}

	t.Run("one link down and still announced", func(t *testing.T) {
		b.pe3.Freeze(t, frrlab.Zebra)
		b.pe3.Break(t, "ip link set bond1 down", "ip link set bond1 up")
		b.pe1.Await(t, testbed.Remote(4, finding.PortDown), segment+" --pe 192.0.2.3")
		b.pe1.Expect(t, testbed.Healthy, segment+" --pe 192.0.2.2")
		b.pe1.Expect(t, testbed.Verdict{Finding: finding.PortDown}, "mac 02:00:00:00:aa:22")
	})
	b.pe1.Await(t, testbed.Healthy, segment)

	t.Run("the sender's group lacks a PE", func(t *testing.T) {
		b.pe1.Freeze(t, frrlab.Zebra)
		b.pe1.Sh(t, `ip nexthop show fdb | awk '$4 == "192.0.2.3" { print "nexthop del id", $2 }' | ip -batch -`)
		// Only redundancy is lost, which is the audit's to report.
		testbed.Reaches(t, b.near, b.dual)
		if audit := b.pe1.Text(t, "audit"); audit.Status != 1 || !strings.Contains(audit.Stdout, string(finding.NoSegmentNextHop)) {
			t.Errorf("want %s from the audit, got %s", finding.NoSegmentNextHop, audit)
		}
	})
}

func (b *evpnBed) blackhole(t *testing.T) {
	b.pe2.Freeze(t, frrlab.Zebra)
	b.pe2.Break(t, "ip route add blackhole 203.0.113.76/32 vrf red", "ip route del blackhole 203.0.113.76/32 vrf red")
	testbed.CannotReach(t, b.near, b.routed.IPv4)
	b.pe1.Await(t, testbed.Remote(4, finding.Blackhole), evpnPingRoutedHost)
}

func (b *evpnBed) routeInAnotherVRF(t *testing.T) {
	const route = "203.0.113.64/26 dev br20 proto kernel scope link src 203.0.113.66"
	b.pe2.Freeze(t, frrlab.Zebra)
	b.pe2.Break(t, "ip route del "+route+" vrf red; ip route add 203.0.113.64/26 dev br20",
		"ip route del 203.0.113.64/26 dev br20; ip route add "+route+" vrf red")
	testbed.CannotReach(t, b.near, b.routed.IPv4)
	b.pe1.Await(t, testbed.Remote(4, finding.NotInFIB), evpnPingSubnet)
	b.pe1.Expect(t, testbed.Remote(4, finding.NotInFIB), evpnPingRoutedHost)
}

func (b *evpnBed) wrongRouterMAC(t *testing.T) {
	const point = "ip neigh replace 192.0.2.2 dev br100 extern_learn nud noarp lladdr "
	b.pe1.Freeze(t, frrlab.Zebra)
	b.pe1.Break(t, point+"02:00:00:00:0b:ad", point+b.pe2.RouterMAC(100).String())
	testbed.CannotReach(t, b.near, b.routed.IPv4)
	b.pe1.Await(t, testbed.Local(finding.RouterMACMismatch), evpnPingRoutedHost)
	b.pe1.Expect(t, testbed.Local(finding.RouterMACMismatch), evpnPingSubnet)
}

func (b *evpnBed) l3vniInAnotherVRF(t *testing.T) {
	b.pe2.Freeze(t, frrlab.Zebra)
	labtest.Must(t, b.pe2.AddVRF("blue", 200))
	b.pe2.Sh(t, "ip link set br100 master blue")
	testbed.CannotReach(t, b.near, b.routed.IPv4)
	b.pe1.Await(t, testbed.Remote(4, finding.NotInFIB), evpnPingSubnet)
	b.pe1.Expect(t, testbed.Verdict{ReturnCode: 4}, evpnPingRoutedHost)
}

func TestEVIWithNoTunnel(t *testing.T) {
	const command = "evi 4242 --pe 192.0.2.2"
	labtest.RequireKernel(t, labtest.VRF)
	bed := testbed.New(t, testbed.Options{PEs: 2})
	pe1, pe2 := bed.PEs[0], bed.PEs[1]
	labtest.Must(t, pe2.StartAgent(t.Context(), "responder: {allow: [192.0.2.0/24, 198.51.100.0/24]}", "evis: [{id: 4242, device: bare}]"))

	pe1.Await(t, testbed.Remote(4, finding.EVIMissing), command)
	labtest.Must(t, pe2.AddVRF("bare", 42))
	pe1.Await(t, testbed.Healthy, command)
	labtest.Must(t, pe2.SetDown("bare"))
	pe1.Await(t, testbed.Remote(4, finding.EVIDown), command)
	pe2.Sh(t, "ip link del bare; ip link add bare up type bridge")
	pe1.Await(t, testbed.Healthy, command)
}
