package fabric_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/vishvananda/netlink"

	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

func TestBridgedService(t *testing.T) {
	t.Parallel()
	labtest.RequireTool(t, "nft", "bridge")
	b := newBridgedBed(t, testbed.Options{PEs: 3, VNIs: []uint32{20}}, "")

	b.scenario(t, "an address alone finds the rest", b.addressAlone)
	b.scenario(t, "every kind, scope and way", b.everyKind)
	b.scenario(t, "wrong details", b.wrongDetails)
	b.scenario(t, "several PEs and EVIs", b.severalPaths)
	b.scenario(t, "MAC in BGP but not in the kernel", b.macOnlyInBGP)
	b.scenario(t, "MAC in the kernel but not in BGP", b.macOnlyInKernel)
	b.scenario(t, "MAC moved and the old FDB entry remains", b.macMoved)
	b.scenario(t, "flood entry missing", b.floodEntryMissing)
	b.scenario(t, "neighbour missing", b.neighborMissing)
	b.scenario(t, "tenant port down and still announced", b.portDownAnnounced)
	b.scenario(t, "tenant port down and withdrawn", b.portDownWithdrawn)
	b.scenario(t, "firewall drops VXLAN at the responder", b.firewall)
	b.scenario(t, "VNI absent", b.vniAbsent)
	b.scenario(t, "VNI differs", b.vniDiffers)
}

func (b *bridgedBed) addressAlone(t *testing.T) {
	r := b.pe1.Expect(t, testbed.Healthy, "host 203.0.113.12 -c 3 -i 10ms")
	if r.PE != b.pe2.VTEP || r.Via != probe.VXLAN || r.VNI == nil || *r.VNI != 10 || r.Sent != 3 || r.Received != 3 {
		t.Errorf("want 3 of 3 answered by %s in VNI 10, got %+v", b.pe2.VTEP, r)
	}
	if !slices.Equal(r.Checked, []probe.Plane{probe.ControlPlane, probe.DataPlane}) {
		t.Errorf("checked %v, want both planes", r.Checked)
	}

	// FRR numbers its RDs in no fixed order, so ask it.
	var vni struct{ RD string }
	labtest.Must(t, b.pe2.FRR.Show(&vni, "show bgp l2vpn evpn vni 10 json"))
	if !slices.ContainsFunc(r.Matches, func(m probe.Match) bool {
		return m.Where == explain.Remote && fmt.Sprint(m.RD) == vni.RD && fmt.Sprint(m.MAC) == b.far.MAC.String()
	}) {
		t.Errorf("no match from the responder with RD %s and MAC %s in %+v", vni.RD, b.far.MAC, r.Matches)
	}
}

func (b *bridgedBed) everyKind(t *testing.T) {
	for _, target := range []string{
		"host 203.0.113.12", "host 2001:db8:a::12", "mac 02:00:00:00:aa:12", "imet 192.0.2.2 --evi 10", "evi 10 --pe 192.0.2.2",
	} {
		for _, scope := range []string{"both", "control", "data"} {
			for _, via := range []probe.Via{probe.VXLAN, probe.UDP} {
				command := fmt.Sprintf("%s --scope %s --via %s", target, scope, via)
				if r := b.pe1.Expect(t, testbed.Healthy, command); r.Via != via {
					t.Errorf("%s went by %s", command, r.Via)
				}
			}
		}
	}
}

func (b *bridgedBed) wrongDetails(t *testing.T) {
	notInRIB := testbed.Remote(4, finding.NotInRIB)
	b.pe1.Expect(t, notInRIB, "host 203.0.113.12 --pe 192.0.2.2 --evi 10 --rd 65000:77")
	b.pe1.Expect(t, notInRIB, "host 203.0.113.50 --pe 192.0.2.2 --evi 10")
	b.pe1.Expect(t, testbed.Remote(4, finding.NotEgress), "host 203.0.113.12 --pe 192.0.2.3")
	b.pe1.Expect(t, testbed.Verdict{Finding: finding.NotInRIB}, "host 203.0.113.50")
	b.pe1.Expect(t, testbed.Verdict{}, "host 203.0.113.12 --pe 192.0.2.2 --evi 20")
}

