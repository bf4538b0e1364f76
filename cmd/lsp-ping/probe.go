package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent"
	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/internal/probe/option"
)

// probeFlags returns the flags of ping and trace, with the options that offer accepts.
func probeFlags(offer func(option.Option) bool, further ...cli.Flag) []cli.Flag {
	var flags []cli.Flag
	for _, o := range option.All() {
		switch {
		case !offer(o):
		case o.IsSwitch():
			flags = append(flags, switchFlag(string(o.Group), o.Usage, o.Name, o.Aliases...))
		case o.Repeats():
			flags = append(flags, &cli.StringSliceFlag{Name: o.Name, Aliases: o.Aliases, Category: string(o.Group), Usage: o.Usage})
		default:
			flags = append(flags, &cli.StringFlag{Name: o.Name, Aliases: o.Aliases, Category: string(o.Group), Usage: o.Usage})
		}
	}
	return slices.Concat(flags, further, agentFlags(), []cli.Flag{
		noAgentFlag(),
		jsonFlag(),
		&cli.StringFlag{Name: "pcap", Category: outputFlags, Usage: "save what is sent and received in `FILE`", TakesFile: true},
	})
}

func noAgentFlag() cli.Flag {
	return switchFlag(agentCategory, "probe from this process, without an agent or its BGP view", "no-agent")
}

func readSpec(c *cli.Context, kind, target string) (probe.Spec, error) {
	spec, err := option.New(kind, target)
	if err != nil {
		return spec, usageError(c, "%v", err)
	}
	if err := readOptions(c, &spec); err != nil {
		return spec, err
	}
	return spec, spec.Validate()
}

func readOptions(c *cli.Context, spec *probe.Spec) error {
	for _, o := range option.All() {
		if !c.IsSet(o.Name) {
			continue
		}
		values := c.StringSlice(o.Name)
		if values == nil {
			values = []string{c.String(o.Name)}
		}
		for _, value := range values {
			if err := o.Set(spec, value); err != nil {
				return usageError(c, "--%v", err)
			}
		}
	}
	return nil
}

func title(spec probe.Spec) string { return strings.TrimSpace(string(spec.Kind) + " " + spec.Target) }

// A sender sends echo requests.
type sender interface {
	api.Prober
	api.Looker
}

// chooseSender returns the agent, or this process if there is none.
func chooseSender(c *cli.Context) (sender, error) {
	if c.Bool("no-agent") {
		if c.IsSet("agent") {
			return nil, usageError(c, "--agent and --no-agent exclude each other")
		}
		return agent.Alone{}, nil
	}
	client, err := connect(c)
	switch {
	case c.IsSet("from"): // No other process can stand in for a member.
		return client, err
	case errors.Is(err, api.ErrElsewhere):
		warn(err.Error() + "; probing without it")
		return agent.Alone{}, nil
	case errors.Is(err, api.ErrNoAgent):
		return agent.Alone{}, nil
	case err != nil:
		return nil, err
	}
	return agent.Fallback{Client: client, Notify: warn}, nil
}
