package fabric_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// awaitFirstFinding repeats any command until it fails with this first finding, and checks the words of that.
func awaitFirstFinding(t *testing.T, pe *testbed.PE, command string, code finding.Code, words ...string) {
	t.Helper()
	var result struct {
		OK       bool
		Findings []finding.Finding
	}
	labtest.Eventually(t, func() error {
		result.Findings = nil
		outcome, err := pe.TryJSON(&result, command)
		if err == nil && (result.OK || outcome.Status != 1 || len(result.Findings) == 0 || result.Findings[0].Code != code) {
			err = fmt.Errorf("%s: %s: want %s first, got %+v", pe.Name, command, code, result)
		}
		return err
	})
	expectWords(t, result.Findings[0].Message, words...)
}

// Both PEs have a host in VNI 10. PE2 has another in VNI 20, which PE1 reaches through the L3VNI 100.
func TestCausesInBGP(t *testing.T) {
	t.Parallel()
	const audit = "audit --settle 20ms"
	b := newBridgedLinks(t, testbed.Options{PEs: 2, VNIs: []uint32{100}})
	labtest.Must(t, b.pe2.AddVNI(20, ""))
	routed := b.pe2.Host(t, 20, 76)
	b.StartFRR(t, func(pe *testbed.PE) string { return frrlab.L3VNI(pe.PE, "", 100) })
	b.StartAgents(t)
	scenario := func(name string, f func(*testing.T)) {
		b.awaitHealth(t)
		labtest.Must(t, routed.Announce())
		testbed.Reaches(t, b.near, routed)
		for _, pe := range b.PEs {
			awaitCheck(t, pe, "check --deep", 2, nil)
			awaitAudit(t, pe)
		}
		t.Run(name, f)
	}
	change := func(t *testing.T, pe *testbed.PE, within, line, repair string) {
		t.Helper()
		configure := func(line string) {
			labtest.Must(t, pe.FRR.Configure("router bgp 65000\n address-family l2vpn evpn\n"+within+"\n"+line+"\n"))
		}
		configure(line)
		t.Cleanup(func() { configure(repair) })
	}

	scenario("a layer 2 VNI imports another route target", func(t *testing.T) {
		change(t, b.pe2, "vni 10", "route-target import 65000:7", "no route-target import 65000:7")
		for pe, commands := range map[*testbed.PE][]string{
			b.pe1: {"host 203.0.113.12 -c 1", "check"},
			b.pe2: {"host 203.0.113.11 -c 1", "check", audit, "explain 203.0.113.11"},
		} {
			for _, command := range commands {
				awaitFirstFinding(t, pe, command, finding.RouteTargetMismatch, "VNI 10", "65000:7", "65000:10")
			}
		}
		testbed.CannotReach(t, b.near, b.far.IPv4)
	})
	scenario("an L3VNI exports another route target", func(t *testing.T) {
		change(t, b.pe2, "", "route-target export 65000:7", "no route-target export 65000:7")
		for _, command := range []string{"host 203.0.113.76 -c 1", "prefix 203.0.113.64/26 -c 1", "check", audit} {
			awaitFirstFinding(t, b.pe1, command, finding.RouteTargetMismatch, "VNI 100", "65000:7", ":100")
		}
		testbed.CannotReach(t, b.near, routed.IPv4)

		// The view alone shows this too, to an agent that was not there when it began.
		noFRR := fmt.Sprintf("frr: {vty_socket: %s}", filepath.Join(b.Dir, "absent"))
		labtest.Must(t, b.pe1.StartAgent(t.Context(), b.pe1.SideSession(), noFRR))
		awaitFirstFinding(t, b.pe1, "check", finding.RouteTargetMismatch, "65000:100 on this PE and 65000:7 on 192.0.2.2")
		labtest.Must(t, b.pe1.StartAgent(t.Context(), b.pe1.SideSession()))
	})
	scenario("FRR sees no VNI", func(t *testing.T) {
		change(t, b.pe1, "", "no advertise-all-vni", "advertise-all-vni")
		for _, command := range []string{"host 203.0.113.12 -c 1", "check", audit} {
			awaitFirstFinding(t, b.pe1, command, finding.FRRLacksVNI, "advertise-all-vni")
		}
	})
}

func TestAMixedFabric(t *testing.T) {
	t.Parallel()
	const liaison = "evis: [{id: 999, name: Blue, device: br20}]\n"
	bed, _ := floodedBed(t, 4, 10)
	pe1, pe2, pe3, pe4 := bed.PEs[0], bed.PEs[1], bed.PEs[2], bed.PEs[3]
	// PE3 knows nothing of the liaison EVI, and PE4 runs no agent.
	labtest.Must(t, errors.Join(pe1.AddVNI(20, ""), pe2.AddVNI(20, "")))
	config := liaison + "fabric:\n  agentless: [192.0.2.4]\n"
	labtest.Must(t, errors.Join(
		pe1.StartAgent(t.Context(), pe1.SideSession(), config),
		pe2.StartAgent(t.Context(), pe2.SideSession(), liaison),
		pe3.StartAgent(t.Context(), pe3.SideSession())))

	awaitCheck(t, pe1, "check", 5, nil)
	expectWords(t, pe1.Text(t, "check").Stdout, `PE \ EVI 10 Blue`, "192.0.2.2 ok ok 2/2", "192.0.2.3 ok - 1/1",
		"192.0.2.4 not checked not checked 0/2", "not checked: ", "OK: 3 of 5 cells passed")
	awaitCheck(t, pe1, "check --pe 192.0.2.2 --pe 192.0.2.3 --evi br10", 2, nil)
	awaitCheck(t, pe1, "check --pe 192.0.2.2 --evi 10 --evi blue", 2, nil)
	expectWords(t, pe1.Text(t, "show evis --evi blue").Stdout, "Blue", "up", "vx20")
	expectWords(t, pe1.Text(t, "explain 203.0.113.76 --evi blue --evi 10").Stdout, "no cause found")

	labtest.Must(t, pe2.SetDown("br20"))
	awaitCheck(t, pe1, "check", 5, failedCells{"192.0.2.2 Blue": finding.EVIDown})
	expectWords(t, pe2.Text(t, "show evis --evi blue").Stdout, "down")
	awaitAudit(t, pe2, finding.EVIDown)
	labtest.Must(t, pe2.DeleteLink("br20"))
	labtest.Must(t, pe1.RemoveFlood(10, pe4.VTEP))
	failed := failedCells{"192.0.2.2 Blue": finding.EVIMissing, cellName(pe4, 10): finding.NoFloodEntry}
	awaitCheck(t, pe1, "check", 5, failed)
	awaitAudit(t, pe1, finding.NoFloodEntry)

	reload(t, pe1, config+`  acknowledged:
    - {code: evi-missing, pe: 192.0.2.2, reason: being moved}
    - {code: no-flood-entry, pe: 192.0.2.4, reason: filtered on purpose}`)
	if report := awaitCheck(t, pe1, "check", 5, nil); len(report.Acknowledged) != 2 {
		t.Errorf("want two causes that are still listed, got %+v", report)
	}
	expectWords(t, pe1.Text(t, "check").Stdout, "192.0.2.2 ok known", "being moved", "2 acknowledged")
	awaitAudit(t, pe1)
	expectWords(t, pe1.Text(t, "audit --settle 20ms").Stdout, "filtered on purpose", "OK: 0 findings and 1 acknowledged")
}
