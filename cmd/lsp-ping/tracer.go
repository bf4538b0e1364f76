package main

import (
	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
)

func tracerCommand() *cli.Command {
	return &cli.Command{
		Name: "tracer", Category: runCommands, Usage: "be the privileged helper of the flow command",
		ArgsUsage: " ",
		Description: describe(`Follows packets through this kernel for the agent, which reaches it at flow.socket.
It needs CAP_NET_ADMIN. All that it adds to the kernel goes when a trace ends, or when it is killed.`,
			"tracer", "tracer --config pe1.yaml"),
		Flags: []cli.Flag{&cli.StringFlag{
			Name: "config", TakesFile: true, Usage: "read `FILE` (default: " + config.DefaultPath + ", if it exists)",
		}},
		Action: runTracer,
	}
}

func runTracer(c *cli.Context) error {
	if err := needArguments(c, 0, 0); err != nil {
		return err
	}
	return agent.RunTracer(c.Context, c.String("config"), c.App.ErrWriter)
}
