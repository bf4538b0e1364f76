package main

import (
	"errors"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/cli/demo"
)

func demoCommand() *cli.Command {
	return &cli.Command{
		Name: "demo", Category: runCommands, Usage: "build a small fabric in private namespaces, break it, and show each diagnosis",
		ArgsUsage:   " ",
		Description: describe("Needs root or unprivileged user namespaces, and leaves nothing behind.", "demo"),
		Action:      runDemo,
	}
}

func runDemo(c *cli.Context) error {
	if err := needArguments(c, 0, 0); err != nil {
		return err
	}
	err := demo.Run(c.Context, c.App.Writer)
	if nested, ok := errors.AsType[*demo.ExitError](err); ok {
		return exitStatus(nested.Status)
	}
	if errors.Is(err, demo.ErrUnexpected) {
		warn(err.Error())
		return networkFault
	}
	return err
}
