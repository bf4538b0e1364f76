package main

import (
	"io"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/cli/manual"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

func generateCommand() *cli.Command {
	return &cli.Command{
		Name: "generate", Hidden: true, Usage: "print the man page or a shell's completion", ArgsUsage: "man|bash|zsh",
		Description: describe("", "generate man | man -l -", "generate bash > ~/.local/share/bash-completion/completions/lsp-ping"),
		Flags:       []cli.Flag{&cli.Int64Flag{Name: "date", EnvVars: []string{"SOURCE_DATE_EPOCH"}, Usage: "date the man page `SECONDS` after 1970"}},
		Action:      runGenerate,
	}
}

func runGenerate(c *cli.Context) error {
	if err := needArguments(c, 1, 1); err != nil {
		return err
	}
	var kinds []string
	for _, kind := range probe.Kinds() {
		kinds = append(kinds, string(kind))
	}
	date := time.Now()
	if c.IsSet("date") {
		date = time.Unix(c.Int64("date"), 0)
	}
	var text string
	switch what := c.Args().First(); what {
	case "man":
		text = manual.Man(c.App, date.UTC())
	case "bash":
		text = manual.Bash(c.App, kinds)
	case "zsh":
		text = manual.Zsh(c.App, kinds)
	default:
		return usageError(c, "%.40q is none of man, bash and zsh", what)
	}
	_, err := io.WriteString(c.App.Writer, text)
	return err
}
