package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent"
	"github.com/lsp-ping/lsp-ping/internal/cli/cmdline"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
)

// An exitStatus ends the program in silence: the output has said it all.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

const (
	networkFault exitStatus = 1
	localFault   exitStatus = 2
)

// Headings of the list of commands.
const (
	evpnCommands    = "Ping an EVPN service"
	mplsCommands    = "Ping an MPLS path"
	inspectCommands = "Pinpoint the cause"
	runCommands     = "Set up and run"
)

func commands() []*cli.Command {
	return append(pingCommands(),
		traceCommand(),
		flowCommand(),
		explainCommand(),
		lookupCommand(),
		locateCommand(),
		historyCommand(),
		checkCommand(),
		auditCommand(),
		showCommand(),
		decodeCommand(),
		setupCommand(),
		agentCommand(),
		tracerCommand(),
		doctorCommand(),
		fleetCommand(),
		reportCommand(),
		demoCommand(),
		generateCommand(),
	)
}

func main() {
	runtime.MemProfileRate = 0 // Nothing reads the profile, whose table takes a megabyte.
	os.Exit(run(os.Args[1:]))
}

func run(args []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // A second signal kills.

	app := newApp()
	args, err := cmdline.Normalize(app.Commands, args)
	if err == nil {
		err = app.RunContext(ctx, append([]string{app.Name}, args...))
	}
	if status, ok := errors.AsType[exitStatus](err); ok || err == nil {
		return int(status)
	}
	if errors.Is(err, context.Canceled) {
		err = errInterrupted
	}
	warn(err.Error())
	return int(localFault)
}

func newApp() *cli.App {
	cli.VersionFlag = &cli.BoolFlag{Name: "version", Aliases: []string{"V"}, Usage: "print the build", DisableDefaultText: true}
	app := &cli.App{
		Name:      "lsp-ping",
		Usage:     "ping, trace and explain EVPN and MPLS services on Linux",
		UsageText: "lsp-ping COMMAND [TARGET] [flags]",
		Version:   agent.Version(),
		Description: describe(`Flags may stand before or after the target. A field that is left out is a wildcard.
Commands go through this host's agent if one runs, or through the one that --agent names.
Exit status: 0 healthy, 1 the network is at fault, 2 usage or a local error.`,
			"demo", "host 203.0.113.12", "trace ldp 192.0.2.2/32", "host --help"),
		Commands:                  commands(),
		Action:                    needCommand,
		HideHelpCommand:           true,
		DisableSliceFlagSeparator: true,
		ExitErrHandler:            func(*cli.Context, error) {},
	}
	prepare(app.Commands)
	return app
}

// prepare leaves all errors to run, which prints them once.
func prepare(commands []*cli.Command) {
	for _, command := range commands {
		command.HideHelpCommand = true
		command.OnUsageError = func(c *cli.Context, err error, _ bool) error { return usageError(c, "%v", err) }
		if command.Action == nil {
			command.Action = needCommand
		}
		command.Action = withFrom(command.Action)
		prepare(command.Subcommands)
	}
}

func needCommand(c *cli.Context) error {
	c.App.Writer = c.App.ErrWriter
	if c.Command.Name == c.App.Name {
		return errors.Join(cli.ShowAppHelp(c), localFault)
	}
	return errors.Join(cli.ShowSubcommandHelp(c), localFault)
}

// describe ends a command's description with examples, each without "lsp-ping".
func describe(text string, examples ...string) string {
	return strings.TrimSpace(text + "\n\nExamples:\n  lsp-ping " + strings.Join(examples, "\n  lsp-ping "))
}

func usageError(c *cli.Context, format string, args ...any) error {
	return fmt.Errorf("%s (see %s --help)", fmt.Sprintf(format, args...), c.Command.HelpName)
}

// needArguments checks that there are from least to most arguments.
func needArguments(c *cli.Context, least, most int) error {
	switch {
	case c.NArg() < least:
		return usageError(c, "%s needs %s", c.Command.Name, c.Command.ArgsUsage)
	case c.NArg() > most:
		return usageError(c, "unexpected argument %.60q", c.Args().Get(most))
	}
	return nil
}

func warn(message string) { render.NewPrinter(os.Stderr).Lines("lsp-ping: " + message) }
