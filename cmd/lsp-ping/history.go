package main

import (
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/history"
	"github.com/lsp-ping/lsp-ping/internal/input"
)

func historyCommand() *cli.Command {
	const category = "Filter"
	return &cli.Command{
		Name: "history", ArgsUsage: "[ADDRESS|PREFIX|MAC]", Category: inspectCommands, Usage: "list what has changed, and when",
		Description: describe("Routes withdrawn and back, MAC moves, ports, EVIs, sessions, reports, UPAs and scheduled checks.",
			"history --since 10m", "history 203.0.113.12 --from all", "history --since 02:55 --until 03:05 --from all"),
		Flags: append(agentFlags(), jsonFlag(),
			&cli.StringFlag{Name: "since", Category: category, Usage: "only from `TIME` on: 10m (ago), 03:00, or a date and time"},
			&cli.StringFlag{Name: "until", Category: category, Usage: "only up to `TIME`"},
			&cli.IntFlag{
				Name: "limit", Category: outputFlags, DefaultText: fmt.Sprint(history.DefaultLimit),
				Usage: "list the latest `N` events",
			},
		),
		Action: runHistory,
	}
}

func runHistory(c *cli.Context) error {
	if err := needArguments(c, 0, 1); err != nil {
		return err
	}
	request, err := readHistoryRequest(c, time.Now())
	if err != nil {
		return usageError(c, "%v", err)
	}
	events, err := fetchHistory(c, request)
	if err != nil {
		return err
	}
	return output(c, events, events.OK, (*render.Printer).History)
}

func fetchHistory(c *cli.Context, request fleet.HistoryRequest) (fleet.History, error) {
	if fromAll(c) {
		return askFleet(c, func(client *api.Client, progress func(fleet.Progress)) (fleet.History, error) {
			return client.FleetHistory(c.Context, request, progress)
		})
	}
	client, err := connect(c)
	if err != nil {
		return fleet.History{}, err
	}
	return client.History(c.Context, request)
}

func readHistoryRequest(c *cli.Context, now time.Time) (request fleet.HistoryRequest, err error) {
	request = fleet.HistoryRequest{Target: c.Args().First(), Limit: c.Int("limit")}
	latest := now
	if c.IsSet("since") {
		request.Since, err = input.ParseTime(c.String("since"), now, now)
		if err != nil {
			return request, fmt.Errorf("--since: %w", err)
		}
		latest = request.Since.AddDate(0, 0, 1) // A time of day is then the first after it.
	}
	if c.IsSet("until") {
		request.Until, err = input.ParseTime(c.String("until"), now, latest)
		if err != nil {
			return request, fmt.Errorf("--until: %w", err)
		}
	}
	return request, request.Validate()
}
