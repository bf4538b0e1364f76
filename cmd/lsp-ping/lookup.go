package main

import (
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/lookup"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

func lookupCommand() *cli.Command {
	const category = "What to ask"
	text := func(usage, name string, aliases ...string) cli.Flag {
		return &cli.StringFlag{Name: name, Aliases: aliases, Category: category, Usage: usage}
	}
	return &cli.Command{
		Name: "lookup", ArgsUsage: "ADDRESS|PREFIX|MAC|evis", Category: inspectCommands,
		Usage: "list another PE's routes for a target, or its EVIs",
		Description: describe(`Asks by echo alone, so it needs no access to that PE. Lists own and learned routes, and marks
those that its kernel uses. An address also has the prefixes that cover it. Exit status 1 means no or not all rows.`,
			"lookup 203.0.113.12 --pe 192.0.2.2", "lookup 203.0.113.64/28 --pe 192.0.2.2 --scope data",
			"lookup evis --pe 192.0.2.2"),
		Flags: slices.Concat([]cli.Flag{
			&cli.StringSliceFlag{Name: "pe", Category: category, Usage: "ask the PE at `ADDRESS`"},
			text("`PLANE` to list: control for BGP alone, data for the kernel alone (default: both)", "scope"),
			text("list only this `EVI`: a VNI, label, identifier, name or device", "evi", "vni"),
			text("source `ADDRESS`, to which replies come", "source"),
			text("`TIME` to wait for each page (default: "+lookup.DefaultTimeout.String()+")", "timeout", "W"),
		}, agentFlags(), []cli.Flag{noAgentFlag(), jsonFlag()}),
		Action: runLookup,
	}
}

func runLookup(c *cli.Context) error {
	request, err := readLookup(c)
	if err != nil {
		return err
	}
	if fromAll(c) {
		return runOnAll(c, api.Lookup(request), render.Sections((*render.Printer).Lookup))
	}
	sender, err := chooseSender(c)
	if err != nil {
		return err
	}
	result, err := sender.Lookup(c.Context, request)
	if err != nil {
		return err
	}
	return output(c, result, result.OK, (*render.Printer).Lookup)
}

func readLookup(c *cli.Context) (lookup.Request, error) {
	if err := needArguments(c, 1, 1); err != nil {
		return lookup.Request{}, err
	}
	if len(c.StringSlice("pe")) != 1 {
		return lookup.Request{}, usageError(c, "lookup needs one --pe, the PE to ask")
	}
	given := probe.Spec{Kind: probe.Host} // These flags read as they do for a probe.
	if err := readOptions(c, &given); err != nil {
		return lookup.Request{}, err
	}
	request := lookup.Request{
		Target: c.Args().First(), PE: given.PE, Scope: given.Scope, EVI: string(given.EVI),
		Source: given.Source, Timeout: given.Timeout,
	}
	if err := request.Validate(); err != nil {
		return request, usageError(c, "%v", err)
	}
	return request, nil
}
