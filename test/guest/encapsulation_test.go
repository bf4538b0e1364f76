package guest_test

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// otherTunnels takes the other PE's address, this one's, the other's site and the spine's address.
// Geneve has no local address, so its route must give the source.
const otherTunnels = `link add br20 up type bridge
link add gn20 up master br20 type geneve id 20 remote %[1]s
route add %[1]s via %[4]s src %[2]s
link add br40 up type bridge
link add nv40 up master br40 type gretap local %[2]s remote %[1]s key 10240
link add gpe0 up master red type vxlan gpe external dstport 4790
route add %[3]s vrf red encap ip id 30 src %[2]s dst %[1]s dev gpe0`

func siteOf(pe *testbed.PE) netip.Prefix {
	return netip.MustParsePrefix(fmt.Sprintf("203.0.113.%d/28", 16*(8+pe.Index)))
}

func announceIn(bgp *speaker.Speaker, tunnel uint16, routes ...speaker.Route) {
	for _, route := range routes {
		route.Tunnel = tunnel
		bgp.Announce(route)
	}
}

func expectVia(t *testing.T, result probe.Result, via probe.Via) {
	t.Helper()
	if result.Via != via || result.Unverified != (via == probe.UDP) {
		t.Errorf("want it sent via %s: %+v", via, result)
	}
}

// TestOtherEncapsulations has VNI 20 in Geneve, VNI 30 routed in VXLAN-GPE, and VNI 40 in NVGRE.
func TestOtherEncapsulations(t *testing.T) {
	labtest.RequireKernel(t, labtest.VRF)
	bed := testbed.New(t, testbed.Options{PEs: 2})
	pe1, pe2 := bed.PEs[0], bed.PEs[1]
	bgp := bed.StartSpeaker(t)
	var hosts []*lab.Host
	var sites []*lab.Namespace
	for i, pe := range bed.PEs {
		other := bed.PEs[1-i]
		spine := fmt.Sprint("198.51.100.", 2*pe.Index)
		labtest.Must(t, errors.Join(pe.AddVRF("red", 10), ipBatch(pe, fmt.Sprintf(otherTunnels, other.VTEP, pe.VTEP, siteOf(other), spine))))
		hosts = append(hosts, pe.Host(t, 20, 10+pe.Index))
		sites = append(sites, attachCE(t, bed, pe, "red", 8+pe.Index))
		announceIn(bgp, message.TunnelGeneve, append(speaker.Host(hosts[i]), speaker.Flood(pe.PE, 20))...)
		announceIn(bgp, message.TunnelNVGRE, append(speaker.Host(pe.Host(t, 40, 74+pe.Index)), speaker.Flood(pe.PE, 40))...)
		announceIn(bgp, message.TunnelGPE, speaker.Prefix(pe.PE, 30, siteOf(pe)))
	}
	bed.StartAgents(t)

	t.Run("Geneve", func(t *testing.T) {
		const host = "host 203.0.113.12" + patient
		awaitTraffic(t, hosts[0].Namespace, "203.0.113.12")
		expectVia(t, pe1.Await(t, testbed.Healthy, host), probe.Geneve)
		t.Run("from another source", func(t *testing.T) {
			const route = "ip route replace 192.0.2.2 via 198.51.100.2"
			pe1.Break(t, route, route+" src 192.0.2.1")
			expectNoTraffic(t, hosts[0].Namespace, "203.0.113.12")
			pe1.Await(t, testbed.Local(finding.TunnelDropped), host)
		})
		pe2.Break(t, "ip link set gn20 down", "ip link set gn20 up")
		pe1.Await(t, testbed.Remote(4, finding.EVIDown), host)
	})
	t.Run("VXLAN-GPE", func(t *testing.T) {
		const prefix = "prefix 203.0.113.160/28" + patient
		awaitTraffic(t, sites[0], "203.0.113.162")
		expectVia(t, pe1.Await(t, testbed.Healthy, prefix), probe.GPE)
		expectVia(t, pe1.Await(t, testbed.Healthy, "evi red --via gpe"+patient), probe.GPE)
		pe2.Break(t, "ip link set gpe0 down", "ip link set gpe0 up")
		expectNoTraffic(t, sites[0], "203.0.113.162")
		pe1.Await(t, testbed.Remote(4, finding.EVIDown), prefix)
	})
	t.Run("NVGRE", func(t *testing.T) {
		result := pe1.Await(t, testbed.Healthy, "host 203.0.113.76"+patient)
		expectVia(t, result, probe.UDP)
		expectNote(t, result.NotChecked, "cannot send nvgre")
	})
}

// TestLiaisonVRFs has one behind VNI 999 and one behind label 500, with no address, route or tunnel.
func TestLiaisonVRFs(t *testing.T) {
	bed, routers := labelRouters(t, "pe1", "pe2")
	pe1, pe2 := routers[0], routers[1]
	joinRouters(t, 0, pe1, pe2)
	labtest.Must(t, errors.Join(
		pe2.AddVRF("liaison", 12), pe2.AddVNI(999, "liaison"), pe2.AddVRF("bare", 13),
		ipBatch(pe1, "route add 192.0.2.2 via 198.51.100.2 src 192.0.2.1"),
		ipBatch(pe2, "route add 192.0.2.1 via 198.51.100.1 src 192.0.2.2\n-M 500 dev bare"),
		pe1.StartAgent(t.Context(), admitRouters), pe2.StartAgent(t.Context(), admitRouters)))
	const inVNI = "evi 999 --pe 192.0.2.2"
	underLabel := []string{"evi --label 500 --pe 192.0.2.2", "nil --label 500 --pe 192.0.2.2", "nil 192.0.2.2 --label 500"}

	for _, command := range []string{inVNI, underLabel[0]} {
		result := pe1.Await(t, testbed.Healthy, command+patient)
		if result.Working == nil || !*result.Working || result.Reachable == nil || !*result.Reachable {
			t.Errorf("%s: want working and reachable: %+v", command, result.Verdict)
		}
		if trace := expectHealthyTrace(t, bed, command, "pe2:3"); trace.Via == probe.UDP {
			t.Errorf("trace %s went by UDP", command)
		}
	}
	for _, command := range underLabel[1:] {
		pe1.Await(t, testbed.Verdict{OK: true}, command+patient)
	}

	pe2.Sh(t, "ip link set liaison down; ip link set bare down")
	for _, command := range slices.Concat([]string{inVNI}, underLabel) {
		pe1.Await(t, testbed.Verdict{Finding: finding.EVIDown}, command+patient)
	}
}
