package main

import (
	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

func explainCommand() *cli.Command {
	const category = "What to ask"
	return &cli.Command{
		Name: "explain", Category: inspectCommands, Usage: "say why a target may be unreachable, without sending a probe",
		ArgsUsage: "ADDRESS|PREFIX|MAC",
		Description: describe("Ranks unreachability reports, UPAs, faults of BGP and of this PE's kernel, and recent withdrawals.\n"+
			"Exit status 1 means that a cause was found.",
			"explain 203.0.113.12", "explain 02:00:00:00:aa:02 --evi 10"),
		Flags: append(agentFlags(), jsonFlag(),
			peFlag(category), eviFlag(category),
			&cli.StringFlag{Name: "rd", Category: category, Usage: "the target's route distinguisher `RD`"},
		),
		Action: runExplain,
	}
}

func runExplain(c *cli.Context) error {
	if err := needArguments(c, 1, 1); err != nil {
		return err
	}
	given := probe.Spec{Kind: probe.Host} // These flags read as they do for a probe.
	if err := readOptions(c, &given); err != nil {
		return err
	}
	request := explain.Request{Target: c.Args().First(), PE: given.PE, EVI: string(given.EVI), MorePEs: given.MorePEs}
	for _, evi := range given.MoreEVIs {
		request.MoreEVIs = append(request.MoreEVIs, string(evi))
	}
	if given.RD != nil {
		request.RD = *given.RD
	}
	if fromAll(c) {
		return runOnAll(c, api.Explain(request), render.Rows(render.ExplanationRow))
	}
	client, err := connect(c)
	if err != nil {
		return err
	}
	explanation, err := client.Explain(c.Context, request)
	if err != nil {
		return err
	}
	return output(c, explanation, explanation.OK, (*render.Printer).Explanation)
}
