package option

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

type (
	spec  = probe.Spec
	kinds = []probe.Kind
)

// All lists the options in the order in which help shows them.
func All() []Option {
	return slices.Concat(
		in(Target, pathOptions), in(Target, fecOptions), in(Pace, paceOptions),
		in(Packet, packetOptions), in(Trace, traceOptions))
}

func in(group Group, options []Option) []Option {
	options = slices.Clone(options)
	for i := range options {
		options[i].Group = group
	}
	return options
}

var (
	routeKinds = kinds{probe.MAC, probe.Host, probe.Prefix, probe.IMET, probe.Segment}
	rsvpOnly   = kinds{probe.RSVP}
	srOnly     = kinds{probe.SR}
)

var pathOptions = []Option{
	{Name: "pe",
		Usage: "probe the PE at `ADDRESS`; repeat it for several (default: each that the BGP view finds)",
		set:   addPE, reset: func(s *spec) { s.PE, s.MorePEs = netip.Addr{}, nil }},
	{Name: "via",
		Usage: "`WAY` to travel: auto, vxlan, geneve, gpe, mpls, or udp, which checks only state (default: auto)",
		set:   func(s *spec, v string) error { return text(&s.Via, v) }},
	{Name: "scope", Usage: "`PLANE` that the PE checks: both, control or data (default: both)",
		set: func(s *spec, v string) error { return text(&s.Scope, v) }},
	{Name: "evi", Aliases: []string{"vni"},
		Usage: "confine the probe to an `EVI`: a VNI, identifier, name or device; repeat it for several",
		set:   addEVI, reset: func(s *spec) { s.EVI, s.MoreEVIs = "", nil }},
	{Name: "label",
		Usage: "send with these `LABELS`, top first, as 100,200 (default: the kernel's)",
		set:   addLabels, reset: func(s *spec) { s.Labels = nil }},
	{Name: "nexthop", Aliases: []string{"next-hop"}, Usage: "send labelled requests to the neighbour at `ADDRESS`",
		set: func(s *spec, v string) error { return address(&s.NextHop, v) }},
}

var fecOptions = []Option{
	{Name: "rd", Usage: "route distinguisher `RD`", kinds: append(kinds{probe.VPN}, routeKinds...),
		set: func(s *spec, v string) error { return optional(&s.RD, v, text[evpn.RD]) }},
	{Name: "esi", Usage: "Ethernet segment `ESI`; with imet, test split horizon",
		kinds: kinds{probe.MAC, probe.Host, probe.Prefix, probe.IMET},
		set:   func(s *spec, v string) error { return optional(&s.ESI, v, text[evpn.ESI]) }},
	{Name: "tag", Usage: "Ethernet tag `NUMBER`", kinds: routeKinds,
		set: func(s *spec, v string) error { return optional(&s.Tag, v, number[uint32]) }},
	{Name: "mac", Usage: "the `MAC` that the host must have", kinds: kinds{probe.Host},
		set: func(s *spec, v string) error { return optional(&s.MAC, v, text[evpn.MAC]) }},
	{Name: "gateway", Usage: "gateway `ADDRESS` of the type 5 route", kinds: kinds{probe.Prefix},
		set: func(s *spec, v string) error { return address(&s.Gateway, v) }},
	{Name: "tunnel-id", Usage: "RSVP tunnel `ID`", kinds: rsvpOnly,
		set: func(s *spec, v string) error { return optional(&s.TunnelID, v, number[uint16]) }},
	{Name: "extended-tunnel-id", Usage: "RSVP extended tunnel ID, an `ADDRESS` or number", kinds: rsvpOnly,
		set: func(s *spec, v string) error { return tunnelAddress(&s.ExtendedTunnelID, v) }},
	{Name: "sender", Usage: "`ADDRESS` of the RSVP tunnel's head end", kinds: rsvpOnly,
		set: func(s *spec, v string) error { return address(&s.Sender, v) }},
	{Name: "lsp-id", Usage: "RSVP LSP `ID`", kinds: rsvpOnly,
		set: func(s *spec, v string) error { return optional(&s.LSPID, v, number[uint16]) }},
	{Name: "protocol", Usage: "the `IGP` of the segment: any, ospf, ospfv3 or isis", kinds: srOnly,
		set: func(s *spec, v string) error { return text(&s.Protocol, v) }},
	{Name: "adjacency", Usage: "ask for the adjacency from the interface `ADDRESS` to the target", kinds: srOnly,
		set: func(s *spec, v string) error { return address(&s.Adjacency, v) }},
	{Name: "over",
		Usage: "put an `FEC` above the target's, as ldp:192.0.2.2/32; repeat it, top first",
		set:   addOuterFECs, reset: func(s *spec) { s.Over = nil }},
}

