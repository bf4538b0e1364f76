package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"syscall"

	"github.com/lsp-ping/lsp-ping/internal/lab"
)

// nestedVariable marks the run inside the user namespace.
const nestedVariable = "LSP_PING_DEMO_NESTED"

const forbidden = `the demo needs network namespaces, and may not make them here: %w
Do one of these:
  run it as root:               sudo lsp-ping demo
  allow user namespaces:        sudo sysctl user.max_user_namespaces=1000
    on older Debian also:       sudo sysctl kernel.unprivileged_userns_clone=1
    on Ubuntu 23.10 and later:  sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
  in a container:               start it with --privileged`

// An ExitError is the failure of a nested run, which has printed its cause.
type ExitError struct{ Status int }

func (e *ExitError) Error() string { return fmt.Sprintf("the demo ended with status %d", e.Status) }

func checkPrivileges() error {
	ns, err := lab.NewNamespace("trial")
	if err == nil {
		ns.Close()
	}
	return err
}

// runInUserNamespace runs the demo as root of a new user namespace. That gets
// a network namespace too, since a thread could not return to the host's.
func runInUserNamespace(ctx context.Context, binary string, out io.Writer, refusal error) error {
	if os.Getenv(nestedVariable) != "" {
		return fmt.Errorf(forbidden, refusal)
	}
	cmd := exec.CommandContext(ctx, binary, os.Args[1:]...)
	cmd.Env = append(os.Environ(), nestedVariable+"=1")
	cmd.Stdout, cmd.Stderr = out, os.Stderr
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
		Pdeathsig:   syscall.SIGTERM,
	}
	if err := cmd.Start(); err != nil {
		return fmt.Errorf(forbidden, err)
	}
	err := cmd.Wait()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.Exited() {
		return &ExitError{Status: exit.ExitCode()}
	}
	return err
}
