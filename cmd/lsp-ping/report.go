package main

import (
	"context"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/report"
)

const reportCategory = "What to report"

func reportCommand() *cli.Command {
	const add, withdraw = "report add 203.0.113.0/24 --reason link-down", "report clear 203.0.113.0/24"
	return &cli.Command{
		Name: "report", Category: runCommands, Usage: "tell BGP peers that a prefix is unreachable",
		Description: describe("The agent must have unreachability.originate: true. No report changes a route of this PE.", add, withdraw),
		Subcommands: []*cli.Command{{
			Name: "add", Usage: "originate a report or UPA, which survives a restart", ArgsUsage: "PREFIX",
			Description: describe("", add, "report add 203.0.113.64/28 --evi 100 --reason policy", "report add 192.0.2.7 --upa"),
			Flags: append(reportFlags(), &cli.StringFlag{
				Name: "reason", Category: reportCategory, Usage: "`REASON` by name, short form or number (default: unspecified)",
			}),
			Action: func(c *cli.Context) error { return runReport(c, (*api.Client).AddReport, (*render.Printer).Reported) },
		}, {
			Name: "clear", Usage: "withdraw a report or UPA", ArgsUsage: "PREFIX",
			Description: describe("", withdraw, "report clear 192.0.2.7 --upa"),
			Flags:       reportFlags(),
			Action:      func(c *cli.Context) error { return runReport(c, (*api.Client).ClearReport, (*render.Printer).Cleared) },
		}},
	}
}

func reportFlags() []cli.Flag {
	return append(connectionFlags(), jsonFlag(),
		&cli.StringFlag{Name: "evi", Aliases: []string{"vni"}, Category: reportCategory, Usage: "the prefix is a tenant's, in `EVI`: a VNI, label, identifier, name or device"},
		switchFlag(reportCategory, "an unreachable prefix announcement, which needs a covering aggregate", "upa"),
	)
}

func runReport(c *cli.Context, change func(*api.Client, context.Context, report.Request) (report.Receipt, error),
	text func(*render.Printer, report.Receipt),
) error {
	if err := needArguments(c, 1, 1); err != nil {
		return err
	}
	client, err := connect(c)
	if err != nil {
		return err
	}
	receipt, err := change(client, c.Context, report.Request{Prefix: c.Args().First(), Reason: c.String("reason"), EVI: c.String("evi"), UPA: c.Bool("upa")})
	if err != nil {
		return err
	}
	return output(c, receipt, true, text)
}