func (b *bridgedBed) severalPaths(t *testing.T) {
	paths := func(r probe.Result) (all []string) {
		for _, path := range r.Results {
			all = append(all, fmt.Sprintf("%s VNI %v %t", path.PE, path.VNI, path.OK))
		}
		slices.Sort(all)
		return all
	}
	for command, want := range map[string][]string{
		"imet 192.0.2.2": {"192.0.2.2 VNI 10 true", "192.0.2.2 VNI 20 true"},
		"evi 20":         {"192.0.2.2 VNI 20 true", "192.0.2.3 VNI 20 true"},
	} {
		labtest.Eventually(t, func() error {
			r, err := b.pe1.Try(testbed.Healthy, command)
			if got := paths(r); err == nil && !slices.Equal(got, want) {
				return fmt.Errorf("%s probed %q, want %q", command, got, want)
			}
			return err
		})
	}
}

func (b *bridgedBed) macOnlyInBGP(t *testing.T) {
	b.pe2.Freeze(t, frrlab.Zebra)
	labtest.Must(t, b.far.Forget())
	t.Cleanup(func() { labtest.Must(t, b.far.Relearn()) })
	b.pe1.Await(t, testbed.Remote(4, finding.NotInFIB), "mac 02:00:00:00:aa:12")
	b.pe1.Expect(t, testbed.Remote(4, finding.NotInFIB), "mac 02:00:00:00:aa:12 --scope data")
	b.pe1.Expect(t, testbed.Healthy, "mac 02:00:00:00:aa:12 --scope control")
}

func (b *bridgedBed) macOnlyInKernel(t *testing.T) {
	const command = "mac 02:00:00:00:aa:99 --pe 192.0.2.2 --evi 10"
	b.pe2.Freeze(t, frrlab.Zebra)
	b.pe2.Break(t, "bridge fdb add 02:00:00:00:aa:99 dev port12 master static", "bridge fdb del 02:00:00:00:aa:99 dev port12 master")
	b.pe1.Await(t, testbed.Healthy, command+" --scope data")
	b.pe1.Expect(t, testbed.Remote(4, finding.NotInRIB), command)
	b.pe1.Expect(t, testbed.Remote(4, finding.NotInRIB), command+" --scope control")
}

func (b *bridgedBed) macMoved(t *testing.T) {
	const command = "mac 02:00:00:00:aa:14"
	pe3 := b.PEs[2]
	before := b.pe2.Host(t, 10, 14)
	b.pe1.Await(t, testbed.Healthy, command)

	t.Run("stale", func(t *testing.T) {
		b.pe1.Freeze(t, frrlab.Zebra)
		labtest.Must(t, b.pe2.DeleteLink(before.Port))
		after := pe3.Host(t, 10, 14)
		r := b.pe1.Await(t, testbed.Verdict{ReturnCode: 3, Finding: finding.StaleFDB, Where: explain.Local}, command)
		if r.PE != pe3.VTEP {
			t.Errorf("probed %s, want the new PE", r.PE)
		}
		testbed.CannotReach(t, b.near, after.IPv4)
		b.pe1.Await(t, testbed.Remote(4, finding.MACMoved), command+" --pe 192.0.2.2 --scope data")
		b.pe1.Await(t, testbed.Remote(4, finding.NotEgress), command+" --pe 192.0.2.2 --scope control")
	})
	b.pe1.Await(t, testbed.Healthy, command)
}

func (b *bridgedBed) floodEntryMissing(t *testing.T) {
	b.pe1.Freeze(t, frrlab.Zebra)
	labtest.Must(t, b.pe1.RemoveFlood(10, b.pe2.VTEP))
	t.Cleanup(func() { labtest.Must(t, b.pe1.InstallFlood(10, b.pe2.VTEP)) })
	b.pe1.Await(t, testbed.Local(finding.NoFloodEntry), "imet 192.0.2.2 --evi 10")
	b.pe1.Expect(t, testbed.Healthy, "imet 192.0.2.3 --evi 10")
}