var paceOptions = []Option{
	{Name: "count", Aliases: []string{"c"},
		Usage: fmt.Sprintf("send `N` requests in each flow (default: %d)", probe.DefaultCount),
		set:   func(s *spec, v string) error { return positive(&s.Count, v) }},
	{Name: "interval", Aliases: []string{"i"}, key: "echo_interval",
		Usage: fmt.Sprintf("`TIME` between requests, as 2, 0.2 or 200ms (default: %s)", probe.DefaultInterval),
		set:   func(s *spec, v string) error { return duration(&s.Interval, v) }},
	{Name: "timeout", Aliases: []string{"W"},
		Usage: fmt.Sprintf("`TIME` to wait for each reply (default: %s)", probe.DefaultTimeout),
		set:   func(s *spec, v string) error { return duration(&s.Timeout, v) }},
	{Name: "flows", Usage: "spread requests over `N` ECMP flows, and show the loss of each", PingOnly: true,
		set: func(s *spec, v string) error { return positive(&s.Flows, v) }},
	{Name: "all-paths", Usage: "also try every uplink to the PE, with enough flows for what lies behind", PingOnly: true,
		set: func(s *spec, v string) error { return boolean(&s.AllPaths, v) }},
}

var packetOptions = []Option{
	{Name: "size", Aliases: []string{"s"}, Usage: "pad the request's IP packet to `BYTES`",
		set: func(s *spec, v string) error { return size(&s.Size, v) }},
	{Name: "sweep", PingOnly: true, interactive: true,
		Usage: "find the path MTU between the sizes `MIN:MAX`; add :STEP to try them in turn",
		set:   func(s *spec, v string) error { return text(&s.Sweep, v) }},
	{Name: "pad", Usage: "fill the padding with `OCTET`",
		set: func(s *spec, v string) error { return number(&s.Pad, v) }},
	{Name: "copy-pad", Usage: "ask for the padding back in the reply",
		set: func(s *spec, v string) error { return boolean(&s.CopyPad, v) }},
	{Name: "tc", Aliases: []string{"exp", "traffic-class"}, Usage: "traffic `CLASS` from 0 to 7",
		set: func(s *spec, v string) error { return number(&s.TrafficClass, v) }},
	{Name: "ttl", Aliases: []string{"t"}, Usage: "`TTL` of the top label or outer header", PingOnly: true,
		set: func(s *spec, v string) error { return positive(&s.TTL, v) }},
	{Name: "source", Usage: "source `ADDRESS`, to which replies come",
		set: func(s *spec, v string) error { return address(&s.Source, v) }},
	{Name: "destination", Usage: "inner destination `ADDRESS`, in 127.0.0.0/8",
		set: func(s *spec, v string) error { return address(&s.Destination, v) }},
	{Name: "reply-mode", Usage: "`MODE` of replies: udp, router-alert or none (default: udp)",
		set: func(s *spec, v string) error { return text(&s.ReplyMode, v) }},
	{Name: "reply-dscp", Usage: "ask for replies with `DSCP` from 0 to 63",
		set: func(s *spec, v string) error {
			s.ReplyDSCP = new(uint8)
			return number(s.ReplyDSCP, v)
		}},
	{Name: "explicit-null", Usage: "add an explicit null label, so that the last hop is labelled too",
		set: func(s *spec, v string) error { return boolean(&s.ExplicitNull, v) }},
	{Name: "router-alert", Usage: "add the IP Router Alert option, for old peers",
		set: func(s *spec, v string) error { return boolean(&s.RouterAlert, v) }},
	{Name: "plain", Usage: "send nothing but RFC 8029 and RFC 9489, for routers that know no more",
		set: func(s *spec, v string) error { return boolean(&s.Plain, v) }},
}

var traceOptions = []Option{
	{Name: "max-hops", Aliases: []string{"m"}, interactive: true,
		Usage: fmt.Sprintf("give up after `N` hops (default: %d)", probe.DefaultMaxHops),
		set:   func(s *spec, v string) error { return positive(&s.MaxHops, v) }},
	{Name: "multipath", Usage: "follow every ECMP branch, and draw them as a tree", interactive: true,
		set: func(s *spec, v string) error { return boolean(&s.Multipath, v) }},
}
