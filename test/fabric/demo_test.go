package fabric_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// A demoRun is the demo with no PATH, in a namespace and a temporary directory
// of its own, where anything left behind shows.
type demoRun struct {
	ns  *lab.Namespace
	dir string
	cmd *exec.Cmd
}

func newDemoRun(t *testing.T) demoRun {
	t.Helper()
	labtest.RequireKernel(t, labtest.VXLAN)
	run := demoRun{ns: labtest.Namespace(t), dir: labtest.Dir(t), cmd: exec.Command(labtest.Binary(t), "demo")}
	labtest.Must(t, os.Chmod(run.dir, 0o777))
	run.cmd.Dir, run.cmd.Env = run.dir, []string{"TMPDIR=" + run.dir}
	return run
}

func (r demoRun) dropRoot(t *testing.T) {
	t.Helper()
	user := &syscall.Credential{Uid: unprivilegedUser, Gid: unprivilegedUser}
	trial := exec.Command("unshare", "--user", "--map-root-user", "--net", "true")
	trial.Dir, trial.SysProcAttr = "/", &syscall.SysProcAttr{Credential: user}
	if out, err := trial.CombinedOutput(); err != nil {
		labtest.Unavailable(t, fmt.Sprintf("needs unprivileged user namespaces: %v: %s", err, out))
	}
	r.cmd.SysProcAttr = &syscall.SysProcAttr{Credential: user}
}

// agents counts the processes that were given a file in the run's directory.
func (r demoRun) agents() (count int) {
	paths, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, path := range paths {
		if line, err := os.ReadFile(path); err == nil && strings.Contains(string(line), r.dir+"/") {
			count++
		}
	}
	return count
}

func (r demoRun) awaitAgents(t *testing.T, demo *lab.Process, want int) {
	t.Helper()
	labtest.Eventually(t, func() error {
		if got := r.agents(); got != want {
			return fmt.Errorf("%d agents run, want %d:\n%s", got, want, demo.Output())
		}
		return nil
	})
}

func (r demoRun) expectNothingLeft(t *testing.T) {
	t.Helper()
	files, filesErr := os.ReadDir(r.dir)
	links, linksErr := r.ns.Netlink.LinkList()
	labtest.Must(t, errors.Join(filesErr, linksErr))
	if agents := r.agents(); len(files) != 0 || len(links) != 1 || agents != 0 {
		t.Errorf("the demo left the files %v, %d links besides lo and %d agents", files, len(links)-1, agents)
	}
}

func TestDemo(t *testing.T) {
	t.Parallel()
	for _, user := range []string{"root", "unprivileged"} {
		prepare := func(t *testing.T) demoRun {
			run := newDemoRun(t)
			if user != "root" {
				run.dropRoot(t)
			}
			return run
		}
		t.Run(user, func(t *testing.T) {
			run := prepare(t)
			outcome, err := run.ns.Capture(run.cmd)
			labtest.Must(t, err)
			wantText(t, outcome, 0, "not-in-fib", "stale-fdb", "no-flood-entry", "reported-unreachable", "evi-down", "evi-missing",
				"Every verdict was the expected one")
			run.expectNothingLeft(t)
		})
		t.Run(user+", interrupted", func(t *testing.T) {
			run := prepare(t)
			demo, err := run.ns.Start(run.cmd)
			labtest.Must(t, err)
			run.awaitAgents(t, demo, 3)
			labtest.Must(t, demo.Signal(os.Interrupt))
			if demo.Wait() == nil || !strings.Contains(demo.Output(), "interrupted") {
				t.Errorf("want a failure that names the interruption, got:\n%s", demo.Output())
			}
			run.expectNothingLeft(t)
		})
		t.Run(user+", killed", func(t *testing.T) {
			run := prepare(t)
			demo, err := run.ns.Start(run.cmd)
			labtest.Must(t, err)
			run.awaitAgents(t, demo, 3)
			demo.Kill()
			run.awaitAgents(t, demo, 0)
		})
	}
}

func TestDemoWhereNamespacesAreForbidden(t *testing.T) {
	t.Parallel()
	labtest.RequireTool(t, "unshare")
	run := newDemoRun(t)
	// Each user namespace has limits of its own, so the host's stay as they are.
	cmd := exec.Command("unshare", "--user", "--map-root-user", "sh", "-ec",
		`echo 0 >/proc/sys/user/max_user_namespaces; echo 0 >/proc/sys/user/max_net_namespaces; exec "$0" demo`, run.cmd.Path)
	outcome, err := run.ns.Capture(cmd)
	labtest.Must(t, err)
	wantText(t, outcome, 2, "sudo lsp-ping demo", "user.max_user_namespaces")
}
