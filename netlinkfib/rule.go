package netlinkfib

import (
	"net/netip"

	"golang.org/x/sys/unix"
)

// TableDefault is the table that IPv4 consults last.
const TableDefault uint32 = unix.RT_TABLE_DEFAULT

// Rule is a policy routing rule. A selector that has its zero value matches all packets.
type Rule struct {
	Priority uint32
	Action   RuleAction
	Table    uint32 // RuleLookup: the table, unless L3MDev
	Goto     uint32 // RuleGoto: the priority to go on at
	L3MDev   bool   // it matches packets of a VRF, and looks in that VRF's table
	Invert   bool   // it applies to the packets that do not match

	From, To       netip.Prefix
	In, Out        string // names of links
	Mark, MarkMask uint32
	TOS, Protocol  uint8

	SourcePorts, DestinationPorts PortRange

	// IgnoresVRFs is true if In and Out, where they name a VRF, do not stand for its members and sockets.
	IgnoresVRFs bool

	// SuppressPrefixLength rejects a found route of this length or less. It is -1 if none is rejected.
	SuppressPrefixLength int
	// Opaque is true if the rule has a selector that is not listed here.
	Opaque bool
}

// PortRange is the ports from First to Last.
type PortRange struct{ First, Last uint16 }

// RuleAction is what a rule does with the packets that it applies to.
type RuleAction uint8

// The actions, numbered as in the kernel.
const (
	RuleLookup      RuleAction = unix.FR_ACT_TO_TBL
	RuleGoto        RuleAction = unix.FR_ACT_GOTO
	RuleNop         RuleAction = unix.FR_ACT_NOP
	RuleBlackhole   RuleAction = unix.FR_ACT_BLACKHOLE
	RuleUnreachable RuleAction = unix.FR_ACT_UNREACHABLE
	RuleProhibit    RuleAction = unix.FR_ACT_PROHIBIT
)

var ruleActionNames = map[RuleAction]string{
	RuleLookup: "lookup", RuleGoto: "goto", RuleNop: "nop",
	RuleBlackhole: "blackhole", RuleUnreachable: "unreachable", RuleProhibit: "prohibit",
}

// String returns the name that ip-rule(8) uses.
func (a RuleAction) String() string { return nameOrNumber(ruleActionNames, a) }

// Rules returns the policy rules of a family, in the order that the kernel tries them.
func (s *State) Rules(ipv6 bool) []Rule {
	if ipv6 {
		return s.rules.ipv6
	}
	return s.rules.ipv4
}

// ruleTable is filled by one dump. An event only asks for the next.
type ruleTable struct {
	quota
	ipv4, ipv6 []Rule
	outdated   bool
}

func (t *ruleTable) apply(msg message) {
	switch family := msg.body.uint8(); {
	case msg.flags&unix.NLM_F_MULTI == 0:
		t.outdated = true
	case family == unix.AF_INET && t.admits():
		t.ipv4 = append(t.ipv4, parseRule(msg.body))
	case family == unix.AF_INET6 && t.admits():
		t.ipv6 = append(t.ipv6, parseRule(msg.body))
	}
	t.used = len(t.ipv4) + len(t.ipv6)
}

// DefaultRules returns the rules that the kernel starts with. It adds the one
// for VRFs with the first VRF device.
func DefaultRules(ipv6, vrfs bool) []Rule {
	lookup := func(priority, table uint32) Rule {
		return Rule{Priority: priority, Action: RuleLookup, Table: table, L3MDev: table == 0, SuppressPrefixLength: -1}
	}
	rules := []Rule{lookup(0, TableLocal)}
	if vrfs {
		rules = append(rules, lookup(1000, 0))
	}
	rules = append(rules, lookup(32766, TableMain))
	if !ipv6 {
		rules = append(rules, lookup(32767, TableDefault))
	}
	return rules
}
