package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/internal/probe/option"
)

const defaultWatchInterval = 2 * time.Second

func checkCommand() *cli.Command {
	const category = "What to ask"
	text := func(category, usage, name string, aliases ...string) cli.Flag {
		return &cli.StringFlag{Name: name, Aliases: aliases, Category: category, Usage: usage}
	}
	file := func(category, usage, name string) cli.Flag {
		return &cli.StringFlag{Name: name, Category: category, Usage: usage, TakesFile: true}
	}
	return &cli.Command{
		Name: "check", ArgsUsage: " ", Category: inspectCommands, Usage: "probe every PE and EVI that this PE shares",
		Description: describe(`Prints a matrix of PEs and EVIs, then the failures by cause. What vanishes from BGP keeps failing for
fabric.remember (an hour). With several --agent flags the matrix is from PE to PE, and shows one-way faults.`,
			"check", "check --deep --html report.html", "check --watch", "check --targets critical.txt --junit check.xml",
			"check --agent https://192.0.2.1:9503 --agent https://192.0.2.2:9503 --token-file token"),
		Flags: append(agentFlags(),
			switchFlag(category, "also probe a few hosts and prefixes of each cell", "deep"),
			file(category, "in place of the matrix, probe the lines of `FILE`, such as: host 203.0.113.12", "targets"),
			peFlag(category), eviFlag(category),
			text(category, "`WAY` to travel: auto; udp, which checks state but not the path; vxlan or mpls, for those EVIs alone", "via"),
			text(category, "`PLANE` that the PEs check: both, control or data (default: both)", "scope"),
			text(category, "pad each request's IP packet to `BYTES`, to test the MTU", "size", "s"),
			text(category, fmt.Sprintf("`TIME` to wait for each reply (default: %s)", health.DefaultTimeout), "timeout", "W"),
			jsonFlag(),
			file(outputFlags, "also write a self-contained page to `FILE`", "html"),
			file(outputFlags, "also write JUnit XML to `FILE`", "junit"),
			switchFlag(outputFlags, "repeat until Ctrl-C: a live table on a terminal, each change in a pipe", "watch"),
			text(outputFlags, fmt.Sprintf("`TIME` between the runs of --watch (default: %s)", defaultWatchInterval), "every"),
		),
		Action: runCheck,
	}
}

func peFlag(category string) cli.Flag {
	return &cli.StringSliceFlag{Name: "pe", Category: category, Usage: "only the PE at `ADDRESS`; may be repeated"}
}

func eviFlag(category string) cli.Flag {
	return &cli.StringSliceFlag{
		Name: "evi", Aliases: []string{"vni"}, Category: category,
		Usage: "only this `EVI`: a VNI, label, identifier, name or device; may be repeated",
	}
}

func runCheck(c *cli.Context) error {
	if err := needArguments(c, 0, 0); err != nil {
		return err
	}
	request, err := readRequest(c)
	if err != nil {
		return err
	}
	every, err := durationFlag(c, "every", defaultWatchInterval)
	if err != nil {
		return err
	}
	if c.IsSet("every") && !c.Bool("watch") {
		return usageError(c, "--every needs --watch")
	}
	clients, err := connectAll(c)
	if err != nil {
		return err
	}
	p := render.NewPrinter(c.App.Writer)
	if c.Bool("watch") {
		return watchCheck(c, p, clients, request, every.Std())
	}
	progress := render.NewPrinter(os.Stderr)
	mesh, err := api.CheckAll(c.Context, clients, request, progress.CheckProgress)
	progress.CheckProgress(health.Progress{})
	if err != nil {
		return err
	}
	printCheck(c, p, mesh)
	if err := saveCheck(c, mesh); err != nil {
		return err
	}
	return finish(p, mesh.OK)
}

func readRequest(c *cli.Context) (request health.Request, _ error) {
	given := probe.Spec{Kind: probe.EVI} // These flags read as they do for a probe.
	if err := readOptions(c, &given); err != nil {
		return request, err
	}
	request = health.Request{
		Selection: health.SelectionOf(given), Deep: c.Bool("deep"),
		Via: given.Via, Scope: given.Scope, Timeout: given.Timeout, Size: given.Size,
	}
	if c.IsSet("targets") {
		targets, err := option.LoadTargets(c.String("targets"))
		if err != nil {
			return request, err
		}
		request.Targets = targets
	}
	if err := request.Validate(); err != nil {
		return request, usageError(c, "%v", err)
	}
	return request, nil
}

// watchCheck outlives an agent that restarts, and ends with the status of the last whole run.
func watchCheck(c *cli.Context, p *render.Printer, clients []*api.Client, request health.Request, every time.Duration) error {
	var last health.Mesh
	for first := true; p.Err() == nil; first = false {
		mesh, err := api.CheckAll(c.Context, clients, request, nil)
		if c.Err() != nil {
			break
		}
		if err != nil && first {
			return err
		}
		if c.Bool("json") {
			printCheck(c, p, mesh)
		} else if first || p.Terminal() || !slices.Equal(mesh.Verdicts(), last.Verdicts()) {
			p.Frame(time.Now(), every)
			printCheck(c, p, mesh)
		}
		if err := saveCheck(c, mesh); err != nil {
			return err
		}
		last = mesh
		select {
		case <-time.After(every):
		case <-c.Done():
			return finish(p, last.OK)
		}
	}
	return finish(p, last.OK)
}

func printCheck(c *cli.Context, p *render.Printer, mesh health.Mesh) {
	switch alone := len(mesh.Sources) == 1; {
	case alone && c.Bool("json"):
		p.JSON(mesh.Sources[0].Report)
	case alone:
		p.Check(mesh.Sources[0].Report)
	case c.Bool("json"):
		p.JSON(mesh)
	default:
		p.Mesh(mesh)
	}
}

func saveCheck(c *cli.Context, mesh health.Mesh) error {
	return errors.Join(render.SaveCheck(c.String("html"), render.HTML, mesh), render.SaveCheck(c.String("junit"), render.JUnit, mesh))
}
