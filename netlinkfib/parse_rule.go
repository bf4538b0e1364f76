package netlinkfib

import (
	"net/netip"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// parseRule decodes a policy rule. Package netlink drops its action, l3mdev,
// and the selectors that it does not know.
func parseRule(body value) Rule {
	header := nl.DeserializeRtMsg(body) // a struct fib_rule_hdr has the same layout
	rule := Rule{
		Action: RuleAction(header.Type), TOS: header.Tos, Invert: header.Flags&unix.FIB_RULE_INVERT != 0,
		SuppressPrefixLength: -1,
	}
	for kind, v := range body.from(unix.SizeofRtMsg).attributes {
		switch kind {
		case nl.FRA_PRIORITY:
			rule.Priority = v.uint32()
		case nl.FRA_TABLE:
			rule.Table = v.uint32()
		case nl.FRA_GOTO:
			rule.Goto = v.uint32()
		case nl.FRA_L3MDEV:
			rule.L3MDev = v.bool()
		case nl.FRA_SRC:
			rule.From = netip.PrefixFrom(v.addr(), int(header.Src_len)).Masked()
		case nl.FRA_DST:
			rule.To = netip.PrefixFrom(v.addr(), int(header.Dst_len)).Masked()
		case nl.FRA_IIFNAME:
			rule.In = v.string()
			rule.IgnoresVRFs = runningRelease().rulesIgnoreVRFs()
		case nl.FRA_OIFNAME:
			rule.Out = v.string()
			rule.IgnoresVRFs = runningRelease().rulesIgnoreVRFs()
		case nl.FRA_FWMARK:
			rule.Mark = v.uint32()
		case nl.FRA_FWMASK:
			rule.MarkMask = v.uint32()
		case nl.FRA_IP_PROTO:
			rule.Protocol = v.uint8()
		case nl.FRA_SPORT_RANGE:
			rule.SourcePorts = PortRange{v.uint16(), v.from(2).uint16()}
		case nl.FRA_DPORT_RANGE:
			rule.DestinationPorts = PortRange{v.uint16(), v.from(2).uint16()}
		case ruleSourcePortMask, ruleDestinationPortMask: // a single port has all ones
			rule.Opaque = rule.Opaque || v.uint16() != 0xffff
		case nl.FRA_SUPPRESS_PREFIXLEN:
			rule.SuppressPrefixLength = v.int()
		case nl.FRA_PROTOCOL, nl.FRA_FLOW, nl.FRA_PAD: // who made it, and a realm: no selectors
		default:
			rule.Opaque = true
		}
	}
	return rule
}
