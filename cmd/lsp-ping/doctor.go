package main

import (
	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent"
	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/doctor"
)

func doctorCommand() *cli.Command {
	return &cli.Command{
		Name: "doctor", Category: runCommands, Usage: "name what the agent lacks, with the fix",
		ArgsUsage: " ",
		Description: describe(`Checks the configuration, the agent's capabilities and ports, and its BGP sessions, and changes nothing.
As root it also checks FRR's side of the session. The exit status is 1 if a check fails.`,
			"doctor", "doctor --config pe1.yaml --vty-socket /run/frr/pe1"),
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "config", Usage: "the agent's `FILE` (default: " + config.DefaultPath + ", if it exists)", TakesFile: true},
			&cli.StringFlag{Name: "vty-socket", Usage: "`DIRECTORY` of FRR's sockets (default: the configuration's)", TakesFile: true},
			jsonFlag(),
		}, agentFlags()...),
		Action: runDoctor,
	}
}

func runDoctor(c *cli.Context) error {
	if err := needArguments(c, 0, 0); err != nil {
		return err
	}
	if c.IsSet("from") {
		return doctorOnMembers(c)
	}
	options := agent.ExamineOptions{ConfigFile: c.String("config"), VTYSocket: c.String("vty-socket")}
	if len(namedAgents(c)) > 0 {
		client, err := connect(c)
		if err != nil {
			return err
		}
		defer client.Close()
		options.Client = client
	}
	report, err := agent.Examine(c.Context, options)
	if err != nil {
		return err
	}
	return output(c, report, report.OK, printDoctor)
}

func printDoctor(p *render.Printer, report doctor.Report) { p.Lines(report.Text()) }

func doctorOnMembers(c *cli.Context) error {
	if c.IsSet("config") || c.IsSet("vty-socket") {
		return usageError(c, "with --from each agent examines its own files: leave out --config and --vty-socket")
	}
	if fromAll(c) {
		return runOnAll(c, api.Doctor(), render.Rows(render.DoctorRow))
	}
	client, err := connect(c)
	if err != nil {
		return err
	}
	report, err := client.Doctor(c.Context)
	if err != nil {
		return err
	}
	return output(c, report, report.OK, printDoctor)
}
