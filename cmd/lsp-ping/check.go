package main

import (
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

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
fabric.remember (an hour). With --from all, or several --agent flags, the matrix is from PE to PE, and
shows one-way faults.`,
			"check", "check --deep --html report.html", "check --watch", "check --targets critical.txt --junit check.xml",
			"check --from all --save before.json", "check --from all --compare before.json"),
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
			file(outputFlags, "also record the PEs, EVIs, hosts, prefixes, underlay paths and verdicts in `FILE`", "save"),
			file(outputFlags, "also list what has gone, come, moved or begun to fail since --save wrote `FILE`", "compare"),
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
	run, err := newCheckRun(c, request)
	if err != nil {
		return err
	}
	if c.Bool("watch") {
		return run.watch(every.Std())
	}
	return run.once()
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
