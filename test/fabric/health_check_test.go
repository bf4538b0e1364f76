package fabric_test

import (
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// A checkBed is three PEs that share checkEVIs VNIs, with a host on the second.
type checkBed struct {
	*testbed.Bed
	bgp           *speaker.Speaker
	pe1, pe2, pe3 *testbed.PE
	host          *lab.Host
}

const (
	checkEVIs  = 15
	checkCells = 2 * checkEVIs
)

func TestCheck(t *testing.T) {
	bed, bgp := floodedBed(t, 3, vniRange(checkEVIs)...)
	b := &checkBed{Bed: bed, bgp: bgp, pe1: bed.PEs[0], pe2: bed.PEs[1], pe3: bed.PEs[2]}
	b.host = b.pe2.Host(t, 1001, 12)
	labtest.Must(t, b.host.Announce())
	labtest.Must(t, bgp.Publish(speaker.Host(b.host)...))
	bed.StartAgents(t)
	scenario := func(name string, f func(*testing.T)) {
		for _, pe := range bed.PEs {
			awaitCheck(t, pe, "check", checkCells, nil)
		}
		t.Run(name, f)
	}
	scenario("lost requests are sent again", b.loss)
	scenario("a dead PE costs one probe", b.deadPE)
	scenario("a fault in one direction", b.oneWay)
	scenario("deep", b.deep)
	scenario("targets", b.targets)
	scenario("watch", b.watch)
	scenario("bad requests", b.badRequests)
	scenario("what has gone is remembered, then forgotten", b.memory)
}

func wholeRow(pe *testbed.PE, code finding.Code) failedCells {
	cells := failedCells{}
	for _, vni := range vniRange(checkEVIs) {
		cells[cellName(pe, vni)] = code
	}
	return cells
}

func (b *checkBed) loss(t *testing.T) {
	// The first request of the cell is lost, and the second is not. The inner MAC keeps tenants' frames out of the count.
	dropInput(t, b.pe2, "udp dport 4789 @th,128,48 0x0180c200000e numgen inc mod 1000 == 0")
	var report health.Report
	_, err := b.pe1.TryJSON(&report, "check --pe 192.0.2.2 --evi 1002")
	labtest.Must(t, err)
	if !report.OK || len(report.Cells) != 1 || report.Cells[0].Sent != report.Cells[0].Received+1 {
		t.Errorf("want one cell that passes at the second attempt, got %+v", report)
	}
}

func (b *checkBed) deadPE(t *testing.T) {
	labtest.Must(t, b.pe3.Agent.Signal(syscall.SIGSTOP))
	t.Cleanup(func() { labtest.Must(t, b.pe3.Agent.Signal(syscall.SIGCONT)) })
	report := awaitCheck(t, b.pe1, "check -W 0.2", checkCells, wholeRow(b.pe3, finding.NoReply))
	sent := 0
	for _, cell := range report.Cells[checkEVIs:] {
		sent += cell.Sent
	}
	if len(report.Causes) != 1 || report.Causes[0].Count != checkEVIs || sent != 2 {
		t.Errorf("%d requests went to the dead PE, with the causes %+v", sent, report.Causes)
	}
}

func (b *checkBed) oneWay(t *testing.T) {
	dropInput(t, b.pe2, "ip saddr 192.0.2.1 udp dport 4789")
	awaitCheck(t, b.pe1, "check -W 0.2", checkCells, wholeRow(b.pe2, finding.TunnelDropped))
	junit := filepath.Join(t.TempDir(), "check.xml")
	outcome := b.pe3.Text(t, "check -W 0.5 --junit "+junit+agentsOf(b.Bed)+" --agent "+filepath.Join(b.Dir, "absent.sock"))
	expectWords(t, outcome.Stdout, "192.0.2.1 - FAIL 15 of 15, one way ok 15/30", "no agent is running at",
		"192.0.2.2 FAIL 15 of 15, one way - ok 15/30", "FAILED: 60 of 90 cells passed, from 3 agents")
	var suites struct {
		Tests    int `xml:"tests,attr"`
		Failures int `xml:"failures,attr"`
	}
	content, err := os.ReadFile(junit)
	labtest.Must(t, err)
	labtest.Must(t, xml.Unmarshal(content, &suites))
	if outcome.Status != 1 || suites.Tests != 91 || suites.Failures != 31 {
		t.Errorf("status %d, and JUnit has %+v", outcome.Status, suites)
	}
}

func (b *checkBed) deep(t *testing.T) {
	if cell := awaitCheck(t, b.pe1, "check --deep", checkCells, nil).Cells[0]; cell.Received != 4 {
		t.Errorf("want the EVI and the host's three routes probed, got %+v", cell)
	}
	labtest.Must(t, b.host.Forget())
	t.Cleanup(func() { labtest.Must(t, b.host.Relearn()) })
	awaitCheck(t, b.pe1, "check --deep", checkCells, failedCells{cellName(b.pe2, 1001): finding.NotInFIB})
	awaitCheck(t, b.pe1, "check", checkCells, nil)
}

func (b *checkBed) targets(t *testing.T) {
	labtest.Must(t, b.host.Announce())
	b.pe1.Await(t, testbed.Healthy, "host 203.0.113.12")
	path := filepath.Join(t.TempDir(), "targets")
	labtest.Must(t, os.WriteFile(path, []byte("host 203.0.113.12 # the database\nhost 203.0.113.13\nevi 1002 --pe 192.0.2.99 --via udp\n"), 0o600))
	outcome := b.pe1.Text(t, "check --targets "+path)
	expectWords(t, outcome.Stdout, "host 203.0.113.12 192.0.2.2 vxlan", "FAIL not-in-rib", "not an admitted PE", "FAILED: 1 of 3 targets passed")

	labtest.Must(t, os.WriteFile(path, []byte("host 203.0.113.12\nmac banana\n"), 0o600))
	if outcome = b.pe1.Text(t, "check --targets "+path); outcome.Status != 2 || !strings.Contains(outcome.Stderr, path+":2:") {
		t.Errorf("a bad line is not named: %s", outcome)
	}
}

func (b *checkBed) watch(t *testing.T) {
	watcher, err := b.pe1.Start(b.pe1.Command("check", "--watch", "--every", "20ms"))
	labtest.Must(t, err)
	awaitFrames := func(n int) {
		labtest.Eventually(t, func() error {
			if out := watcher.Output(); strings.Count(out, "cells passed") != n {
				return fmt.Errorf("want %d frames:\n%s", n, out)
			}
			return nil
		})
	}
	awaitFrames(1)
	labtest.Must(t, b.pe1.RemoveFlood(1003, b.pe3.VTEP))
	awaitFrames(2)
	labtest.Must(t, b.pe1.InstallFlood(1003, b.pe3.VTEP))
	awaitFrames(3)
	labtest.Must(t, watcher.Stop())
	expectWords(t, watcher.Output(), `PE \ EVI 1003 PASSED`, "192.0.2.3 FAIL 14/15", "1 cell to 192.0.2.3 in EVI 1003 no-flood-entry")
}

func (b *checkBed) badRequests(t *testing.T) {
	for command, words := range map[string]string{
		"check 10":                       "unexpected argument",
		"check --every 1":                "--every needs --watch",
		"check --watch --every 0":        "above 0",
		"check --size 70000":             "size is 70000",
		"check --html /absent/page.html": "cannot write /absent/page.html",
		"audit --settle 1h":              "at most 1m",
	} {
		if outcome := b.pe1.Text(t, command); outcome.Status != 2 || !strings.Contains(outcome.Stderr, words) {
			t.Errorf("%s: want status 2 and %q, got %s", command, words, outcome)
		}
	}
	if outcome := b.pe1.Text(t, "check --evi 7"); outcome.Status != 1 || !strings.Contains(outcome.Stdout, "nothing to check") {
		t.Errorf("an empty matrix must fail: %s", outcome)
	}
}

func (b *checkBed) memory(t *testing.T) {
	b.bgp.Withdraw(speaker.Flood(b.pe2.PE, 1004))
	awaitCheck(t, b.pe1, "check", checkCells, failedCells{cellName(b.pe2, 1004): finding.NotInRIB})
	labtest.Must(t, b.pe2.DeleteLink("vx1004"))
	gone := failedCells{cellName(b.pe2, 1004): finding.EVIMissing}
	awaitCheck(t, b.pe1, "check", checkCells, gone)

	// Taken down at both ends, it is no fault.
	b.bgp.Withdraw(speaker.Flood(b.pe1.PE, 1004), speaker.Flood(b.pe3.PE, 1004))
	labtest.Must(t, b.pe1.DeleteLink("vx1004"))
	awaitCheck(t, b.pe1, "check", checkCells-2, nil)

	b.bgp.Withdraw(floodRoutes(b.pe3.PE, vniRange(checkEVIs))...)
	missing := wholeRow(b.pe3, finding.PEMissing)
	delete(missing, cellName(b.pe3, 1004))
	awaitCheck(t, b.pe1, "check", checkCells-2, missing)

	labtest.Must(t, b.pe1.WriteConfig(b.pe1.SideSession(), "fabric: {remember: 0s}"))
	labtest.Must(t, b.pe1.Agent.Signal(syscall.SIGHUP))
	awaitCheck(t, b.pe1, "check", checkEVIs-1, nil)
}

func TestCheckNeverPassesBlind(t *testing.T) {
	bed, bgp := floodedBed(t, 2, 10)
	pe1 := bed.PEs[0]
	awaitFault := func(command, words string) {
		t.Helper()
		labtest.Eventually(t, func() error {
			if outcome := pe1.Text(t, command); outcome.Status != 1 || !strings.Contains(outcome.Stdout, words) {
				return fmt.Errorf("want status 1 and %q, got %s", words, outcome)
			}
			return nil
		})
	}
	labtest.Must(t, pe1.StartAgent(t.Context()))
	awaitFault("check", "has no BGP peer")
	awaitFault("audit --settle 10ms", "has no BGP peer")

	bgp.Withdraw(speaker.Flood(bed.PEs[1].PE, 10))
	bed.StartAgents(t)
	awaitFault("check", "nothing to check")

	bgp.Announce(speaker.Flood(bed.PEs[1].PE, 10))
	awaitCheck(t, pe1, "check", 1, nil)
	bgp.Close()
	awaitFault("check", "BGP session is down")
	awaitFault("audit --settle 10ms", "BGP session is down")
}
