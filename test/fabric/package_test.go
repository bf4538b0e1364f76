package fabric_test

import (
	"debug/elf"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// IDs that stand for the agent's user and group, and for a person.
const (
	packageAgent    = 64001
	packageOperator = 64002
)

func packageRun(t *testing.T, program string, args ...string) string {
	t.Helper()
	cmd := exec.Command(program, args...)
	cmd.Dir = labtest.Dir(t)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}

func packageExpect(t *testing.T, got string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(got, want) {
			t.Errorf("%q is not in:\n%s", want, got)
		}
	}
}

func expectStatic(t *testing.T, binary string) {
	t.Helper()
	file, err := elf.Open(binary)
	labtest.Must(t, err)
	defer file.Close()
	if file.Section(".interp") != nil {
		t.Error("the binary is not static")
	}
}

// Go turns cgo on wherever it finds a C compiler.
func TestGoInstallBesideACCompiler(t *testing.T) {
	labtest.RequireTool(t, "cc")
	bin := labtest.Dir(t)
	out := packageRun(t, "env", "CGO_ENABLED=1", "GOBIN="+bin, "go", "-C", labtest.Root(t), "install", "-buildvcs=false", "./cmd/lsp-ping")
	if strings.Contains(out, "warning") {
		t.Errorf("the build prints:\n%s", out)
	}
	binary := filepath.Join(bin, "lsp-ping")
	expectStatic(t, binary)

	run := newDemoRun(t)
	run.cmd.Path = binary
	run.dropRoot(t)
	outcome, err := run.ns.Capture(run.cmd)
	labtest.Must(t, err)
	wantText(t, outcome, 0, "Every verdict was the expected one")
}

func TestPackage(t *testing.T) {
	labtest.RequireTool(t, "dpkg-deb")
	out, root := labtest.Dir(t), labtest.Dir(t)
	// Git refuses a checkout that belongs to another user, as it does under sudo.
	packageRun(t, "env", "GOFLAGS=-buildvcs=false", filepath.Join(labtest.Root(t), "scripts/package"), "--version", "1.2.3", "--out", out, runtime.GOARCH)
	name := "lsp-ping_1.2.3_" + runtime.GOARCH
	packageRun(t, "dpkg-deb", "--extract", filepath.Join(out, name+".deb"), root)
	binary := filepath.Join(root, "usr/bin/lsp-ping")

	t.Run("contents", func(t *testing.T) {
		packageExpect(t, packageRun(t, binary, "--version"), "1.2.3")
		packageExpect(t, packageRun(t, binary, "agent", "--check-config", "--config", root+"/etc/lsp-ping/lsp-ping.yaml"), "valid")
		packageRun(t, "tar", "-C", out, "-xf", filepath.Join(out, name+".tar.gz"))
		packageRun(t, "diff", "-r", root, filepath.Join(out, name))
		expectStatic(t, binary)
	})
	t.Run("man page", func(t *testing.T) {
		labtest.RequireTool(t, "mandoc")
		page := root + "/usr/share/man/man8/lsp-ping.8.gz"
		packageRun(t, "mandoc", "-Tlint", "-Wwarning", page)
		text := regexp.MustCompile(".\b").ReplaceAllString(packageRun(t, "mandoc", "-Tascii", page), "")
		packageExpect(t, text, "lsp-ping show peers", "lsp-ping host 203.0.113.12", "--pe ADDRESS", "--check-config")
	})
	t.Run("unit", func(t *testing.T) {
		labtest.RequireTool(t, "systemd-analyze")
		unit := filepath.Join(labtest.Dir(t), "lsp-ping.service")
		labtest.Must(t, os.WriteFile(unit, []byte(strings.ReplaceAll(packageUnit(t, root), "/usr/bin/lsp-ping", binary)), 0o644))
		if complaints := packageRun(t, "systemd-analyze", "verify", "--man=no", unit); strings.Contains(complaints, "lsp-ping") {
			t.Error(complaints)
		}
		packageRun(t, "systemd-analyze", "security", "--offline=true", "--threshold=20", unit)
	})
	t.Run("completion", func(t *testing.T) { completionCheck(t, root) })
	t.Run("ping without root", func(t *testing.T) { packagePing(t, root, binary) })
}

func packageUnit(t *testing.T, root string) string {
	t.Helper()
	unit, err := os.ReadFile(root + "/usr/lib/systemd/system/lsp-ping.service")
	labtest.Must(t, err)
	return string(unit)
}

func packagePing(t *testing.T, root, binary string) {
	labtest.RequireTool(t, "setpriv")
	granted := regexp.MustCompile(`(?m)^AmbientCapabilities=(.*)`).FindStringSubmatch(packageUnit(t, root))[1]
	capabilities := "-all" + strings.ReplaceAll(strings.ToLower(" "+granted), " cap_", ",+")
	pe1, pe2 := setupBed(t)
	socket := packageStartAgent(t, pe1, binary, capabilities)
	packageStartAgent(t, pe2, binary, capabilities)
	for _, command := range []string{"host 203.0.113.12 -c 1", "doctor --config " + pe1.ConfigFile()} {
		args := append(doctorUser(packageOperator, packageAgent, binary), strings.Fields(command+" --agent "+socket)...)
		labtest.Eventually(t, func() error {
			text, err := pe1.Run(args[0], args[1:]...)
			if err == nil && strings.HasPrefix(command, "host") {
				packageExpect(t, strings.ToLower(text), "192.0.2.2", "vxlan")
			}
			return err
		})
	}
}

// packageStartAgent does what systemd does with the unit: it starts the agent
// as its own user, and waits until that says it is ready.
func packageStartAgent(t *testing.T, pe *testbed.PE, binary, capabilities string) (socket string) {
	t.Helper()
	dir := labtest.Dir(t)
	socket, notifications := dir+"/agent.sock", dir+"/notify"
	manager, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: notifications})
	labtest.Must(t, err)
	defer manager.Close()
	packageRun(t, "chown", "-R", fmt.Sprint(packageAgent), dir)
	labtest.Must(t, pe.WriteConfig(setupApply(t, pe, binary), fmt.Sprintf("{api: {socket: %s}, unreachability: {state_file: %s/reports.json}}", socket, dir)))

	args := doctorUser(packageAgent, packageAgent, "--no-new-privs", "--inh-caps="+capabilities, "--ambient-caps="+capabilities,
		"--bounding-set="+capabilities, binary, "agent", "--config", pe.ConfigFile())
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir, cmd.Env = "/", []string{"NOTIFY_SOCKET=" + notifications}
	pe.Agent, err = pe.Start(cmd)
	labtest.Must(t, err)
	labtest.Must(t, manager.SetReadDeadline(time.Now().Add(labtest.Patience)))
	for message := make([]byte, 1024); !strings.Contains(string(message), "READY=1"); {
		_, err := manager.Read(message)
		labtest.Must(t, err)
	}
	return socket
}
