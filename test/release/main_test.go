// Package release_test holds this checkout to what the released commit promised: its Go API,
// commands, flags, configuration keys, routes, JSON fields, metrics, codes and state file.
//
// The promises are recorded in testdata, one a line, so that they are held in a clone without
// history too. Things may be added, but no line may stop being true. After a release, change
// the constant released and run
//
//	go test ./test/release -record
package release_test

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

const released = "78eae17"

var record = flag.Bool("record", false, "record the promises of the released commit")

func TestMain(m *testing.M) { labtest.Main(m) }

// A version is a checkout with its binary.
type version struct {
	dir, binary string
}

func current(t *testing.T) version {
	t.Helper()
	return version{dir: labtest.Root(t), binary: labtest.Binary(t)}
}

// checkOutRelease unpacks the released commit, and skips the test in a clone that lacks it.
func checkOutRelease(t *testing.T) string {
	t.Helper()
	archive := exec.Command("git", "archive", released)
	archive.Dir = labtest.Root(t)
	files, err := archive.Output()
	if err != nil {
		t.Skipf("needs the commit %s in the history: %v", released, err)
	}
	dir := labtest.Dir(t)
	tar := filepath.Join(t.TempDir(), "release.tar")
	labtest.Must(t, os.WriteFile(tar, files, 0o600))
	run(t, dir, "tar", "--extract", "--no-overwrite-dir", "--file", tar)
	return dir
}

func buildRelease(t *testing.T) version {
	t.Helper()
	dir := checkOutRelease(t)
	run(t, dir, "env", "CGO_ENABLED=0", "go", "build", "-trimpath", "-buildvcs=false", "./cmd/lsp-ping")
	return version{dir: dir, binary: filepath.Join(dir, "lsp-ping")}
}

// run returns a program's standard output.
func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &stderr)
	}
	return string(output)
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	labtest.Must(t, err)
	return string(text)
}

// hold fails the test for each recorded line that is not among the facts.
func hold(t *testing.T, recording string, facts []string) {
	t.Helper()
	slices.Sort(facts)
	for line := range strings.Lines(read(t, "testdata", recording)) {
		if _, found := slices.BinarySearch(facts, strings.TrimSpace(line)); !found {
			t.Errorf("no longer true: %s", line)
		}
	}
}

func save(t *testing.T, recording string, facts []string) {
	t.Helper()
	slices.Sort(facts)
	text := strings.Join(slices.Compact(facts), "\n") + "\n"
	labtest.Must(t, os.WriteFile(filepath.Join("testdata", recording), []byte(text), 0o644))
}
