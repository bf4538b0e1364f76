package fabric_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// failedCells maps "PE EVI" to its cause.
type failedCells map[string]finding.Code

func cellName(pe *testbed.PE, evi uint32) string { return fmt.Sprint(pe.VTEP, " ", evi) }

// awaitCheck repeats a check until it has so many cells, and exactly these fail.
func awaitCheck(t testing.TB, pe *testbed.PE, command string, cells int, want failedCells) (report health.Report) {
	t.Helper()
	labtest.Eventually(t, func() error {
		report = health.Report{}
		outcome, err := pe.TryJSON(&report, command)
		if err != nil {
			return err
		}
		got := failedCells{}
		for _, cell := range report.Cells {
			if !cell.OK {
				got[fmt.Sprint(cell.PE, " ", cell.EVI)] = cell.Cause().Code
			}
		}
		if ok := len(want) == 0; len(report.Cells) != cells || !maps.Equal(got, want) || report.OK != ok || (outcome.Status == 0) != ok {
			return fmt.Errorf("%s: %s has %d of %d cells, and status %d (-want +got):\n%s%+v",
				pe.Name, command, len(report.Cells), cells, outcome.Status, cmp.Diff(want, got), report.Causes)
		}
		return nil
	})
	return report
}

// awaitAudit repeats an audit until it has findings of exactly these codes.
func awaitAudit(t testing.TB, pe *testbed.PE, want ...finding.Code) (audit health.Audit) {
	t.Helper()
	slices.Sort(want)
	labtest.Eventually(t, func() error {
		audit = health.Audit{}
		outcome, err := pe.TryJSON(&audit, "audit --settle 20ms")
		if ok := len(want) == 0; err == nil && (!slices.Equal(slices.Sorted(maps.Keys(audit.Counts)), want) || audit.OK != ok || (outcome.Status == 0) != ok) {
			err = fmt.Errorf("%s: want %v, got %.3000s", pe.Name, want, outcome)
		}
		return err
	})
	return audit
}

func expectWords(t *testing.T, text string, phrases ...string) {
	t.Helper()
	squeezed := strings.Join(strings.Fields(text), " ")
	for _, phrase := range phrases {
		if !strings.Contains(squeezed, phrase) {
			t.Errorf("%q is not in:\n%s", phrase, text)
		}
	}
}

func messagesOf(findings []finding.Finding) (text string) {
	for _, f := range findings {
		text += f.Message + "\n"
	}
	return text
}

func agentsOf(bed *testbed.Bed) (flags string) {
	for _, pe := range bed.PEs {
		flags += " --agent " + pe.Socket()
	}
	return flags
}

func vniRange(n int) (vnis []uint32) {
	for i := range uint32(n) {
		vnis = append(vnis, 1001+i)
	}
	return vnis
}

// floodedBed is PEs that all share the VNIs, with the built-in speaker and no agents yet.
func floodedBed(t testing.TB, pes int, vnis ...uint32) (*testbed.Bed, *speaker.Speaker) {
	t.Helper()
	bed := testbed.New(t, testbed.Options{PEs: pes, VNIs: vnis})
	bgp := bed.StartSpeaker(t)
	for _, pe := range bed.PEs {
		labtest.Must(t, bgp.Publish(floodRoutes(pe.PE, vnis)...))
	}
	return bed, bgp
}

func floodRoutes(pe *lab.PE, vnis []uint32) (routes []speaker.Route) {
	for _, vni := range vnis {
		routes = append(routes, speaker.Flood(pe, vni))
	}
	return routes
}

// dropInput makes a PE drop what fits an nftables match, until the test ends.
func dropInput(t *testing.T, pe *testbed.PE, match string) {
	t.Helper()
	labtest.RequireTool(t, "nft")
	pe.Break(t, "nft 'add table inet health; add chain inet health in { type filter hook input priority 0; }; add rule inet health in "+match+" drop'",
		"nft delete table inet health")
}

// reload lays YAML over a running agent's side-session, and waits until that is in force.
func reload(t *testing.T, pe *testbed.PE, config string) {
	t.Helper()
	reloads := func() int { return strings.Count(pe.Agent.Output(), "configuration reloaded") }
	before := reloads()
	labtest.Must(t, pe.WriteConfig(pe.SideSession(), config))
	labtest.Must(t, pe.Agent.Signal(syscall.SIGHUP))
	labtest.Eventually(t, func() error {
		if reloads() == before {
			return fmt.Errorf("%s has not reloaded:\n%s", pe.Name, pe.Agent.Output())
		}
		return nil
	})
}
