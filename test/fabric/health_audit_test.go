package fabric_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// PE2 has a host in the shared VNI 10, and one in VNI 20 that PE1 reaches through the L3VNI 100.
func TestAuditWithFRR(t *testing.T) {
	bed := testbed.New(t, testbed.Options{PEs: 2, VNIs: []uint32{10, 100}})
	pe1, pe2 := bed.PEs[0], bed.PEs[1]
	labtest.Must(t, errors.Join(pe2.AddVNI(20, ""), pe2.AddVNI(30, "")))
	near, far, routed := pe1.Host(t, 10, 11), pe2.Host(t, 10, 12), pe2.Host(t, 20, 76)
	pe2.Sh(t, "ip route add blackhole 203.0.113.0/24")
	bed.StartFRR(t, func(pe *testbed.PE) string { return frrlab.L3VNI(pe.PE, "", 100) })
	bed.StartAgents(t)
	labtest.Must(t, errors.Join(near.Announce(), far.Announce(), routed.Announce()))
	testbed.Reaches(t, near, far)
	testbed.Reaches(t, near, routed)
	pe1.Await(t, testbed.Healthy, "host 203.0.113.76")
	awaitAudit(t, pe2)
	if audit := awaitAudit(t, pe1); audit.Routes < 10 || audit.Skipped < 2 || audit.Entries < 5 {
		t.Errorf("too little was compared, or VNIs 20 and 30 were not skipped: %+v", audit)
	}
	awaitCheck(t, pe1, "check --deep --evi 10", 1, nil)

	const (
		remote   = " dev vx10 self extern_learn dynamic dst "
		flood    = " 00:00:00:00:00:00 dev vx10 dst "
		neighbor = " extern_learn nud noarp lladdr "
		subnet   = " 203.0.113.64/26 via 192.0.2.2 onlink proto bgp metric 20 dev "
		stray    = " 198.51.100.128/25 via 192.0.2.2 onlink proto bgp dev br100"
	)
	mac, routerMAC := far.MAC.String(), pe2.RouterMAC(100).String()
	pe1.Freeze(t, frrlab.Zebra)
	for _, fault := range []struct {
		name, script, repair string
		code                 finding.Code
		words                string
	}{
		{"missing flood entry", "bridge fdb del" + flood + "192.0.2.2", "bridge fdb append" + flood + "192.0.2.2", finding.NoFloodEntry, "192.0.2.2"},
		{"stale flood entry", "bridge fdb append" + flood + "192.0.2.9", "bridge fdb del" + flood + "192.0.2.9", finding.StaleFDB, "floods VNI 10 to 192.0.2.9"},
		{"missing MAC", "bridge fdb del " + mac + " dev vx10 self", "bridge fdb add " + mac + remote + "192.0.2.2", finding.NotInFIB, mac},
		{"MAC at the wrong VTEP", "bridge fdb replace " + mac + remote + "192.0.2.9", "bridge fdb replace " + mac + remote + "192.0.2.2", finding.StaleFDB, "192.0.2.9"},
		{"MAC with no route", "bridge fdb add 02:00:00:00:0b:ad" + remote + "192.0.2.2", "bridge fdb del 02:00:00:00:0b:ad dev vx10 self", finding.StaleFDB, "02:00:00:00:0b:ad"},
		{"local MAC not advertised", "bridge fdb add 02:00:00:00:0b:ad dev port11 master static", "bridge fdb del 02:00:00:00:0b:ad dev port11 master", finding.NotInRIB, "port11"},
		{"missing neighbour", "ip neigh del 203.0.113.12 dev br10", "ip neigh replace 203.0.113.12 dev br10" + neighbor + mac, finding.NeighborMissing, "203.0.113.12"},
		{"stale neighbour", "ip neigh add 203.0.113.33 dev br10" + neighbor + mac, "ip neigh del 203.0.113.33 dev br10", finding.StaleNeighbor, "203.0.113.33"},
		{"route not installed", "ip route del 203.0.113.64/26", "ip route add" + subnet + "br100", finding.NotInFIB, "203.0.113.64/26"},
		{"route in the wrong VNI", "ip route replace" + subnet + "br10", "ip route replace" + subnet + "br100", finding.LabelMismatch, "203.0.113.64/26"},
		{"stale route", "ip route add" + stray, "ip route del" + stray, finding.StaleRoute, "198.51.100.128/25"},
		{
			"wrong router MAC", "ip neigh replace 192.0.2.2 dev br100" + neighbor + "02:00:00:00:0b:ad",
			"ip neigh replace 192.0.2.2 dev br100" + neighbor + routerMAC, finding.RouterMACMismatch, routerMAC,
		},
		{"MTU", "ip link set core mtu 1549", "ip link set core mtu 1550", finding.MTUTooSmall, "needs 1550 in the underlay, but core has 1549"},
		{"no way to the VTEP", "ip route add unreachable 192.0.2.2", "ip route del unreachable 192.0.2.2", finding.NoUnderlayRoute, "192.0.2.2"},
	} {
		t.Run(fault.name, func(t *testing.T) {
			pe1.Break(t, fault.script, fault.repair)
			expectWords(t, messagesOf(awaitAudit(t, pe1, fault.code).Findings), fault.words)
		})
		awaitAudit(t, pe1)
	}

	t.Run("VNI not advertised", func(t *testing.T) {
		labtest.Must(t, pe1.AddVNI(30, ""))
		audit := awaitAudit(t, pe1, finding.FRRLacksVNI, finding.NotInRIB, finding.NoFloodEntry)
		expectWords(t, messagesOf(audit.Findings[:1]), "FRR does not see VNI 30")
	})
}

func TestVNIsThatDifferUnderOneRouteTarget(t *testing.T) {
	bed := testbed.New(t, testbed.Options{PEs: 2})
	bed.Each(t, func(pe *testbed.PE) error { return pe.AddVNI(uint32(9+pe.Index), "") })
	bed.StartFRR(t, func(pe *testbed.PE) string {
		return fmt.Sprintf("router bgp 65000\n address-family l2vpn evpn\n  vni %d\n   route-target both 65000:7\n  exit-vni\n exit-address-family\nexit\n", 9+pe.Index)
	})
	bed.StartAgents(t)
	pe1, pe2 := bed.PEs[0], bed.PEs[1]
	awaitCheck(t, pe1, "check", 1, failedCells{cellName(pe2, 10): finding.LabelMismatch})
	awaitCheck(t, pe2, "check", 1, failedCells{cellName(pe1, 11): finding.LabelMismatch})
	expectWords(t, messagesOf(awaitAudit(t, pe1, finding.LabelMismatch).Findings), "192.0.2.2 has VNI 11 under the route target of VNI 10 here")
}
