package frrlab

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"

	"github.com/lsp-ping/lsp-ping/internal/lab"
)

// A Daemon is one of FRR's programs.
type Daemon string

// The daemons that the tests use.
const (
	Zebra   Daemon = "zebra"
	BGPD    Daemon = "bgpd"
	LDPD    Daemon = "ldpd"
	OSPFD   Daemon = "ospfd"
	ISISD   Daemon = "isisd"
	StaticD Daemon = "staticd"
)

// vtyGroup is the group that FRR insists on being in.
const vtyGroup = "frrvty"

// Path is where Debian installs the daemon.
func (d Daemon) Path() string { return filepath.Join("/usr/lib/frr", string(d)) }

// A Router is FRR on one PE.
type Router struct {
	// Dir holds the sockets: vtysh needs it as --vty_socket and --config_dir.
	Dir string

	pe      *lab.PE
	daemons map[Daemon]*lab.Process
	// applied is the configuration so far, which a restarted daemon gets again.
	applied string
}

// Start runs zebra and further daemons on a PE, and configures them.
func Start(ctx context.Context, pe *lab.PE, config string, daemons ...Daemon) (*Router, error) {
	r := &Router{Dir: filepath.Join(pe.Dir, "frr"), pe: pe, daemons: map[Daemon]*lab.Process{}}
	if err := r.start(ctx, config, daemons); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *Router) start(ctx context.Context, config string, daemons []Daemon) error {
	if err := errors.Join(os.MkdirAll(r.Dir, 0o755), os.WriteFile(filepath.Join(r.Dir, "vtysh.conf"), nil, 0o644)); err != nil {
		return err
	}
	// The others wait long before they try a missing zebra again.
	if err := r.launch(ctx, Zebra); err != nil {
		return err
	}
	if err := r.launch(ctx, daemons...); err != nil {
		return err
	}
	return r.Configure(config)
}

// Close kills the daemons.
func (r *Router) Close() {
	for d := range r.daemons {
		r.Kill(d)
	}
}

// Process is a daemon's latest process: its output is the daemon's log. Stop
// it with SIGSTOP to let the kernel and BGP drift apart.
func (r *Router) Process(d Daemon) *lab.Process { return r.daemons[d] }

// Kill ends a daemon as a crash would.
func (r *Router) Kill(d Daemon) {
	p := r.daemons[d]
	p.Kill()
	// No option moves this directory, and only a clean exit removes it.
	_ = os.RemoveAll(fmt.Sprintf("/var/tmp/frr/%s.%d", d, p.PID()))
}

// Restart kills those of the daemons that still run, starts them all in the
// order given, and applies the configuration again.
func (r *Router) Restart(ctx context.Context, daemons ...Daemon) error {
	for _, d := range daemons {
		r.Kill(d)
	}
	for _, d := range daemons {
		if err := r.launch(ctx, d); err != nil {
			return err
		}
	}
	return r.load(r.applied)
}

// Configure applies lines in the form of frr.conf.
func (r *Router) Configure(config string) error {
	r.applied += config + "\nend\n"
	return r.load(config)
}

// Vtysh runs commands, such as "show evpn vni json".
func (r *Router) Vtysh(commands ...string) (string, error) {
	var args []string
	for _, command := range commands {
		args = append(args, "-c", command)
	}
	return r.vtysh(args...)
}

// Show runs a command that prints JSON, and decodes that.
func (r *Router) Show(into any, command string) error {
	out, err := r.Vtysh(command)
	if err != nil {
		return err
	}
	return json.Unmarshal([]byte(out), into)
}

func (r *Router) vtysh(args ...string) (string, error) {
	return r.pe.Run("vtysh", slices.Concat([]string{"--vty_socket", r.Dir, "--config_dir", r.Dir}, args)...)
}

func (r *Router) load(config string) error {
	path := filepath.Join(r.Dir, "frr.conf")
	if err := os.WriteFile(path, []byte(config+"\n"), 0o644); err != nil {
		return err
	}
	_, err := r.vtysh("-f", path)
	return err
}

func (r *Router) launch(ctx context.Context, daemons ...Daemon) error {
	for _, d := range daemons {
		cmd, err := r.command(d)
		if err != nil {
			return err
		}
		p, err := r.pe.Start(cmd)
		if err != nil {
			return err
		}
		r.daemons[d] = p
	}
	for _, d := range daemons {
		if err := r.daemons[d].AwaitSocket(ctx, filepath.Join(r.Dir, string(d)+".vty")); err != nil {
			return fmt.Errorf("%s: %s: %w", r.pe.Name, d, err)
		}
	}
	return nil
}

// command starts a daemon with the IDs that it will keep, since changing them
// would cancel its parent-death signal.
func (r *Router) command(d Daemon) (*exec.Cmd, error) {
	group, err := user.LookupGroup(vtyGroup)
	if err != nil {
		return nil, errors.Join(errors.New("FRR is not installed"), err)
	}
	gid, err := strconv.ParseUint(group.Gid, 10, 32)
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(d.Path(), "-u", "root", "-g", vtyGroup, "-f", os.DevNull, "-P", "0", "--log", "stdout",
		"-i", filepath.Join(r.Dir, string(d)+".pid"), "-z", filepath.Join(r.Dir, "zserv"), "--vty_socket", r.Dir)
	if d == LDPD {
		cmd.Args = append(cmd.Args, "--ctl_socket", r.Dir)
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Gid: uint32(gid)}}
	return cmd, nil
}
