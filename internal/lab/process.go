package lab

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"
)

const (
	// maxOutput is how much of a process's latest output is always kept.
	maxOutput = 1 << 20
	// stopGrace is how long Stop waits before it kills.
	stopGrace = 20 * time.Second
)

// A Process is a child that dies with this program, or with its namespace.
type Process struct {
	cmd    *exec.Cmd
	output tail
	done   chan struct{}
	err    error
}

// Start runs cmd in the namespace. Output that cmd does not send elsewhere is
// kept for [Process.Output].
func (ns *Namespace) Start(cmd *exec.Cmd) (*Process, error) {
	p := &Process{cmd: cmd, done: make(chan struct{})}
	if cmd.Stdout == nil {
		cmd.Stdout = &p.output
	}
	if cmd.Stderr == nil {
		cmd.Stderr = &p.output
	}
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	// In a group of its own, the child does not get the terminal's Ctrl-C.
	cmd.SysProcAttr.Pdeathsig, cmd.SysProcAttr.Setpgid = syscall.SIGKILL, !cmd.SysProcAttr.Setsid
	cmd.WaitDelay = stopGrace

	started := make(chan error, 1)
	go p.supervise(ns, started)
	if err := <-started; err != nil {
		return nil, fmt.Errorf("%s: %w", ns.Name, err)
	}
	ns.children.add(p)
	return p, nil
}

// Run runs a program to its end and returns its output. The error quotes it.
func (ns *Namespace) Run(program string, args ...string) (string, error) {
	p, err := ns.Start(exec.Command(program, args...))
	if err != nil {
		return "", err
	}
	if err := p.Wait(); err != nil {
		return p.Output(), fmt.Errorf("%s: %s %s: %w\n%s", ns.Name, program, strings.Join(args, " "), err, p.Output())
	}
	return p.Output(), nil
}

// Shell runs a script with sh -e. The demo must not depend on it.
func (ns *Namespace) Shell(script string) (string, error) { return ns.Run("sh", "-ec", script) }

// PID is the process's ID.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Output is what the process has printed so far, or the latest megabyte.
func (p *Process) Output() string { return p.output.String() }

// Signal sends a signal.
func (p *Process) Signal(sig os.Signal) error { return p.cmd.Process.Signal(sig) }

// Wait waits for the end of the process, and returns what [exec.Cmd.Wait] did.
func (p *Process) Wait() error {
	<-p.done
	return p.err
}

// Exited tells whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// Kill ends the process with SIGKILL and waits for it.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill()
	<-p.done
}

// Stop ends the process with SIGTERM, or SIGKILL if it lingers, and returns
// its result.
func (p *Process) Stop() error {
	_ = p.Signal(syscall.SIGTERM)
	select {
	case <-p.done:
	case <-time.After(stopGrace):
		p.Kill()
	}
	return p.err
}

// Descriptors counts the process's open file descriptors.
func (p *Process) Descriptors() (int, error) {
	entries, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", p.PID()))
	return len(entries), err
}

// supervise holds the forking thread for the child's lifetime, because the
// kernel sends the parent-death signal when that thread ends.
func (p *Process) supervise(ns *Namespace, started chan<- error) {
	defer close(p.done)
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	err := ns.Do(p.cmd.Start)
	started <- err
	if err == nil {
		p.err = p.cmd.Wait()
	}
}

// children are the processes of one namespace.
type children struct {
	mu  sync.Mutex
	all []*Process
}

func (c *children) add(p *Process) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.all = append(slices.DeleteFunc(c.all, (*Process).Exited), p)
}

func (c *children) kill() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, p := range slices.Backward(c.all) {
		p.Kill()
	}
	c.all = nil
}

// tail is a concurrent buffer that forgets its oldest bytes.
type tail struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (t *tail) Write(b []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.buf.Write(b)
	t.buf.Next(max(0, t.buf.Len()-maxOutput))
	return len(b), nil
}

func (t *tail) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.buf.String()
}
