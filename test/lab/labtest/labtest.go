package labtest

import (
	"context"
	"os"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/lab"
)

// Patience limits a wait. It is longer in the guest, which is emulated.
var Patience = func() time.Duration {
	if os.Getenv(guestVariable) != "" {
		return 2 * time.Minute
	}
	return 45 * time.Second
}()

// Must fails the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually waits until check returns nil, and fails the test with its last
// error if it never does.
func Eventually(t testing.TB, check func() error) {
	t.Helper()
	// Not t.Context, which has ended by the time that cleanups wait.
	Must(t, lab.Await(context.Background(), Patience, check))
}

// Namespace returns a fresh network namespace that ends with the test.
func Namespace(t testing.TB) *lab.Namespace {
	t.Helper()
	RequireRoot(t)
	ns, err := lab.NewNamespace(t.Name())
	Must(t, err)
	t.Cleanup(ns.Close)
	return ns
}

// InNamespace runs f on this goroutine in a fresh network namespace. Sockets
// and commands that f opens are inside; goroutines and subtests are not.
func InNamespace(t testing.TB, f func(ns *lab.Namespace)) {
	t.Helper()
	ns := Namespace(t)
	Must(t, ns.Do(func() error {
		f(ns)
		return nil
	}))
}

// Shell runs a script with sh -e in a namespace, and returns its output.
func Shell(t testing.TB, ns *lab.Namespace, script string) string {
	t.Helper()
	out, err := ns.Shell(script)
	Must(t, err)
	return out
}

// Dir is like t.TempDir, but short enough to hold Unix sockets, and other
// users can enter it.
func Dir(t testing.TB) string {
	t.Helper()
	dir, err := lab.TempDir()
	Must(t, err)
	t.Cleanup(func() { Must(t, os.RemoveAll(dir)) })
	return dir
}
