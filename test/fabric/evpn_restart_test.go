package fabric_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// pingFarMAC names everything, so that it needs no route at the sender.
const pingFarMAC = "mac 02:00:00:00:aa:12 --pe 192.0.2.2 --evi 10"

func TestFRRRestartsWithoutGracefulRestart(t *testing.T) {
	t.Parallel()
	b := newBridgedBed(t, testbed.Options{PEs: 2}, "router bgp 65000\n bgp graceful-restart-disable")
	b.watchDescriptors(t)

	b.pe2.FRR.Kill(frrlab.BGPD)
	b.pe1.Await(t, testbed.Remote(4, finding.BGPDown), pingFarMAC)
	b.pe1.Expect(t, testbed.Remote(4, finding.BGPDown), pingFarMAC+" --scope control")
	// The responder's kernel still holds the MAC, and says so.
	b.pe1.Await(t, testbed.Healthy, pingFarMAC+" --scope data --via udp")
	// The sender has lost its way there, so the tunnel's verdict is a failure.
	b.pe1.Await(t, testbed.Verdict{ReturnCode: 3}, pingFarMAC+" --scope data --via vxlan")
	testbed.CannotReach(t, b.near, b.far.IPv4)

	labtest.Must(t, b.pe2.FRR.Restart(t.Context(), frrlab.BGPD))
	b.awaitHealth(t)

	labtest.Must(t, b.pe2.FRR.Restart(t.Context(), frrlab.Zebra, frrlab.BGPD))
	b.awaitHealth(t)
}

func TestFRRRestartsGracefully(t *testing.T) {
	t.Parallel()
	b := newBridgedBed(t, testbed.Options{PEs: 2}, "router bgp 65000\n bgp graceful-restart\n bgp graceful-restart preserve-fw-state")
	b.watchDescriptors(t)
	stale := func(want bool) func() error {
		return func() error {
			r, err := b.pe1.Try(testbed.Healthy, pingFarMAC+" --scope control --via udp")
			if err == nil && slices.ContainsFunc(r.Matches, func(m probe.Match) bool { return m.Stale }) != want {
				return fmt.Errorf("want stale to be %t in %+v", want, r.Matches)
			}
			return err
		}
	}

	b.pe2.FRR.Kill(frrlab.BGPD)
	labtest.Eventually(t, stale(true))

	// A stale route must not hide what the kernel has lost meanwhile.
	t.Run("port down", func(t *testing.T) {
		b.pe2.Break(t, "ip link set port12 down", "ip link set port12 up")
		b.pe1.Await(t, testbed.Remote(4, finding.PortDown), pingFarMAC)
	})

	labtest.Must(t, b.pe2.FRR.Restart(t.Context(), frrlab.BGPD))
	b.awaitHealth(t)
	labtest.Eventually(t, stale(false))
}

func TestInterfacesComeAndGo(t *testing.T) {
	t.Parallel()
	b := newBridgedBed(t, testbed.Options{PEs: 2}, "")
	b.watchDescriptors(t)

	for vni := uint32(30); vni < 40; vni++ {
		command := fmt.Sprintf("evi %d --pe 192.0.2.2 --scope data --via vxlan", vni)
		b.Each(t, func(pe *testbed.PE) error { return pe.AddVNI(vni, "") })
		b.pe1.Await(t, testbed.Healthy, command)
		b.pe1.Expect(t, testbed.Healthy, "host 203.0.113.12")

		remove := func(pe *testbed.PE) error {
			return errors.Join(pe.DeleteLink(lab.Tunnel(vni)), pe.DeleteLink(lab.Bridge(vni)))
		}
		labtest.Must(t, remove(b.pe2))
		b.pe1.Await(t, testbed.Remote(11, finding.EVIMissing), command)
		labtest.Must(t, remove(b.pe1))
		b.pe1.Expect(t, testbed.Healthy, "host 203.0.113.12")
	}

	b.scenario(t, "the uplink goes down", func(t *testing.T) {
		labtest.Must(t, b.pe1.SetDown(lab.Uplink))
		b.pe1.Await(t, testbed.Local(finding.NoUnderlayRoute), pingFarMAC+" -W 300ms")
		labtest.Must(t, errors.Join(b.pe1.SetUp(lab.Uplink), b.pe1.RouteUnderlay()))
	})
	b.scenario(t, "the responder's uplink is replaced", func(t *testing.T) {
		labtest.Must(t, b.pe2.DeleteLink(lab.Uplink))
		b.pe1.Await(t, testbed.Verdict{Silent: true}, pingFarMAC+" -W 300ms")
		labtest.Must(t, b.pe2.AddUplink())
	})
}

// watchDescriptors requires, at the end of the test, that the same agents run
// and hold no more descriptors than now.
func (b *bridgedBed) watchDescriptors(t *testing.T) {
	t.Helper()
	for _, pe := range b.PEs {
		before, err := pe.Agent.Descriptors()
		labtest.Must(t, err)
		t.Cleanup(func() {
			labtest.Eventually(t, func() error {
				after, err := pe.Agent.Descriptors()
				if after > before {
					return fmt.Errorf("%s: the agent had %d descriptors, and has %d", pe.Name, before, after)
				}
				return err
			})
		})
	}
}
