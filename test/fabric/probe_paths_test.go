package fabric_test

import (
	"errors"
	"fmt"
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// twoSpines is the leaves near (192.0.2.1) and far (192.0.2.2) in VNI 10, each with the uplinks up1 and up2.
type twoSpines struct{ near, far, spine1, spine2 *testbed.PE }

const (
	overTwoSpines = "evi 10 --pe 192.0.2.2 -W 300ms"
	// spine1Address and spine2Address face near.
	spine1Address, spine2Address = "198.51.100.1", "198.51.100.5"
)

func newTwoSpines(t *testing.T) *twoSpines {
	t.Helper()
	labtest.RequireTool(t, "ip", "nft")
	bed := testbed.New(t, testbed.Options{})
	f := &twoSpines{bed.Router(t, "near"), bed.Router(t, "far"), bed.Router(t, "spine1"), bed.Router(t, "spine2")}
	for l, leaf := range []*testbed.PE{f.near, f.far} {
		for s, spine := range []*testbed.PE{f.spine1, f.spine2} {
			uplink, subnet := fmt.Sprint("up", s+1), 8*l+4*s
			labtest.Must(t, lab.Connect(leaf.Namespace, uplink, spine.Namespace, leaf.Name))
			leaf.Sh(t, fmt.Sprintf("ip link set %s mtu 9000; ip address add 198.51.100.%d/30 dev %[1]s", uplink, subnet+2))
			spine.Sh(t, fmt.Sprintf("ip link set %s mtu 9000; ip address add 198.51.100.%d/30 dev %[1]s; "+
				"ip route add %[3]s via 198.51.100.%[4]d", leaf.Name, subnet+1, leaf.VTEP, subnet+2))
		}
		leaf.Sh(t, fmt.Sprintf("ip route add default nexthop via 198.51.100.%d nexthop via 198.51.100.%d", 8*l+1, 8*l+5))
		labtest.Must(t, errors.Join(leaf.Sysctl("net.ipv4.fib_multipath_hash_policy=1"), leaf.AddVNI(10, ""),
			leaf.SetMTU(lab.Tunnel(10), 1500), leaf.InstallFlood(10, bed.PEs[1-l].VTEP), leaf.StartAgent(t.Context())))
	}
	f.near.Await(t, testbed.Healthy, overTwoSpines+" --all-paths")
	return f
}

func TestEveryPathOfTheUnderlayIsCovered(t *testing.T) {
	t.Parallel()
	f := newTwoSpines(t)
	const allPaths = overTwoSpines + " --all-paths"
	degraded := func(code finding.Code) testbed.Verdict { return testbed.Verdict{Finding: code, Degraded: true} }
	t.Run("a healthy trace draws both spines", func(t *testing.T) { f.awaitTree(t, "", 2) })
	t.Run("a spine drops", func(t *testing.T) {
		f.spine2.Break(t, dropUDP("forward", 4789), removeFirewall)
		for _, command := range []string{allPaths, overTwoSpines + " -c 2 -i 0.01"} {
			awaitCause(t, f.near, degraded(finding.PacketLoss), command, "leaves by up2 (next hop "+spine2Address+")")
		}
		f.awaitTree(t, finding.PacketLoss, 1)
	})
	t.Run("a spine's link is narrow", func(t *testing.T) {
		f.spine2.Break(t, "ip link set far mtu 1500", "ip link set far mtu 9000")
		awaitCause(t, f.near, degraded(finding.MTUTooSmall), allPaths+" -s 1500", spine2Address, "1500")
	})
	t.Run("an own link is narrow", func(t *testing.T) {
		f.near.Break(t, "ip link set up2 mtu 1500", "ip link set up2 mtu 9000")
		awaitCause(t, f.near, degraded(finding.MTUTooSmall), allPaths+" -s 1500", "MTU of 1550, but up2 has 1500")
	})
	// The PE with the filter routes only by up1, while the other sends by both.
	for pe, route := range map[*testbed.PE]string{f.near: "192.0.2.2 via 198.51.100.1", f.far: "192.0.2.1 via 198.51.100.9"} {
		t.Run("strict rp_filter on "+pe.Name, func(t *testing.T) {
			pe.Break(t, "ip route add "+route+"; sysctl -w net.ipv4.conf.up2.rp_filter=1",
				"ip route del "+route+"; sysctl -w net.ipv4.conf.up2.rp_filter=0")
			awaitCause(t, f.near, degraded(finding.RPFilter), allPaths, "up2")
		})
	}
}

// awaitTree wants a branch by each spine, of which so many reach the PE.
func (f *twoSpines) awaitTree(t *testing.T, cause finding.Code, arriving int) {
	t.Helper()
	labtest.Eventually(t, func() error {
		var trace probe.Trace
		outcome, err := f.near.TryJSON(&trace, "trace "+overTwoSpines+" --multipath")
		firstHops, arrived := map[string]string{}, 0
		for _, hop := range trace.Hops {
			if hop.Parent == 0 {
				firstHops[hop.Interface] = hop.Address.String()
			}
			if hop.Address == f.far.VTEP {
				arrived++
			}
		}
		isCause := trace.OK == (cause == "") && (trace.OK || trace.Findings[0].Code == cause && trace.Degraded)
		if err == nil && (firstHops["up1"] != spine1Address || firstHops["up2"] != spine2Address || arrived != arriving || !isCause) {
			err = fmt.Errorf("want both spines, %d arrivals and the cause %q: %s", arriving, cause, outcome)
		}
		return err
	})
}

func TestTwinsAreEachAsked(t *testing.T) {
	t.Parallel()
	bed := testbed.New(t, testbed.Options{PEs: 3})
	single, picked, spare := bed.PEs[0], bed.PEs[1], bed.PEs[2]
	shared := netip.MustParseAddr("192.0.2.100")
	labtest.Shell(t, bed.Spine, "ip route add 192.0.2.100 via 198.51.100.5")
	for _, twin := range []*testbed.PE{picked, spare} {
		twin.VTEP = shared
		labtest.Must(t, twin.AddAddress("lo", lab.HostPrefix(shared)))
	}
	bed.Each(t, func(pe *testbed.PE) error { return pe.AddVNI(10, "") })
	labtest.Must(t, errors.Join(single.InstallFlood(10, shared), picked.InstallFlood(10, single.VTEP), spare.InstallFlood(10, single.VTEP)))
	bed.StartSpeaker(t).Announce(speaker.Flood(single.PE, 10), speaker.Flood(picked.PE, 10), speaker.Flood(spare.PE, 10))
	bed.StartAgents(t)

	labtest.Eventually(t, func() error {
		both, err := single.Try(testbed.Healthy, "evi 10")
		if err == nil && (len(both.Results) != 2 || both.Results[0].PE != picked.RouterID || both.Results[1].PE != spare.RouterID) {
			err = fmt.Errorf("want each twin asked at its own address: %+v", both)
		}
		return err
	})
	// The spine takes what is sent to the shared address to the other twin.
	spare.Await(t, testbed.Healthy, "evi 10 --pe 192.0.2.1")

	labtest.Must(t, spare.SetDown(lab.Bridge(10)))
	broken := single.Await(t, testbed.Verdict{Finding: finding.EVIDown, Degraded: true}, "evi 10")
	if node := broken.Findings[0].Node; node != spare.RouterID {
		t.Errorf("the fault is said to be on %s", node)
	}
}
