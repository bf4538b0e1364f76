package fabric_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

func readmeBlocks(t *testing.T, language string) (blocks []string) {
	t.Helper()
	readme, err := os.ReadFile(filepath.Join(labtest.Root(t), "README.md"))
	labtest.Must(t, err)
	for _, m := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(string(readme), -1) {
		blocks = append(blocks, m[1])
	}
	if len(blocks) == 0 {
		t.Fatalf("the README has no %s block", language)
	}
	return blocks
}

// readmeVaries matches what differs from run to run: times, and the counter in FRR's RDs.
var readmeVaries = regexp.MustCompile(`\d+\.\d{3}\b[ /]|\d+(\.\d+)? ?m?s ago|just now|(rd=|RD )[\d.]+:\d+`)

// TestREADME sets up two FRR PEs with the README's own lines, and runs its commands.
func TestREADME(t *testing.T) {
	bed := testbed.New(t, testbed.Options{PEs: 2, VNIs: []uint32{10}})
	pe1, pe2 := bed.PEs[0], bed.PEs[1]
	pe1.Host(t, 10, 11)
	host := pe2.Host(t, 10, 12)
	labtest.Must(t, pe2.AddVNI(999, ""))
	sideSession := regexp.MustCompile(`(?m)^.*127\.0\.0\.2.*\n`)
	bed.StartFRRWith(t, func(pe *testbed.PE) string {
		return sideSession.ReplaceAllString(frrlab.EVPN(pe.PE, bed.Fabric.PEs), "") + readmeBlocks(t, "text")[0]
	}, frrlab.BGPD)
	for _, pe := range bed.PEs {
		labtest.Must(t, pe.StartAgent(t.Context(), strings.ReplaceAll(readmeBlocks(t, "yaml")[0], "192.0.2.1", pe.RouterID.String())))
	}
	pe1.Await(t, testbed.Healthy, "host 203.0.113.12")

	run := func(line string) lab.Outcome {
		line, _, _ = strings.Cut(strings.TrimPrefix(line, "lsp-ping "), "#")
		if strings.HasPrefix(line, "doctor") {
			line += fmt.Sprintf(" --config %s --vty-socket %s", pe1.ConfigFile(), pe1.FRR.Dir)
		}
		return pe1.Text(t, strings.ReplaceAll(line, "report.html", filepath.Join(pe1.Dir, "report.html")))
	}
	for line := range strings.Lines(readmeBlocks(t, "sh")[1]) {
		labtest.Eventually(t, func() error {
			if outcome := run(line); outcome.Status != 0 {
				return fmt.Errorf("%s%s", line, outcome)
			}
			return nil
		})
	}
	for i, session := range readmeBlocks(t, "console") {
		if i == 1 {
			labtest.Must(t, pe2.SetDown(host.Port))
		}
		command, want, _ := strings.Cut(strings.TrimPrefix(session, "$ "), "\n")
		labtest.Eventually(t, func() error {
			if got := run(command).Stdout; readmeVaries.ReplaceAllString(got, "") != readmeVaries.ReplaceAllString(want, "") {
				return fmt.Errorf("the README shows\n%s\nbut %s prints\n%s", want, command, got)
			}
			return nil
		})
	}
}
