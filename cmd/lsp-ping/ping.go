package main

import (
	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/internal/probe/option"
)

type pingHelp struct {
	target, usage, text string
	examples            []string
}

var pingHelps = map[probe.Kind]pingHelp{
	probe.MAC: {"MAC", "ping the PE that has a MAC (EVPN type 2)",
		"The PE checks that it advertises the MAC, and has it on a local port that forwards.",
		[]string{"mac 02:00:00:00:aa:02", "mac 0200.0000.aa02 --pe 192.0.2.2 --evi 10 --scope data"}},
	probe.Host: {"ADDRESS", "ping the PE that has a host (EVPN type 2 with an address)",
		"The BGP view finds the PE, RD, MAC and VNI. The PE checks its route, its neighbour entry and the host's port.",
		[]string{"host 203.0.113.12", "host 203.0.113.12 --flows 16 -c 10", "host 2001:db8::12 --sweep 1200:1600"}},
	probe.Prefix: {"PREFIX", "ping the PE that has a tenant's prefix (EVPN type 5)",
		"The PE checks its route, and that the VRF can deliver. A bare address asks for the longest match.",
		[]string{"prefix 203.0.113.64/28", "prefix 203.0.113.70 --evi 100"}},
	probe.IMET: {"PE|EVI", "ping the flood path to a PE (EVPN type 3)",
		"Checks the inclusive multicast route and the flood entry. With --esi it tests split horizon.",
		[]string{"imet 192.0.2.2 --evi 10", "imet 10"}},
	probe.Segment: {"ESI", "ping the PEs of an Ethernet segment (EVPN type 1)",
		"Checks the Ethernet A-D routes that aliasing and VPWS rely on.",
		[]string{"segment 03:02:00:00:00:e5:01:00:00:01 --evi 10"}},
	probe.EVI: {"VNI|NAME", "ask whether a PE has an EVI, and whether it is up",
		"Works for a VRF or bridge with no address and no route, and tells absent from down.",
		[]string{"evi 10", "evi 999 --pe 192.0.2.2", "evi 10 --pe 192.0.2.2 --via udp", "evi --label 500 --pe 192.0.2.2"}},
	probe.VPN: {"PREFIX", "ping a BGP/MPLS VPN prefix, IPv4 or IPv6",
		"The PE checks its route, and that the label leads to the prefix's VRF.",
		[]string{"vpn 203.0.113.144/28", "vpn 2001:db8:2::/64 --rd 192.0.2.2:200"}},
	probe.BGP: {"PREFIX", "ping a BGP labeled unicast LSP",
		"The request takes the labels and next hop that the kernel would use.",
		[]string{"bgp 192.0.2.2/32"}},
	probe.LDP: {"PREFIX", "ping an LDP LSP",
		"The request takes the labels and next hop that the kernel would use.",
		[]string{"ldp 192.0.2.2/32", "ldp 192.0.2.2 -c 100 -i 10ms --compact", "ldp 192.0.2.2 --label 16 --nexthop 198.51.100.2"}},
	probe.SR: {"PREFIX|ADDRESS", "ping a segment-routing prefix or adjacency",
		"With --adjacency the target is the address at the far end of the link.",
		[]string{"sr 192.0.2.2/32 --protocol isis", "sr 198.51.100.6 --adjacency 198.51.100.5 --label 15000 --nexthop 198.51.100.2"}},
	probe.Generic: {"PREFIX", "ping an LSP, whatever protocol signalled it",
		"The egress accepts any label binding for the prefix.",
		[]string{"generic 192.0.2.2/32"}},
	probe.RSVP: {"ENDPOINT", "ping an RSVP-TE tunnel",
		"What is not given of the tunnel's identity is a wildcard.",
		[]string{"rsvp 192.0.2.2 --tunnel-id 7"}},
	probe.Nil: {"[EGRESS]", "ping a label stack without naming an FEC",
		"With an address, the last router checks that it is that egress (RFC 9655).",
		[]string{"nil 192.0.2.2 --label 16002 --nexthop 198.51.100.2"}},
}

func pingCommands() []*cli.Command {
	var commands []*cli.Command
	for _, kind := range probe.Kinds() {
		help, category := pingHelps[kind], mplsCommands
		if kind.IsEVPN() {
			category = evpnCommands
		}
		commands = append(commands, &cli.Command{
			Name: string(kind), Category: category, Usage: help.usage, ArgsUsage: help.target,
			Description: describe(help.text, help.examples...),
			Flags: probeFlags(func(o option.Option) bool { return o.AppliesTo(kind) && o.Group != option.Trace },
				switchFlag(outputFlags, "print a mark for each request, as !!!.!", "compact"),
				switchFlag(outputFlags, "print no line for each request", "quiet", "q")),
			Action: runPing,
		})
	}
	return commands
}

func runPing(c *cli.Context) error {
	least := 1
	if probe.Kind(c.Command.Name) == probe.Nil || c.IsSet("label") || c.IsSet("evi") {
		least = 0 // The prober knows whether the flags say enough.
	}
	if err := needArguments(c, least, 1); err != nil {
		return err
	}
	spec, err := readSpec(c, c.Command.Name, c.Args().First())
	if err != nil {
		return err
	}
	if fromAll(c) {
		return runOnAll(c, api.Ping(spec), render.Rows(render.PingRow))
	}
	prober, err := chooseSender(c)
	if err != nil {
		return err
	}
	p := newPrinter(c)
	text := p.Ping(title(spec), detail(c))
	text.ShowReplySize = spec.CopyPad
	return present(c, p, spec, prober.Ping, text, func(r probe.Result) bool { return r.OK })
}

func detail(c *cli.Context) render.Detail {
	switch {
	case c.Bool("quiet"):
		return render.SummaryOnly
	case c.Bool("compact"):
		return render.MarkPerReply
	}
	return render.LinePerReply
}
