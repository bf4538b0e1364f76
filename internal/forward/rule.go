package forward

import (
	"cmp"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A flow is what the policy rules see of a packet.
type flow struct {
	source, destination         netip.Prefix
	sourcePort, destinationPort uint16
	// in is the device that received it, the loopback for a packet of this PE, or nil if that is not known.
	in *netlinkfib.Link
	// home is the table of its VRF, and vrf the device of that, or nil in the default VRF.
	home uint32
	vrf  *netlinkfib.Link
	// forwarded tells that it has come through IP input.
	forwarded bool
	// leaked tells that a route of another VRF has led it here.
	leaked bool
}

func (w *Walker) flowIn(table uint32, in *netlinkfib.Link) flow {
	return flow{
		source: w.Source, destination: w.Destination, sourcePort: w.SourcePort, destinationPort: w.DestinationPort,
		in: in, home: table, vrf: w.kernel.VRF(table),
	}
}

// reversed returns the flow of the answers, as they come in by a device.
func (f *flow) reversed(in *netlinkfib.Link) flow {
	return flow{
		source: f.destination, destination: f.source, sourcePort: f.destinationPort, destinationPort: f.sourcePort,
		in: in, home: f.home, vrf: f.vrf,
	}
}

// subject returns the addresses that a finding names: the destination, else the source, else all of the family.
func (w *Walker) subject() netip.Prefix {
	all := netip.IPv4Unspecified()
	if w.Family == IPv6 {
		all = netip.IPv6Unspecified()
	}
	return cmp.Or(w.Destination, w.Source, netip.PrefixFrom(all, 0))
}

type verdict uint8

const (
	unrouted verdict = iota
	routed
	discarded
	// undetermined means that a table is reached, but the destination is not known.
	undetermined
)

// A lookup is the result of the rules for one flow.
type lookup struct {
	verdict verdict
	rule    *netlinkfib.Rule
	table   uint32
	route   netlinkfib.Route
	// triedHome tells that a rule led to the table of the flow's VRF.
	triedHome bool
}

// lookUp follows fib_rules_lookup. A rule that may or may not apply is passed over,
// unless nothing else routes the packet. With record, such rules become steps.
func (w *Walker) lookUp(f *flow, record bool) lookup {
	found := lookup{table: f.home}
	var fallback lookup
	var skipTo uint32
	rules := w.kernel.Rules(w.Family == IPv6)
	for i := range rules {
		rule := &rules[i]
		match := w.matches(rule, f)
		switch {
		case rule.Priority < skipTo || match == no || rule.Action == netlinkfib.RuleNop:
		case match == perhaps:
			w.passOver(rule, f, record, &fallback)
		case rule.Action == netlinkfib.RuleGoto:
			skipTo = gotoTarget(rules, rule)
		case w.apply(rule, f, &found):
			if found.verdict == unrouted && fallback.verdict == routed {
				return fallback
			}
			if record && (found.verdict == discarded || found.table != f.home && found.table != netlinkfib.TableLocal) {
				w.step(Step{Stage: StageRule, Number: rule.Priority})
			}
			return found
		}
	}
	if fallback.verdict == routed {
		return fallback
	}
	return lookup{table: f.home, triedHome: found.triedHome}
}

// gotoTarget returns 0 for a jump to a priority that no rule has, which the kernel ignores.
func gotoTarget(rules []netlinkfib.Rule, jump *netlinkfib.Rule) uint32 {
	for i := range rules {
		if rules[i].Priority == jump.Goto {
			return jump.Goto
		}
	}
	return 0
}

func (w *Walker) passOver(rule *netlinkfib.Rule, f *flow, record bool, fallback *lookup) {
	var found lookup
	if rule.Action == netlinkfib.RuleLookup && !w.apply(rule, f, &found) {
		return // its table has nothing for the packet anyway
	}
	if found.verdict == routed && fallback.verdict != routed {
		*fallback = found
		fallback.triedHome = true
	}
	if record && w.step(Step{Stage: StageRule, Number: rule.Priority}) {
		w.undecided(finding.RuleUndecided(int(rule.Priority), w.subject()))
	}
}

// apply carries out a rule that matches, and reports whether that ends the lookup.
func (w *Walker) apply(rule *netlinkfib.Rule, f *flow, found *lookup) bool {
	found.rule = rule
	if rule.Action != netlinkfib.RuleLookup {
		found.verdict = discarded
		return true
	}
	table := rule.Table
	if rule.L3MDev {
		table = f.home
	}
	found.triedHome = found.triedHome || table == f.home
	if !f.destination.IsValid() {
		// Such a packet is taken to be for another host.
		found.verdict = undetermined
		return table == f.home
	}
	route, ok := w.covering(table, f.destination)
	switch {
	case !ok || route.Type == netlinkfib.RouteThrow:
		return false
	case route.Type == netlinkfib.RouteUnreachable && route.Prefix.Bits() == 0:
		// The default route that closes a VRF's table says no more than that there is no other.
		found.table = table
		return true
	case (route.Type == netlinkfib.RouteUnicast || isLocal(route.Type)) && route.Prefix.Bits() <= rule.SuppressPrefixLength:
		return false
	}
	found.verdict = routed
	found.table = table
	found.route = route
	return true
}

// covering returns the route that the addresses of a prefix take, where no longer one takes them.
func (w *Walker) covering(table uint32, prefix netip.Prefix) (netlinkfib.Route, bool) {
	route, ok := w.kernel.LongestMatch(table, prefix.Addr())
	if !ok || route.Prefix.Bits() <= prefix.Bits() {
		return route, ok
	}
	for bits := prefix.Bits(); bits >= 0; bits-- {
		route, ok = w.kernel.Route(table, netip.PrefixFrom(prefix.Addr(), bits))
		if ok && !allDead(&route) {
			return route, true
		}
	}
	return netlinkfib.Route{}, false
}

func allDead(route *netlinkfib.Route) bool {
	for i := range route.NextHops {
		if !route.NextHops[i].Dead {
			return false
		}
	}
	return len(route.NextHops) > 0
}

// leadsHome reports whether any rule names the table of the flow's VRF.
func (w *Walker) leadsHome(f *flow) bool {
	rules := w.kernel.Rules(w.Family == IPv6)
	for i := range rules {
		if rules[i].Action == netlinkfib.RuleLookup && (rules[i].Table == f.home || rules[i].L3MDev && f.vrf != nil) {
			return true
		}
	}
	return false
}
