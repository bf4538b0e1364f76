package main

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
)

func agentCommand() *cli.Command {
	return &cli.Command{
		Name: "agent", Category: runCommands, Usage: "answer echo requests, follow BGP and the kernel, and serve the API",
		ArgsUsage: " ",
		Description: describe(`Without a configuration the agent answers from the kernel alone.
SIGHUP reloads the file; a bad one leaves the running configuration in force.`,
			"agent", "agent --config pe1.yaml", "agent --check-config"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "config", Usage: "read `FILE` (default: " + config.DefaultPath + ", if it exists)", TakesFile: true},
			switchFlag("", "check the configuration and the files that it names, and exit", "check-config"),
		},
		Action: runAgent,
	}
}

func runAgent(c *cli.Context) error {
	if err := needArguments(c, 0, 0); err != nil {
		return err
	}
	if c.Bool("check-config") {
		return checkConfig(c)
	}
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	defer signal.Stop(reload)
	return agent.Run(c.Context, agent.Options{ConfigFile: c.String("config"), Log: c.App.ErrWriter, Reload: reload})
}

func checkConfig(c *cli.Context) error {
	path, err := agent.CheckConfig(c.String("config"))
	if err != nil {
		return err
	}
	p := render.NewPrinter(c.App.Writer)
	p.Printf("%s is valid\n", path)
	return finish(p, true)
}