func (b *bridgedBed) neighborMissing(t *testing.T) {
	b.pe2.Freeze(t, frrlab.Zebra)
	b.pe2.Sh(t, "ip neigh del 203.0.113.12 dev br10; ip neigh del 2001:db8:a::12 dev br10")
	b.pe1.Await(t, testbed.Remote(4, finding.NeighborMissing), "host 203.0.113.12")
	b.pe1.Await(t, testbed.Remote(4, finding.NeighborMissing), "host 2001:db8:a::12")
	b.pe1.Expect(t, testbed.Healthy, "mac 02:00:00:00:aa:12")
}

func (b *bridgedBed) portDownAnnounced(t *testing.T) {
	b.pe2.Freeze(t, frrlab.Zebra)
	b.pe2.Break(t, "ip link set port12 down", "ip link set port12 up")
	testbed.CannotReach(t, b.near, b.far.IPv4)
	b.pe1.Await(t, testbed.Remote(4, finding.PortDown), "host 203.0.113.12")
}

func (b *bridgedBed) portDownWithdrawn(t *testing.T) {
	b.pe2.Break(t, "ip link set port12 down", "ip link set port12 up")
	withdrawn := testbed.Verdict{Finding: finding.PortDown, Then: finding.RecentlyWithdrawn}
	b.pe1.Await(t, withdrawn, "host 203.0.113.12")
	b.pe1.Await(t, testbed.Remote(4, finding.PortDown), "mac 02:00:00:00:aa:12 --pe 192.0.2.2 --evi 10 --scope data")
}

func (b *bridgedBed) firewall(t *testing.T) {
	b.pe2.Break(t, dropUDP("input", 4789), removeFirewall)
	testbed.CannotReach(t, b.near, b.far.IPv4)
	for _, command := range []string{"host 203.0.113.12", "evi 10 --pe 192.0.2.2"} {
		b.pe1.Await(t, testbed.Silence(finding.TunnelDropped), command+" -W 500ms")
	}
	if r := b.pe1.Expect(t, testbed.Healthy, "host 203.0.113.12 --via udp"); len(r.Notes) == 0 {
		t.Error("a probe over UDP does not say that it left the path unchecked")
	}
}

// removeFarTunnel takes VNI 10 off PE2 until the test ends.
func (b *bridgedBed) removeFarTunnel(t *testing.T) {
	labtest.Must(t, b.pe2.DeleteLink("vx10"))
	t.Cleanup(func() { labtest.Must(t, b.pe2.AddTunnel(10, "br10")) })
}

func (b *bridgedBed) vniAbsent(t *testing.T) {
	b.removeFarTunnel(t)
	testbed.CannotReach(t, b.near, b.far.IPv4)
	b.pe1.Await(t, testbed.Remote(11, finding.EVIMissing), "evi 10 --pe 192.0.2.2 --via vxlan")
	b.pe1.Expect(t, testbed.Remote(4, finding.EVIMissing), "evi 10 --pe 192.0.2.2 --via udp")
}

func (b *bridgedBed) vniDiffers(t *testing.T) {
	b.removeFarTunnel(t)
	labtest.Must(t, b.pe2.AddTunnel(11, "br10"))
	t.Cleanup(func() { labtest.Must(t, b.pe2.DeleteLink("vx11")) })
	labtest.Must(t, b.far.Announce())
	testbed.CannotReach(t, b.near, b.far.IPv4)

	// The route now names VNI 11, which works at PE2 and means nothing at PE1.
	b.pe1.Await(t, testbed.Local(finding.EVIMissing), "mac 02:00:00:00:aa:12")
	b.pe1.Expect(t, testbed.Remote(11, finding.UnknownLabel), "mac 02:00:00:00:aa:12 --pe 192.0.2.2 --evi 10")

	// PE2 uses VNI 10 for another service.
	labtest.Must(t, errors.Join(b.pe2.AddLink(&netlink.Bridge{LinkAttrs: lab.Attrs("other")}, ""), b.pe2.AddTunnel(10, "other")))
	t.Cleanup(func() { labtest.Must(t, errors.Join(b.pe2.DeleteLink("vx10"), b.pe2.DeleteLink("other"))) })
	b.pe1.Await(t, testbed.Remote(10, finding.LabelMismatch), "mac 02:00:00:00:aa:12 --pe 192.0.2.2 --evi 10")
}
