package fabric_test

import (
	"fmt"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

const auditAll = "audit --settle 20ms --from all"

// remakeTunnel is the script that gives VNI 20 another device.
func remakeTunnel(local string, port int) string {
	return fmt.Sprintf(`ip link delete vx20; ip link add vx20 type vxlan id 20 local %s dstport %d nolearning
		ip link set vx20 master br20 up`, local, port)
}

func TestFleetAuditNamesTheOddOneOut(t *testing.T) {
	t.Parallel()
	f := newFRRFleet(t)
	for _, pe := range f.PEs {
		pe.Sh(t, `ip link add gw link br10 address 02:00:00:00:00:fe type macvlan
			ip address add 203.0.113.62/32 dev gw; ip link set gw up`)
	}
	configure := func(config, undo string) func(*testing.T) {
		return func(t *testing.T) {
			t.Cleanup(func() { labtest.Must(t, f.pe3.FRR.Configure(undo)) })
			labtest.Must(t, f.pe3.FRR.Configure(config))
		}
	}
	run := func(script, repair string) func(*testing.T) {
		return func(t *testing.T) { f.pe3.Break(t, script, repair) }
	}
	const evpn = "router bgp 65000\n address-family l2vpn evpn\n"
	healthyTunnel := remakeTunnel("192.0.2.3", 4789)
	for _, c := range []struct {
		name  string
		fault func(*testing.T)
		want  finding.Code
	}{
		{"MTU", run("ip link set vx20 mtu 1400", "ip link set vx20 mtu 1500"), finding.MTUMismatch},
		{
			"gateway", run("ip link set gw address 02:00:00:00:00:fd", "ip link set gw address 02:00:00:00:00:fe"),
			finding.GatewayMismatch,
		},
		{"UDP port", run(remakeTunnel("192.0.2.3", 8472), healthyTunnel), finding.UDPPortMismatch},
		{
			"route target", configure(evpn+"vni 10\nroute-target both 65000:99\n", evpn+"no vni 10\n"),
			finding.RouteTargetMismatch,
		},
		{
			"code point", func(t *testing.T) { restartWith(t, f.Bed, f.pe3, f.FleetLayer(), "code_points: {upa_attribute: 250}") },
			finding.CodePointMismatch,
		},
		{
			"router ID", configure("router bgp 65000\nbgp router-id 192.0.2.2\n", "router bgp 65000\nbgp router-id 192.0.2.3\n"),
			finding.DuplicateIdentity,
		},
		// This comes last: FRR drops the routes that have its own VTEP as their next hop, and does not take them back.
		{"VTEP", run(remakeTunnel("192.0.2.2", 4789), healthyTunnel), finding.DuplicateIdentity},
	} {
		awaitQuiet(t, f.pe1, auditAll)
		t.Run(c.name, func(t *testing.T) {
			c.fault(t)
			verdict := awaitFirst(t, f.pe1, auditAll, c.want, f.pe3)
			if c.want == finding.RouteTargetMismatch {
				expectOneCause(t, verdict)
			}
		})
	}
}

func TestFleetAuditComparesRoutedVNIs(t *testing.T) {
	t.Parallel()
	bed := testbed.New(t, testbed.Options{PEs: 3, VNIs: []uint32{10, 100}})
	pe1, pe3 := bed.PEs[0], bed.PEs[2]
	for _, pe := range bed.PEs {
		pe.Host(t, 10, 64*(pe.Index-1)+10)
	}
	bed.StartFRR(t, func(pe *testbed.PE) string { return frrlab.L3VNI(pe.PE, "", 100) })
	startFleet(t, bed)
	awaitQuiet(t, pe1, auditAll)

	t.Run("one router MAC", func(t *testing.T) {
		pe3.Break(t, fmt.Sprint("ip link set br100 address ", pe1.RouterMAC(100)),
			fmt.Sprint("ip link set br100 address ", pe3.RouterMAC(100)))
		awaitFirst(t, pe1, auditAll, finding.DuplicateIdentity, pe3)
	})
	labtest.Must(t, pe3.FRR.Configure("no vni 100\n"))
	awaitFirst(t, pe1, auditAll, finding.EVIMismatch, pe3)
}

// Without a routing daemon that settles it, both PEs keep their host.
func TestFleetFindsAHostOnTwoPorts(t *testing.T) {
	t.Parallel()
	bed, bgp := floodedBed(t, 3, 10)
	pe1, pe2, pe3 := bed.PEs[0], bed.PEs[1], bed.PEs[2]
	host := pe2.Host(t, 10, 12)
	other := pe3.Host(t, 10, 13)
	bgp.Announce(speaker.Host(host)...)
	bgp.Announce(speaker.Host(other)...)
	startFleet(t, bed)
	awaitQuiet(t, pe1, "locate 203.0.113.12")

	pe3.Sh(t, "ip neigh replace 203.0.113.12 lladdr 02:00:00:00:aa:13 dev br10")
	awaitFirst(t, pe1, auditAll, finding.DuplicateAddress, nil)
	awaitResult(t, pe1, "locate 203.0.113.12", 1, func(l fleet.Location) error {
		return demand(len(l.Places) == 2 && l.Findings[0].Code == finding.DuplicateAddress, "both places")
	})
	pe3.Sh(t, "ip neigh delete 203.0.113.12 dev br10; bridge fdb replace 02:00:00:00:aa:12 dev port13 master static")
	awaitFirst(t, pe1, auditAll, finding.DuplicateMAC, nil)
}
