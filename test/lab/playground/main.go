// Command playground is the program behind scripts/lab: it runs a shell or a
// command beside a fabric of FRR PEs.
//
//	playground LSP-PING [COMMAND...]
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
)

const (
	pes = 3
	vni = 10
)

const welcome = `
PEs pe1 to pe3 (192.0.2.1 to .3) run FRR and an agent. They share VNI 10, with the
hosts host11 to host13 (203.0.113.11 to .13) on port11 to port13. Try:

  pe1 lsp-ping host 203.0.113.12
  pe2 ip link set port12 down
  host11 ping 203.0.113.12
  pe1 lsp-ping check --from all
  pe1 lsp-ping history 203.0.113.12 --from all
  pe2 vtysh -c 'show evpn mac vni 10'

Type exit to remove the fabric.
`

func main() {
	if len(os.Args) < 2 {
		fmt.Fprintln(os.Stderr, "usage: playground LSP-PING [COMMAND...]")
		os.Exit(2)
	}
	err := run(os.Args[1], os.Args[2:])
	//nolint:errorlint // Only the command's own status passes through.
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && err == error(exit) {
		os.Exit(exit.ExitCode())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "lab:", err)
		os.Exit(2)
	}
}

func run(binary string, command []string) error {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	// Ctrl-C ends the start-up; later it belongs to the command.
	startup, stopStartup := signal.NotifyContext(ctx, os.Interrupt)
	defer stopStartup()

	fabric, err := lab.NewFabric(lab.Options{Binary: binary})
	if err != nil {
		return err
	}
	defer fabric.Close()
	hosts, err := build(fabric)
	if err != nil {
		return err
	}
	if err := fabric.MakeFleetKey(); err != nil {
		return err
	}
	for _, pe := range fabric.PEs {
		router, err := frrlab.Start(startup, pe, frrlab.EVPN(pe, fabric.PEs), frrlab.BGPD)
		if err != nil {
			return err
		}
		defer router.Close()
		if err := pe.StartAgent(startup, pe.SideSession(), fabric.FleetLayer()); err != nil {
			return err
		}
		if err := writePECommand(fabric, pe, router, binary); err != nil {
			return err
		}
	}
	if err := converge(startup, hosts); err != nil {
		return err
	}

	if len(command) == 0 {
		fmt.Print(welcome)
		command = []string{cmp.Or(os.Getenv("SHELL"), "sh")}
	}
	path := strings.Join([]string{commands(fabric), filepath.Dir(binary), os.Getenv("PATH")}, ":")
	cmd := exec.CommandContext(ctx, "env", append([]string{"PATH=" + path}, command...)...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	return cmd.Run()
}

func build(fabric *lab.Fabric) ([]*lab.Host, error) {
	var hosts []*lab.Host
	for range pes {
		pe, err := fabric.AddPE()
		if err != nil {
			return nil, err
		}
		if err := pe.AddVNI(vni, ""); err != nil {
			return nil, err
		}
		host, err := pe.AddHost(vni, 10+pe.Index)
		if err != nil {
			return nil, err
		}
		if err := writeCommand(fabric, host.Namespace, ""); err != nil {
			return nil, err
		}
		hosts = append(hosts, host)
	}
	return hosts, writeCommand(fabric, fabric.Spine, "")
}

// converge waits until every PE finds every other PE's host healthy.
func converge(ctx context.Context, hosts []*lab.Host) error {
	return lab.Await(ctx, time.Minute, func() error {
		for _, from := range hosts {
			for _, to := range hosts {
				if from == to {
					continue
				}
				outcome, err := from.PE.CLI("host", to.IPv4.String(), "-c", "1")
				if err != nil || outcome.Status != 0 {
					return errors.Join(err, fmt.Errorf("%s to %s: %s", from.PE.Name, to.Name, outcome))
				}
			}
		}
		return nil
	})
}

func commands(fabric *lab.Fabric) string { return filepath.Join(fabric.Dir, "bin") }

// writePECommand also points lsp-ping and vtysh at the PE's own sockets.
func writePECommand(fabric *lab.Fabric, pe *lab.PE, router *frrlab.Router, binary string) error {
	vtysh, err := exec.LookPath("vtysh")
	if err != nil {
		return err
	}
	bin := filepath.Join(pe.Dir, "bin")
	return errors.Join(
		writeScript(bin, "vtysh", fmt.Sprintf(`exec %s --vty_socket %s --config_dir %[2]s "$@"`, quote(vtysh), quote(router.Dir))),
		writeScript(bin, "lsp-ping", fmt.Sprintf(`case ${1:-} in
setup) shift; set -- setup --vty-socket %s "$@" ;;
doctor) shift; case $* in
	*--from*) set -- doctor "$@" ;;
	*) set -- doctor --vty-socket %[1]s --config %s "$@" ;;
	esac ;;
esac
exec %s "$@"`, quote(router.Dir), quote(pe.ConfigFile()), quote(binary))),
		writeCommand(fabric, pe.Namespace, fmt.Sprintf(`export LSP_PING_AGENT=%s PATH=%s:"$PATH"`, quote(pe.Socket()), quote(bin))))
}

// writeCommand writes the script that runs its arguments, or a shell, in a namespace.
func writeCommand(fabric *lab.Fabric, ns *lab.Namespace, preamble string) error {
	return writeScript(commands(fabric), ns.Name, fmt.Sprintf("%s\nexec nsenter --net=%s \"$@\"", preamble, ns.Path()))
}

func writeScript(dir, name, body string) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, name), []byte("#!/bin/sh\n"+body+"\n"), 0o755)
}

func quote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }
