package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent"
	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/flow"
	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
)

func flowCommand() *cli.Command {
	const category = "What to ask"
	text := func(usage, name string, aliases ...string) cli.Flag {
		return &cli.StringFlag{Name: name, Aliases: aliases, Category: category, Usage: usage}
	}
	return &cli.Command{
		Name: "flow", ArgsUsage: "SOURCE[:PORT] DESTINATION[:PORT]", Category: inspectCommands,
		Usage: "follow a tenant's packet and its answer through both PEs' kernels",
		Description: describe(`Names the firewall rule, filter, queue or table that drops it. No tenant gets the packets.
Where no tracer runs, the way is predicted from the kernel's tables.`,
			"flow 203.0.113.11 203.0.113.82:5432", "flow 203.0.113.11 203.0.113.82 --size 1500",
			"flow 2001:db8:a::11 [2001:db8:a:1::82]:53 --proto udp --live"),
		Flags: slices.Concat(agentFlags(), []cli.Flag{
			text("`PROTOCOL`: icmp, tcp or udp (default: tcp if a port is named, and else icmp)", "proto"),
			text("make IP packets of `BYTES`, which may not be fragmented", "size", "s"),
			text("the source's `EVI`: a VNI, identifier, name or device", "evi", "vni"),
			text(fmt.Sprintf("try `N` source ports, at most %d, for ECMP", flow.MaxFlows), "flows"),
			switchFlag(category, "send nothing, and follow the tenant's own packets", "live"),
			text(fmt.Sprintf("`TIME` that --live waits (default: %s)", flow.DefaultDeadline), "deadline", "timeout", "W"),
			jsonFlag(),
			&cli.StringFlag{Name: "html", Category: outputFlags, Usage: "also write a self-contained page to `FILE`", TakesFile: true},
		}),
		Action: runFlow,
	}
}

func runFlow(c *cli.Context) error {
	if err := needArguments(c, 2, 2); err != nil {
		return err
	}
	request, err := readFlow(c)
	if err != nil {
		return err
	}
	if fromAll(c) && c.IsSet("html") {
		return usageError(c, "--html needs one PE after --from")
	}
	if fromAll(c) {
		return runOnAll(c, api.Flow(request), render.Sections((*render.Printer).Flow))
	}
	result, err := traceFlow(c, request)
	if err != nil {
		return cmp.Or(c.Err(), err)
	}
	printed := output(c, result, result.OK, (*render.Printer).Flow)
	return cmp.Or(render.Save(c.String("html"), render.FlowHTML, result), printed)
}

func readFlow(c *cli.Context) (flow.Request, error) {
	request := flow.Request{
		Source: c.Args().Get(0), Destination: c.Args().Get(1),
		Protocol: packet.Protocol(c.String("proto")), EVI: c.String("evi"), Live: c.Bool("live"),
	}
	var err error
	request.Deadline, err = durationFlag(c, "deadline", 0)
	if err != nil {
		return request, err
	}
	for name, field := range map[string]*int{"size": &request.Size, "flows": &request.Flows} {
		if !c.IsSet(name) {
			continue
		}
		*field, err = strconv.Atoi(c.String(name))
		if err != nil || *field <= 0 {
			return request, usageError(c, "--%s: %.40q is not a number above 0", name, c.String(name))
		}
	}
	if err := request.Check(); err != nil {
		return request, usageError(c, "%v", err)
	}
	return request, nil
}

func traceFlow(c *cli.Context, request flow.Request) (flow.Result, error) {
	client, err := connect(c)
	outOfReach := errors.Is(err, api.ErrNoAgent) || errors.Is(err, fs.ErrPermission)
	if outOfReach && !c.IsSet("from") && len(namedAgents(c)) == 0 {
		warn(err.Error() + "; following the flow through this PE alone")
		return agent.Alone{}.Flow(c.Context, request)
	}
	if err != nil {
		return flow.Result{}, err
	}
	return client.Flow(c.Context, request)
}
