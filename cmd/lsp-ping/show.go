package main

import (
	"iter"
	"net/url"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/agent/show"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
)

func showCommand() *cli.Command {
	return &cli.Command{
		Name: "show", Category: inspectCommands, Usage: "list what the agent knows of BGP and the kernel",
		Description: describe("", "show peers", "show routes 203.0.113.12", "show fib --evi 10"),
		Subcommands: []*cli.Command{
			tableCommand(show.PeerTable, render.Peers, "list the BGP sessions", "show peers"),
			tableCommand(show.RouteTable, render.Routes, "list the routes of the BGP view",
				"show routes 203.0.113.12", "show routes --evi 10 --pe 192.0.2.2", "show routes --kind mac-ip --own"),
			tableCommand(show.FIBTable, render.FIB, "list the kernel's forwarding entries",
				"show fib 02:00:00:00:aa:02", "show fib --kind flood --evi 10"),
			tableCommand(show.EVITable, render.EVIs, "list the VNIs and VRFs, and the PEs that share them", "show evis"),
			tableCommand(show.UnreachableTable, render.Unreachable, "list the prefixes reported unreachable, and by whom",
				"show unreachable", "show unreachable 203.0.113.0/24"),
			tableCommand(show.UPATable, render.UPA, "list the unreachable prefix announcements, and why any is rejected", "show upa"),
		},
	}
}

func tableCommand[R any](table show.Table, listing render.Listing[R], usage string, examples ...string) *cli.Command {
	command := &cli.Command{
		Name: table.Name, Usage: usage, ArgsUsage: " ", Description: describe("", examples...),
		Flags: slices.Concat(filterFlags(table), agentFlags(), []cli.Flag{
			jsonFlag(), switchFlag(outputFlags, "list every row, however many", "all"),
			&cli.StringFlag{Name: "limit", Category: outputFlags, Usage: "list at most `N` rows (default: 1000)"},
			&cli.StringFlag{Name: "after", Category: outputFlags, Usage: "list the page that follows `NEXT`, from the JSON of the one before"},
		}),
		Action: func(c *cli.Context) error { return runShow(c, table, listing) },
	}
	if slices.Contains(table.Filters, "match") {
		command.ArgsUsage = "[ADDRESS|PREFIX|MAC|ESI]"
		command.Description = describe("An address or prefix selects what lies within it, and what covers it.", examples...)
	}
	return command
}

func filterFlags(table show.Table) []cli.Flag {
	const category = "Filter"
	return slices.DeleteFunc([]cli.Flag{
		&cli.StringFlag{Name: "kind", Category: category, Usage: "only rows of a `KIND`: " + strings.Join(table.Kinds, ", ")},
		peFlag(category), eviFlag(category),
		&cli.StringFlag{Name: "rd", Category: category, Usage: "only rows with the route distinguisher `RD`"},
		switchFlag(category, "only this PE's own rows", "own"),
	}, func(f cli.Flag) bool { return !slices.Contains(table.Filters, f.Names()[0]) })
}

func runShow[R any](c *cli.Context, table show.Table, listing render.Listing[R]) error {
	query := url.Values{}
	for _, name := range append([]string{"limit", "after"}, table.Filters...) {
		if values := c.StringSlice(name); len(values) > 0 {
			query[name] = values
		} else if c.IsSet(name) {
			query.Set(name, c.String(name))
		}
	}
	if slices.Contains(table.Filters, "match") && c.NArg() > 0 {
		query.Set("match", c.Args().First())
	}
	if err := needArguments(c, 0, len(query["match"])); err != nil {
		return err
	}
	if _, err := table.ParseFilter(query); err != nil {
		return usageError(c, "%v", err)
	}
	if fromAll(c) {
		return showOnAll(c, table, query, listing)
	}
	client, err := connect(c)
	if err != nil {
		return err
	}
	if c.Bool("all") {
		return printPages(c, api.EachPage[R](c.Context, client, table, query), listing)
	}
	page, err := api.Page[R](c.Context, client, table, query)
	if err != nil {
		return err
	}
	return output(c, page, true, listing.Page)
}

func printPages[R any](c *cli.Context, pages iter.Seq2[show.Page[R], error], listing render.Listing[R]) error {
	p := newPrinter(c)
	write := listing.Pages
	if c.Bool("json") {
		write = render.JSONPages[R]
	}
	if err := write(p, pages); err != nil {
		return err
	}
	return finish(p, true)
}

// showOnAll gets the first page of every member at once and, for --all, the others in turn.
func showOnAll[R any](c *cli.Context, table show.Table, query url.Values, listing render.Listing[R]) error {
	merged, err := askFleet(c, func(client *api.Client, progress func(fleet.Progress)) (fleet.Merged[show.Page[R]], error) {
		merged, err := api.AskAll(c.Context, client, api.Table[R](table, query), progress)
		for _, member := range merged.Members {
			if err == nil && c.Bool("all") && member.Result != nil && member.Result.Next != "" {
				*member.Result, err = api.AllPages[R](c.Context, client.From(member.PE), table, query)
			}
		}
		return merged, err
	})
	if err != nil {
		return err
	}
	return output(c, merged, merged.OK, render.Sections(listing.Page))
}
