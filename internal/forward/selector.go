package forward

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A match is whether a rule's selectors fit a packet of which not all is known.
type match uint8

const (
	no match = iota
	perhaps
	yes
)

func certainly(fits bool) match {
	if fits {
		return yes
	}
	return no
}

// matches follows fib_rule_match. Marks and TOS are never known: a firewall may set them.
func (w *Walker) matches(rule *netlinkfib.Rule, f *flow) match {
	all := min(
		certainly(!rule.L3MDev || f.vrf != nil),
		matchesPrefix(rule.From, f.source),
		matchesPrefix(rule.To, f.destination),
		w.matchesInput(rule, f),
		matchesOutput(rule, f),
		matchesNumber(uint16(rule.Protocol), uint16(rule.Protocol), uint16(w.Protocol)),
		matchesNumber(rule.SourcePorts.First, rule.SourcePorts.Last, f.sourcePort),
		matchesNumber(rule.DestinationPorts.First, rule.DestinationPorts.Last, f.destinationPort),
	)
	if rule.Mark != 0 || rule.MarkMask != 0 || rule.TOS != 0 || rule.Opaque {
		all = min(all, perhaps)
	}
	if rule.Invert {
		return yes - all
	}
	return all
}

func matchesPrefix(selector, addresses netip.Prefix) match {
	switch {
	case selector.Bits() <= 0:
		return yes
	case !addresses.IsValid():
		return perhaps
	case !selector.Overlaps(addresses):
		return no
	case selector.Bits() > addresses.Bits():
		return perhaps
	}
	return yes
}

func (w *Walker) matchesInput(rule *netlinkfib.Rule, f *flow) match {
	cameIntoVRF := f.vrf != nil && (f.in == nil || f.forwarded)
	switch {
	case rule.In == "":
		return yes
	case cameIntoVRF && w.Family == IPv6:
		// IPv6 has put the VRF in the device's place by then.
		return certainly(f.vrf.Name == rule.In)
	case cameIntoVRF && f.vrf.Name == rule.In && !rule.IgnoresVRFs:
		return yes
	case f.in == nil:
		return perhaps
	}
	return certainly(f.in.Name == rule.In)
}

// matchesOutput fits only what a socket of this PE sends in a VRF.
func matchesOutput(rule *netlinkfib.Rule, f *flow) match {
	isOwn := f.in != nil && !f.forwarded && !f.leaked
	return certainly(rule.Out == "" || isOwn && f.vrf != nil && f.vrf.Name == rule.Out && !rule.IgnoresVRFs)
}

func matchesNumber(first, last, value uint16) match {
	switch {
	case first == 0 && last == 0:
		return yes
	case value == 0:
		return perhaps
	}
	return certainly(first <= value && value <= last)
}
