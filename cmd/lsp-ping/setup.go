package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/doctor"
)

func setupCommand() *cli.Command {
	return &cli.Command{
		Name: "setup", Category: runCommands, Usage: "print the configuration that joins the agent to the running FRR",
		ArgsUsage: " ",
		Description: describe(`Reads FRR and changes nothing. It needs root or the group frrvty.`,
			"setup", "setup --only agent > "+config.DefaultPath, "setup --only frr > side-session.conf"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "only", Usage: "print one part, ready to use: `agent|frr`"},
			&cli.StringFlag{Name: "vty-socket", Value: config.DefaultVTYSocket, Usage: "`DIRECTORY` of FRR's sockets", TakesFile: true},
			jsonFlag(),
		},
		Action: runSetup,
	}
}

func runSetup(c *cli.Context) error {
	if err := needArguments(c, 0, 0); err != nil {
		return err
	}
	text, known := map[string]func(doctor.Plan) string{
		"":      doctor.Plan.Text,
		"agent": func(plan doctor.Plan) string { return plan.Agent },
		"frr":   func(plan doctor.Plan) string { return plan.FRR },
	}[strings.ToLower(strings.TrimSpace(c.String("only")))]
	if !known {
		return usageError(c, "--only takes agent or frr, not %.40q", c.String("only"))
	}
	plan, err := agent.Setup(c.Context, c.String("vty-socket"))
	if err != nil {
		return err
	}
	return output(c, plan, true, func(p *render.Printer, plan doctor.Plan) { p.Lines(text(plan)) })
}
