package main

import (
	"context"

	"github.com/urfave/cli/v2"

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
	open := func(socket string) (*api.Client, error) { return api.NewClient(socket, api.Credentials{}) }
	if len(namedAgents(c)) > 0 {
		client, err := connect(c)
		if err != nil {
			return err
		}
		open = func(string) (*api.Client, error) { return client, nil }
	}
	report := doctor.Examine(c.Context, doctor.Options{
		ConfigFile: c.String("config"), VTYSocket: c.String("vty-socket"),
		Ask: func(ctx context.Context, socket string) (doctor.Agent, error) {
			client, err := open(socket)
			if err != nil {
				return doctor.Agent{Name: socket}, err
			}
			defer client.Close()
			return askAgent(ctx, client)
		},
	})
	return output(c, report, report.OK, func(p *render.Printer, r doctor.Report) { p.Lines(r.Text()) })
}

func askAgent(ctx context.Context, client *api.Client) (doctor.Agent, error) {
	agent := doctor.Agent{Name: client.String()}
	status, err := client.Status(ctx)
	if err != nil {
		return agent, err
	}
	agent.Version, agent.Warnings = status.Version, status.Warnings
	agent.Local = client.CheckLocal(ctx) == nil
	agent.Peers, err = client.Peers(ctx)
	return agent, err
}
