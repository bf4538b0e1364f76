package designs_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/doctor"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow"
	"github.com/lsp-ping/lsp-ping/internal/lab"
)

// patience is how long BGP and the agents may take to hear of a change. -short finds wrong verdicts sooner.
func patience() time.Duration {
	if testing.Short() {
		return 5 * time.Second
	}
	return time.Minute
}

// A verdict is what a command on a PE is expected to say.
type verdict struct {
	pe, command string
	// first is the code of the first finding, or empty for a success without findings.
	first finding.Code
	// words are all in the first finding's message.
	words    []string
	degraded bool
	traced   bool
	// cells are those of a check, as "PE EVI".
	cells []string
}

func passes(pe, command string) verdict { return verdict{pe: pe, command: command} }

// traces is a flow whose packet and answer are both seen to arrive.
func traces(pe, hosts string) verdict { return verdict{pe: pe, command: "flow " + hosts, traced: true} }

func fails(pe, command string, first finding.Code, words ...string) verdict {
	return verdict{pe: pe, command: command, first: first, words: words}
}

func degrades(pe, command string, first finding.Code, words ...string) verdict {
	return verdict{pe: pe, command: command, first: first, words: words, degraded: true}
}

// clean are the verdicts of a healthy PE, whose deep check has these cells.
func clean(pe string, cells ...string) []verdict {
	return []verdict{
		{pe: pe, command: "check --deep", cells: cells},
		passes(pe, "audit"),
		passes(pe, "doctor --config /run/"+pe+"/agent.yaml"),
	}
}

// result is what the commands' JSON has in common, with the parts of check's and doctor's.
type result struct {
	OK       bool
	Degraded bool
	Findings []finding.Finding
	Checks   []doctor.Check
	Flows    []flow.Exchange
	Cells    []struct{ PE, EVI string }
}

// expect waits for each verdict.
func expect(t *testing.T, verdicts ...verdict) {
	t.Helper()
	for _, v := range verdicts {
		err := lab.Await(context.Background(), patience(), v.check)
		if err != nil || testing.Verbose() {
			text, _ := v.run()
			t.Logf("%s: lsp-ping %s\n%s", v.pe, v.command, text)
		}
		if err != nil {
			t.Errorf("%s: lsp-ping %s: %v", v.pe, v.command, err)
		}
	}
}

func (v verdict) run(flags ...string) ([]byte, error) {
	command := []string{"--net=/run/netns/" + v.pe, "/run/bin/lsp-ping"}
	cmd := exec.Command("nsenter", slices.Concat(command, strings.Fields(v.command), flags)...)
	cmd.Env = append(os.Environ(), "LSP_PING_AGENT=/run/"+v.pe+"/agent.sock")
	return cmd.CombinedOutput()
}

func (v verdict) check() error {
	output, exit := v.run("--json")
	var got result
	if err := json.Unmarshal(output, &got); err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	switch {
	case got.OK != (v.first == ""):
		return fmt.Errorf("ok is %t", got.OK)
	case got.OK != (exit == nil):
		return errors.New("the exit status contradicts the verdict")
	case got.Degraded != v.degraded:
		return fmt.Errorf("degraded is %t", got.Degraded)
	case got.OK:
		return v.checkQuiet(got)
	case len(got.Findings) == 0:
		return errors.New("the failure names no cause")
	case got.Findings[0].Code != v.first:
		return fmt.Errorf("the first finding is %s, want %s", got.Findings[0].Code, v.first)
	}
	for _, word := range v.words {
		if !strings.Contains(got.Findings[0].Message, word) {
			return fmt.Errorf("the first finding lacks %q", word)
		}
	}
	return nil
}

func (v verdict) checkQuiet(got result) error {
	var cells []string
	for _, cell := range got.Cells {
		cells = append(cells, cell.PE+" "+cell.EVI)
	}
	switch {
	case len(got.Findings) > 0:
		return fmt.Errorf("a success has the finding %s", got.Findings[0].Code)
	case slices.ContainsFunc(got.Checks, func(c doctor.Check) bool { return c.Status != doctor.OK }):
		return errors.New("doctor warns")
	case v.traced && (len(got.Flows) == 0 || got.Flows[0].IsPredicted() || !got.Flows[0].IsDelivered()):
		return errors.New("a packet was not seen to arrive")
	case v.cells != nil && !slices.Equal(cells, v.cells):
		return fmt.Errorf("the cells are %q, want %q", cells, v.cells)
	}
	return nil
}
