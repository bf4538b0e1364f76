package main

import (
	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/internal/probe/option"
)

func traceCommand() *cli.Command {
	return &cli.Command{
		Name: "trace", Aliases: []string{"traceroute"}, Category: inspectCommands,
		Usage: "follow a probe hop by hop", ArgsUsage: "KIND TARGET",
		Description: describe(`KIND and TARGET are those of a ping. Over MPLS each hop gives its labels, MTU and return code.
Over VXLAN the trace shows the underlay hops of the probe's own flow, then the PE's verdict.`,
			"trace ldp 192.0.2.2/32", "trace vpn 203.0.113.144/28 --multipath", "trace host 203.0.113.12"),
		Flags:  probeFlags(func(o option.Option) bool { return !o.PingOnly }),
		Action: runTrace,
	}
}

func runTrace(c *cli.Context) error {
	if err := needArguments(c, 1, 2); err != nil {
		return err
	}
	spec, err := readSpec(c, c.Args().Get(0), c.Args().Get(1))
	if err != nil {
		return err
	}
	if fromAll(c) {
		return runOnAll(c, api.Trace(spec), render.Rows(render.TraceRow))
	}
	prober, err := chooseSender(c)
	if err != nil {
		return err
	}
	p := newPrinter(c)
	return present(c, p, spec, prober.Trace, p.Trace(title(spec), spec.Multipath), func(t probe.Trace) bool { return t.OK })
}
