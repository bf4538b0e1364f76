package main

import (
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/fleet/trust"
)

func fleetCommand() *cli.Command {
	const install = "fleet key | sudo install -m 640 -g lsp-ping /dev/stdin /etc/lsp-ping/fleet.pem"
	return &cli.Command{
		Name: "fleet", ArgsUsage: " ", Category: runCommands, Usage: "list the PEs, their agents and versions",
		Description: describe("Agents that have one key in fleet.key_file are a fleet: --from and locate then reach them all.",
			"fleet", "fleet --agent 192.0.2.1 --key-file fleet.pem", install),
		Flags:  append(connectionFlags(), jsonFlag()),
		Action: runFleet,
		Subcommands: []*cli.Command{{
			Name: "key", ArgsUsage: " ", Usage: "print a new key for a fabric",
			Description: describe("Put the same file on every PE. Whoever has it can probe from any PE, and read its tables.", install),
			Flags: []cli.Flag{
				&cli.StringFlag{Name: "valid-for", Usage: "`TIME` until the key expires, such as 365d (default: ten years)"},
				jsonFlag(),
			},
			Action: runFleetKey,
		}},
	}
}

func runFleet(c *cli.Context) error {
	if err := needArguments(c, 0, 0); err != nil {
		return err
	}
	members, err := askFleet(c, func(client *api.Client, progress func(fleet.Progress)) (fleet.List, error) {
		return client.Fleet(c.Context, progress)
	})
	if err != nil {
		return err
	}
	return output(c, members, members.OK, (*render.Printer).Members)
}

// newKey is what fleet key prints as JSON.
type newKey struct {
	trust.Summary
	PEM string `json:"pem"`
}

func runFleetKey(c *cli.Context) error {
	if err := needArguments(c, 0, 0); err != nil {
		return err
	}
	validity, err := durationFlag(c, "valid-for", trust.DefaultValidity)
	if err != nil {
		return err
	}
	file, err := trust.Generate(time.Now(), validity.Std())
	if err != nil {
		return err
	}
	key, err := trust.Parse(string(file))
	if err != nil {
		return err
	}
	return output(c, newKey{key.Summaries()[0], string(file)}, true, func(p *render.Printer, k newKey) { p.Lines(k.PEM) })
}

func locateCommand() *cli.Command {
	return &cli.Command{
		Name: "locate", ArgsUsage: "ADDRESS|MAC", Category: inspectCommands,
		Usage: "find a host's PE, port and VNI, its moves and its duplicates",
		Description: describe("Asks every member of the fleet, or the one that --from names.\n"+
			"Exit status 1 means not found, found twice, or a member that gave no answer.",
			"locate 203.0.113.12", "locate 0200.0000.aa02 --evi 10"),
		Flags: slices.Concat(agentFlags(), []cli.Flag{jsonFlag(), &cli.StringFlag{
			Name: "evi", Aliases: []string{"vni"}, Category: "What to ask", Usage: "only in this `EVI`: a VNI, name or device",
		}}),
		Action: runLocate,
	}
}

func runLocate(c *cli.Context) error {
	if err := needArguments(c, 1, 1); err != nil {
		return err
	}
	client, err := connectAsker(c)
	if err != nil {
		return err
	}
	search := fleet.Search{Target: c.Args().First(), EVI: c.String("evi"), From: fromPE(c)}
	location, err := client.Locate(c.Context, search)
	if err != nil {
		return err
	}
	return output(c, location, location.OK, (*render.Printer).Location)
}
