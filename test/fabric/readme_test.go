package fabric_test

import (
	"errors"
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

// TestREADME sets up two FRR PEs with the README's own lines, and runs its commands.
func TestREADME(t *testing.T) {
	bed := testbed.New(t, testbed.Options{PEs: 2, VNIs: []uint32{10}})
	pe1, pe2 := bed.PEs[0], bed.PEs[1]
	pe1.Host(t, 10, 11)
	pe2.Host(t, 10, 12)
	labtest.Must(t, pe2.AddVNI(999, ""))
	sideSession := regexp.MustCompile(`(?m)^.*127\.0\.0\.2.*\n`)
	bed.StartFRRWith(t, func(pe *testbed.PE) string {
		return sideSession.ReplaceAllString(frrlab.EVPN(pe.PE, bed.Fabric.PEs), "") + readmeBlocks(t, "text")[0]
	}, frrlab.BGPD)
	labtest.Must(t, bed.MakeFleetKey())
	for _, pe := range bed.PEs {
		config := strings.ReplaceAll(readmeBlocks(t, "yaml")[0], "192.0.2.1", pe.RouterID.String())
		labtest.Must(t, pe.StartAgent(t.Context(), config, bed.FleetLayer(), pe.TracerLayer()))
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
	showsAsPrinted(t, "README.md", "host 203.0.113.12 -c 2", 0, run)

	labtest.Must(t, errors.Join(pe1.StartTracer(t.Context()), pe2.StartTracer(t.Context())))
	labtest.Must(t, pe2.BlockBridgedPort(5432))
	showsAsPrinted(t, "README.md", "flow 203.0.113.11 203.0.113.12:5432", 1, func(command string) lab.Outcome {
		outcome := run(command)
		_, verdict, _ := strings.Cut(outcome.Stdout, "FAILED")
		forward, _, _ := strings.Cut(outcome.Stdout, "return:")
		outcome.Stdout = forward + "…\nFAILED" + verdict
		return outcome
	})
}
