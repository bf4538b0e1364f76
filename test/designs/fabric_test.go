package designs_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// up builds a design, and sets up an agent on each PE through lsp-ping setup.
func up(t *testing.T, design string) {
	t.Helper()
	labtest.RequireTool(t, "vtysh", "ping", "nft", "busybox")
	t.Cleanup(func() { must(t, "down") })
	must(t, fmt.Sprintf("use_binary %q; up %s; set_up_agents", labtest.Binary(t), design))
}

// requireFRR10 tells the scripts where scripts/test has unpacked it.
func requireFRR10(t *testing.T) {
	t.Helper()
	root := os.Getenv("LSP_PING_FRR10")
	if root == "" {
		cache, err := os.UserCacheDir()
		labtest.Must(t, err)
		root = filepath.Join(cache, "lsp-ping", "trixie")
	}
	labtest.RequireTool(t, filepath.Join(root, "run"))
	t.Setenv("LSP_PING_FRR10", root)
}

// shell runs lines with the functions of testdata/fabric.sh and of the design that is up.
func shell(script string) error {
	// Daemons inherit the output, and would hold a pipe open.
	output, err := os.CreateTemp("", "output")
	if err != nil {
		return err
	}
	defer os.Remove(output.Name())
	defer output.Close()
	cmd := exec.Command("bash", "-ec", ". testdata/fabric.sh\n"+script)
	cmd.Stdout = output
	cmd.Stderr = output
	if err := cmd.Run(); err != nil {
		text, _ := os.ReadFile(output.Name())
		return fmt.Errorf("%s: %w\n%s", script, err, text)
	}
	return nil
}

func must(t *testing.T, script string) {
	t.Helper()
	labtest.Must(t, shell(script))
}

// A fault is a change to a design that breaks a tenant's traffic.
type fault struct {
	name           string
	breaks, repair string
	// ping is the tenant's, which works before and after, and fails in between.
	// It is empty where the tenant loses only some of its traffic.
	ping     string
	verdicts []verdict
}

// try makes each fault in turn, and repairs it.
func try(t *testing.T, faults []fault) {
	t.Helper()
	for _, f := range faults {
		t.Run(f.name, func(t *testing.T) {
			if f.ping != "" {
				must(t, "await after_talk "+f.ping)
			}
			t.Cleanup(func() { must(t, f.repair) })
			must(t, f.breaks)
			if f.ping != "" {
				must(t, "await fails "+f.ping)
			}
			expect(t, f.verdicts...)
		})
	}
}
