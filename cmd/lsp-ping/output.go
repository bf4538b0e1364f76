package main

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/cli/render"
)

const outputFlags = "Output"

func jsonFlag() cli.Flag {
	return switchFlag(outputFlags, "print one JSON object, the same as the API's", "json")
}

func switchFlag(category, usage, name string, aliases ...string) cli.Flag {
	return &cli.BoolFlag{Name: name, Aliases: aliases, Category: category, Usage: usage, DisableDefaultText: true}
}

// output prints a result as JSON or with text, and returns what ok means for
// the exit status.
func output[T any](c *cli.Context, result T, ok bool, text func(*render.Printer, T)) error {
	p := newPrinter(c)
	if c.Bool("json") {
		p.JSON(result)
	} else {
		text(p, result)
	}
	return finish(p, ok)
}

func finish(p *render.Printer, ok bool) error {
	switch {
	case p.Err() != nil:
		return fmt.Errorf("writing the output: %w", p.Err())
	case !ok:
		return networkFault
	}
	return nil
}
