package release_test

import (
	"path/filepath"
	"testing"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func TestPublicPackagesStayCompatible(t *testing.T) {
	const module = "github.com/lsp-ping/lsp-ping"
	labtest.RequireTool(t, "apidiff")
	exported := filepath.Join(t.TempDir(), "released")
	run(t, checkOutRelease(t), "apidiff", "-m", "-w", exported, module)
	if changes := run(t, labtest.Root(t), "apidiff", "-m", "-incompatible", exported, module); changes != "" {
		t.Errorf("incompatible changes:\n%s", changes)
	}
}
