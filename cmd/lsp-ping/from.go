package main

import (
	"errors"
	"net/netip"
	"os"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
)

func fromFlag() cli.Flag {
	return &cli.StringFlag{
		Name: "from", Category: agentCategory,
		Usage: "run on another member of the fleet, or on every one: `PE|all`",
	}
}

func fromAll(c *cli.Context) bool {
	return strings.EqualFold(strings.TrimSpace(c.String("from")), "all")
}

// fromPE returns the one member that --from names, or the zero Addr.
func fromPE(c *cli.Context) netip.Addr {
	pe, _ := netip.ParseAddr(strings.TrimSpace(c.String("from"))) // checkFrom has refused what is no address.
	return pe.Unmap()
}

// checkFrom refuses a --from that cannot be carried out.
func checkFrom(c *cli.Context) error {
	switch {
	case !c.IsSet("from"):
	case !fromAll(c) && !fromPE(c).IsValid():
		return usageError(c, "--from takes the address of a PE or all, not %.60q", c.String("from"))
	case len(namedAgents(c)) > 1:
		return usageError(c, "--from takes one --agent, which asks the others")
	case c.Bool("no-agent"):
		return usageError(c, "--from and --no-agent exclude each other")
	case fromAll(c) && c.IsSet("pcap"):
		return usageError(c, "--pcap needs one PE after --from")
	}
	return nil
}

// newPrinter returns the printer of a command's result, for which "this PE" is the one that ran it.
func newPrinter(c *cli.Context) *render.Printer {
	return render.NewPrinter(c.App.Writer).At(fromPE(c))
}

// runOnAll puts a question to every member, and prints the merged answers.
func runOnAll[R any](c *cli.Context, question api.Question[R], text func(*render.Printer, fleet.Merged[R])) error {
	merged, err := askFleet(c, func(client *api.Client, progress func(fleet.Progress)) (fleet.Merged[R], error) {
		return api.AskAll(c.Context, client, question, progress)
	})
	if err != nil {
		return err
	}
	return output(c, merged, merged.OK, text)
}

// askFleet makes a call for which the agent asks every member, and shows its progress on a terminal.
func askFleet[R any](c *cli.Context, call func(*api.Client, func(fleet.Progress)) (R, error)) (result R, _ error) {
	client, err := connectAsker(c)
	if err != nil {
		return result, err
	}
	progress := render.NewPrinter(os.Stderr)
	defer progress.FleetProgress(fleet.Progress{})
	return call(client, progress.FleetProgress)
}

// withFrom checks --from before an action. It also turns a member's silence
// into a finding, since that is a fault of the network and not of the command.
func withFrom(action cli.ActionFunc) cli.ActionFunc {
	return func(c *cli.Context) error {
		if err := checkFrom(c); err != nil {
			return err
		}
		err := action(c)
		refusal, refused := errors.AsType[*api.Error](err)
		if !refused || refusal.Code != api.NoAnswer {
			return err
		}
		return output(c, fleet.Unanswered(refusal.Findings), false, (*render.Printer).FleetVerdict)
	}
}
