package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/cli/cmdline"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func TestMain(m *testing.M) { labtest.Main(m) }

// router runs a program as on a PE of its own: in the script's network
// namespace, with private directories in place of the installed ones. $AS is
// a command that changes the user.
const router = `#!/bin/sh
exec nsenter --net=%s unshare --mount sh -ec '
	mount --bind "$WORK/run" /run
	for dir in /etc/lsp-ping /var/lib/lsp-ping; do [ ! -d $dir ] || mount -t tmpfs none $dir; done
	exec $AS "$@"' sh %s "$@"
`

func TestScripts(t *testing.T) {
	labtest.RequireKernel(t, labtest.VXLAN)
	labtest.RequireTool(t, "nsenter", "unshare", "setpriv", "ip", "jq", "openssl", "script")
	binary := labtest.Binary(t)
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			ns := labtest.Namespace(t)
			labtest.Shell(t, ns, `
				ip addr add 192.0.2.1/32 dev lo
				ip link add br10 up type bridge
				ip link add vx10 up master br10 type vxlan id 10 local 192.0.2.1 dstport 4789
				ip link add ac up master br10 type veth peer name ce
				ip link set ce up
				bridge fdb add 02:00:00:00:aa:01 dev ac master static
				ip addr add 198.51.100.1/24 dev ce`)
			for _, dir := range []string{"bin", "run"} {
				labtest.Must(t, os.Mkdir(filepath.Join(env.WorkDir, dir), 0o755))
			}
			for name, program := range map[string]string{"lsp-ping": binary, "on-pe": ""} {
				labtest.Must(t, os.WriteFile(filepath.Join(env.WorkDir, "bin", name), fmt.Appendf(nil, router, ns.Path(), program), 0o755))
			}
			env.Setenv("PATH", filepath.Join(env.WorkDir, "bin")+":"+env.Getenv("PATH"))
			env.Setenv("BINARY", binary)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": expectStatus, "await": await},
	})
}

// expectStatus is "status N COMMAND...".
func expectStatus(ts *testscript.TestScript, _ bool, args []string) {
	got := "exit status 0"
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		got = err.Error()
	}
	if got != "exit status "+args[0] {
		ts.Fatalf("got %s", got)
	}
}

// await repeats a shell command until it succeeds.
func await(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(ts.Exec("timeout", fmt.Sprint(labtest.Patience.Seconds()), "sh", "-c", "until "+args[0]+"; do sleep 0.05; done"))
}

func eachCommand(path string, commands []*cli.Command, visit func(string, *cli.Command)) {
	for _, command := range commands {
		if !command.Hidden {
			visit(path+command.Name, command)
			eachCommand(path+command.Name+" ", command.Subcommands, visit)
		}
	}
}

// parse reads an example as its command would, without running it.
func parse(example string) error {
	app := newApp()
	app.Writer = io.Discard
	eachCommand("", app.Commands, func(_ string, command *cli.Command) {
		command.Action = func(c *cli.Context) (err error) {
			if command.Name == "trace" {
				_, err = readSpec(c, c.Args().Get(0), c.Args().Get(1))
			} else if _, isPing := pingHelps[probe.Kind(command.Name)]; isPing {
				_, err = readSpec(c, command.Name, c.Args().First())
			}
			return err
		}
	})
	command, _, _ := strings.Cut(strings.NewReplacer("#", "|", ">", "|").Replace(example), "|")
	args, err := cmdline.Normalize(app.Commands, strings.Fields(command)[1:])
	if err != nil {
		return err
	}
	return app.Run(append([]string{app.Name}, args...))
}

func checkExamples(t *testing.T, where, text string) (found int) {
	t.Helper()
	for line := range strings.Lines(text) {
		if example := strings.TrimPrefix(strings.TrimSpace(line), "$ "); strings.HasPrefix(example, "lsp-ping ") {
			found++
			if err := parse(example); err != nil {
				t.Errorf("%s: %s: %v", where, example, err)
			}
		}
	}
	return found
}

func TestEveryHelpHasAnExampleThatParses(t *testing.T) {
	app := newApp()
	checkExamples(t, "the main help", app.Description)
	eachCommand("", app.Commands, func(path string, command *cli.Command) {
		if checkExamples(t, path, command.Description) == 0 || command.Usage == "" {
			t.Errorf("the help of %s lacks an example or a summary", path)
		}
	})
}
