package fabric_test

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

const monitorChecks = `unreachability: {watch: 192.0.2.0/24}
checks:
  - {kind: fabric, interval: 300ms, fail_after: 2}
  - {kind: audit, interval: 300ms, fail_after: 1, recover_after: 1}`

func TestMonitoringFourFRRPEs(t *testing.T) {
	const (
		cells  = 3 * 4
		firing = `ALERTS{alertstate="firing"}`
	)
	bed := testbed.New(t, testbed.Options{PEs: 4, VNIs: []uint32{10, 20, 30, 40}})
	pe1, pe3 := bed.PEs[0], bed.PEs[2]
	others := []*testbed.PE{pe1, bed.PEs[1], bed.PEs[3]}
	host := bed.PEs[1].Host(t, 10, 12)
	prometheus := newPrometheus(t, bed)
	prometheus.start(t, bed)
	bed.StartFRR(t, nil)
	bed.Each(t, func(pe *testbed.PE) error {
		return pe.StartAgent(t.Context(), pe.SideSession(), prometheus.apiConfig(pe), monitorChecks)
	})
	labtest.Must(t, host.Announce())
	allGreen := func() {
		t.Helper()
		for _, pe := range bed.PEs {
			awaitCheck(t, pe, "check --deep", cells, nil)
			awaitAudit(t, pe)
		}
		prometheus.await(t, []string{""}, `count(lsp_ping_check_failing == 0) == 8 and sum(lsp_ping_check_cells) == 48 and sum(probe_success) == 1`)
		prometheus.await(t, nil, firing, "alertname", "instance", "code")
	}
	allGreen()

	labtest.Must(t, pe3.SetDown("vx20"))
	ownRow, alerts := failedCells{}, []string{"LspPingAuditFindings 192.0.2.3:9503 evi-down"}
	for _, pe := range others {
		awaitCheck(t, pe, "check", cells, failedCells{cellName(pe3, 20): finding.EVIDown})
		ownRow[cellName(pe, 20)] = finding.EVIDown
		alerts = append(alerts, fmt.Sprintf("LspPingEVIFailing %s:9503 192.0.2.3 20 evi-down", pe.VTEP),
			fmt.Sprintf("LspPingEVIFailing 192.0.2.3:9503 %s 20 evi-down", pe.VTEP))
	}
	if report := awaitCheck(t, pe3, "check", cells, ownRow); len(report.Causes) != 1 {
		t.Errorf("one device that is down gave the causes %+v", report.Causes)
	}
	prometheus.await(t, alerts, firing, "alertname", "instance", "pe", "evi", "code")
	prometheus.expectShippedNames(t)
	expectWords(t, pe1.Agent.Output(), `msg="check failing" check=fabric code=evi-down where=remote explanation="vx20, which carries VNI 20, is down" node=192.0.2.3`)
	t.Run("as a page", func(t *testing.T) { expectPage(t, pe1) })

	labtest.Must(t, pe3.SetUp("vx20"))
	allGreen()
	expectWords(t, pe1.Agent.Output(), `msg="check recovered" check=fabric was=evi-down`)

	labtest.Must(t, pe3.DeleteLink("vx30"))
	awaitCheck(t, pe1, "check", cells, failedCells{cellName(pe3, 30): finding.EVIMissing})
	awaitCheck(t, pe3, "check", cells, failedCells{
		cellName(others[0], 30): finding.EVIMissing, cellName(others[1], 30): finding.EVIMissing, cellName(others[2], 30): finding.EVIMissing,
	})
	pe3.FRR.Kill(frrlab.BGPD)
	awaitCheck(t, pe1, "check", cells, failedCells{
		cellName(pe3, 10): finding.PEMissing, cellName(pe3, 20): finding.PEMissing, cellName(pe3, 30): finding.EVIMissing, cellName(pe3, 40): finding.PEMissing,
	})
}

// expectPage checks the page of a PE with one failed cell. LSP_PING_KEEP_PAGE names a file to keep it in.
func expectPage(t *testing.T, pe *testbed.PE) {
	page := cmp.Or(os.Getenv("LSP_PING_KEEP_PAGE"), filepath.Join(t.TempDir(), "check.html"))
	outcome := pe.Text(t, "check --html "+page)
	expectWords(t, outcome.Stdout, "192.0.2.3 ok FAIL ok ok 3/4", "FAILED: 11 of 12 cells passed")
	content, err := os.ReadFile(page)
	labtest.Must(t, err)
	if html := string(content); strings.Count(html, `<td class="heat`) != 11 || strings.Count(html, `✕ evi-down</td>`) != 1 {
		t.Errorf("want 11 cells that pass and one that fails:\n%s", html)
	}
}
