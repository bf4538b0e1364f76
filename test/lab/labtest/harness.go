package labtest

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/lab"
)

const (
	// binaryVariable names a built lsp-ping, which saves building one.
	binaryVariable = "LSP_PING_BINARY"
	// guestVariable is set inside the guest.
	guestVariable = "LSP_PING_IN_GUEST"
)

// buildDir holds the binary while [Main] runs.
var buildDir string

// Main is the TestMain of a package that calls [Binary].
func Main(m *testing.M) { os.Exit(withBuildDir(m.Run)) }

// GuestMain is the TestMain of the package that needs the guest kernel. With
// the flag -guest it boots one guest and runs the tests in it; without, it
// runs none.
func GuestMain(m *testing.M) {
	mainIn(m, func() int {
		fmt.Println("skipped: these tests boot a guest kernel; add the flag -guest")
		return 0
	})
}

// HostOrGuestMain is GuestMain for tests that, without -guest, use what this kernel has.
func HostOrGuestMain(m *testing.M) { mainIn(m, m.Run) }

func mainIn(m *testing.M, onHost func() int) {
	boot := flag.Bool("guest", false, "run the tests under scripts/with-kernel")
	flag.Parse()
	switch {
	case os.Getenv(guestVariable) != "":
		os.Exit(m.Run())
	case *boot:
		os.Exit(withBuildDir(runInGuest))
	default:
		os.Exit(onHost())
	}
}

// Binary is the path of a static lsp-ping that any user can run. It is built
// once, on the host.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := binary()
	Must(t, err)
	return path
}

// Root is the directory of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	root, err := moduleRoot()
	Must(t, err)
	return root
}

var binary = sync.OnceValues(func() (string, error) {
	if path := os.Getenv(binaryVariable); path != "" {
		return path, nil
	}
	if buildDir == "" {
		return "", errors.New("no lsp-ping binary: TestMain must call labtest.Main, and the build must succeed")
	}
	path := filepath.Join(buildDir, "lsp-ping")
	build := exec.Command("go", "build", "-trimpath", "-buildvcs=false", "-o", path, "github.com/lsp-ping/lsp-ping/cmd/lsp-ping")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("build lsp-ping: %w\n%s", err, out)
	}
	return path, nil
})

func withBuildDir(run func() int) int {
	var err error
	if buildDir, err = lab.TempDir(); err != nil {
		return failure(err)
	}
	defer os.RemoveAll(buildDir)
	return run()
}

// runInGuest runs this test binary again, with the same flags, in the guest.
func runInGuest() int {
	root, err := moduleRoot()
	if err != nil {
		return failure(err)
	}
	path, err := binary()
	if err != nil {
		// Tests that need no binary can still run; the others fail.
		fmt.Fprintln(os.Stderr, err)
	}
	// The guest keeps its temporary files in its own memory.
	command := append([]string{"env", "TMPDIR=/run"}, os.Args...)
	guest := exec.Command(filepath.Join(root, "scripts", "with-kernel"), command...)
	guest.Env = append(os.Environ(), guestVariable+"=1", binaryVariable+"="+path)
	guest.Stdout, guest.Stderr = os.Stdout, os.Stderr
	guest.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	if err := guest.Run(); err != nil {
		return failure(fmt.Errorf("guest: %w", err))
	}
	return 0
}

func moduleRoot() (string, error) {
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for ; dir != "/"; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir, nil
		}
	}
	return "", errors.New("no go.mod above the working directory")
}

func failure(err error) int {
	fmt.Fprintln(os.Stderr, err)
	return 1
}
