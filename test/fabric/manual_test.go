package fabric_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/test/lab/doctest"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// varies matches what differs from run to run: times, source ports, and the counter in FRR's RDs.
var varies = regexp.MustCompile(`\d+\.\d{3}\b[ /]|\d+(\.\d+)? ?m?s\b|just now|(rd=|RD )[\d.]+:\d+|:\d{5}\b|` +
	`\d{4}-\d\d-\d\d[T ][\d:]+| +`)

// showsAsPrinted holds the output under a command of a page against the real one.
func showsAsPrinted(t *testing.T, page, command string, status int, run func(string) lab.Outcome) {
	t.Helper()
	path := filepath.Join(labtest.Root(t), page)
	head := "```console\n$ lsp-ping " + command + "\n"
	before, rest, found := strings.Cut(doctest.Read(t, path), head)
	if !found {
		t.Fatalf("%s lacks %s", page, command)
	}
	shown, after, _ := strings.Cut(rest, "```")
	labtest.Eventually(t, func() error {
		got := run(command)
		if got.Status == status && doctest.Writing() {
			return os.WriteFile(path, []byte(before+head+got.Stdout+"```"+after), 0o644)
		}
		if got.Status != status || varies.ReplaceAllString(got.Stdout, "") != varies.ReplaceAllString(shown, "") {
			return fmt.Errorf("%s shows\n%s\nbut %s gives %s", page, shown, command, got)
		}
		return nil
	})
}

func TestTasksPage(t *testing.T) {
	t.Parallel()
	b := newFlowBed(t, false)
	saved := filepath.Join(b.Dir, "before.json")
	shows := func(t *testing.T, command string, status int) {
		showsAsPrinted(t, "docs/tasks.md", command, status, func(command string) lab.Outcome {
			return b.pe1.Text(t, strings.ReplaceAll(command, "before.json", saved))
		})
	}
	shows(t, "check --from all", 0)
	shows(t, "locate 02:00:00:00:aa:12", 0)
	t.Run("flow", func(t *testing.T) {
		b.pe2.Break(t, "nft 'table inet tenant { chain c { type filter hook forward priority 0; tcp sport 5432 drop; }; }'",
			"nft delete table inet tenant")
		shows(t, "flow 203.0.113.139 203.0.113.82:5432", 1)
	})

	b.pe1.Text(t, "check --from all --save "+saved)
	b.bgp.Withdraw(speaker.Host(b.third)...)
	shows(t, "check --from all --compare before.json", 1)

	labtest.Must(t, b.pe2.SetDown(b.far.Port))
	b.pe1.Await(t, testbed.Verdict{}, "host 203.0.113.12")
	shows(t, "host 203.0.113.12 -c 1 -q", 1)

	labtest.Must(t, b.pe2.AddVNI(999, ""))
	b.pe1.Await(t, testbed.Healthy, "evi 999 --pe 192.0.2.2")
	shows(t, "lookup evis --pe 192.0.2.2", 0)
	shows(t, "evi 999 --pe 192.0.2.2 --via vxlan -c 1 -q", 0)
}
