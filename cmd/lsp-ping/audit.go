package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/input"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/health"
)

func auditCommand() *cli.Command {
	return &cli.Command{
		Name: "audit", ArgsUsage: " ", Category: inspectCommands, Usage: "list where the BGP view and the kernel disagree, without sending a probe",
		Description: describe("Compares every route with the kernel, and every kernel entry of a routing daemon with the routes.",
			"audit", "audit --settle 10s --json"),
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
	client, err := connect(c)
	if err != nil {
		return err
	}
	audit, err := client.Audit(c.Context, health.AuditRequest{Settle: settle})
	if c.Err() != nil {
		return errors.New("the audit was stopped")
	}
	if err != nil {
		return err
	}
	return output(c, audit, audit.OK, (*render.Printer).Audit)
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
