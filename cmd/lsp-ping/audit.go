package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/internal/input"
)

func auditCommand() *cli.Command {
	return &cli.Command{
		Name: "audit", ArgsUsage: " ", Category: inspectCommands, Usage: "list where the BGP view and the kernel disagree, without sending a probe",
		Description: describe("Compares every route with the kernel, and every kernel entry of a routing daemon with the routes.\n"+
			"With --from all it also compares the PEs: identities, twins, the settings of each VNI, and duplicate hosts.",
			"audit", "audit --settle 10s --json", "audit --from all"),
		Flags: append(agentFlags(), jsonFlag(), &cli.StringFlag{
			Name: "settle", Category: "What to ask",
			Usage: fmt.Sprintf("a disagreement counts once it has lasted for `TIME` (default: %s)", health.DefaultSettle),
		}),
		Action: runAudit,
	}
}

func runAudit(c *cli.Context) error {
	if err := needArguments(c, 0, 0); err != nil {
		return err
	}
	settle, err := durationFlag(c, "settle", health.DefaultSettle)
	if err != nil {
		return err
	}
	request := health.AuditRequest{Settle: settle}
	if fromAll(c) {
		return auditOnAll(c, request)
	}
	client, err := connect(c)
	if err != nil {
		return err
	}
	audit, err := client.Audit(c.Context, request)
	if c.Err() != nil {
		return errAuditStopped
	}
	if err != nil {
		return err
	}
	return output(c, audit, audit.OK, (*render.Printer).Audit)
}

var errAuditStopped = errors.New("the audit was stopped")

func auditOnAll(c *cli.Context, request health.AuditRequest) error {
	audit, err := askFleet(c, func(client *api.Client, progress func(fleet.Progress)) (fleet.Audit, error) {
		return client.AuditFleet(c.Context, request, progress)
	})
	if c.Err() != nil {
		return errAuditStopped
	}
	if err != nil {
		return err
	}
	return output(c, audit, audit.OK, (*render.Printer).FleetAudit)
}

// durationFlag reads a time above zero.
func durationFlag(c *cli.Context, name string, unset time.Duration) (input.Duration, error) {
	if !c.IsSet(name) {
		return input.Duration(unset), nil
	}
	d, err := input.ParseDuration(c.String(name))
	if err == nil && d <= 0 {
		err = errors.New("the time must be above 0")
	}
	if err != nil {
		return 0, usageError(c, "--%s: %v", name, err)
	}
	return d, nil
}
