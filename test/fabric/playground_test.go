package fabric_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func TestScriptsLabStartsAFabricAndRemovesIt(t *testing.T) {
	labtest.RequireKernel(t, labtest.VXLAN)
	labtest.RequireTool(t, "vtysh", "nsenter", "pgrep", frrlab.BGPD.Path())
	// With the flags of the tests' own binary, the script's build comes from the cache.
	out := packageRun(t, "env", "GOFLAGS="+os.Getenv("GOFLAGS")+" -trimpath -buildvcs=false",
		filepath.Join(labtest.Root(t), "scripts/lab"), "sh", "-ec", `
		pe1 lsp-ping host 203.0.113.12 -c 1
		pe1 lsp-ping doctor
		pe2 lsp-ping setup
		pe2 ip link set port12 down
		pe1 lsp-ping host 203.0.113.12 -c 1 || echo "status $?"
		echo "commands $(command -v pe1)"`)
	packageExpect(t, out, "router bgp", "status 1")

	found := regexp.MustCompile(`commands (/.+)/bin/pe1`).FindStringSubmatch(out)
	if found == nil {
		t.Fatalf("no directory of the fabric in:\n%s", out)
	}
	if _, err := os.Stat(found[1]); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("%s is left: %v", found[1], err)
	}
	// The agents and FRR's daemons have that directory among their arguments.
	if left := packageRun(t, "env", "FABRIC="+found[1], "sh", "-c", `pgrep -af "$FABRIC/" || [ $? = 1 ]`); left != "" {
		t.Errorf("still running:\n%s", left)
	}
}
