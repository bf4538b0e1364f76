package message

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// attributeRule is what RFC 7606 section 7 says about one attribute.
type attributeRule struct {
	name         string
	flags        uint8
	malformed    Action
	internalOnly bool
}

var attributeRules = [256]attributeRule{
	attrOrigin:              {"ORIGIN", FlagTransitive, WithdrawRoutes, false},
	attrASPath:              {"AS_PATH", FlagTransitive, WithdrawRoutes, false},
	attrNextHop:             {"NEXT_HOP", FlagTransitive, WithdrawRoutes, false},
	attrMED:                 {"MULTI_EXIT_DISC", FlagOptional, WithdrawRoutes, false},
	attrLocalPref:           {"LOCAL_PREF", FlagTransitive, WithdrawRoutes, true},
	attrAtomicAggregate:     {"ATOMIC_AGGREGATE", FlagTransitive, DiscardAttribute, false},
	attrAggregator:          {"AGGREGATOR", optionalTransitive, DiscardAttribute, false},
	attrCommunities:         {"COMMUNITIES", optionalTransitive, WithdrawRoutes, false},
	attrOriginatorID:        {"ORIGINATOR_ID", FlagOptional, WithdrawRoutes, true},
	attrClusterList:         {"CLUSTER_LIST", FlagOptional, WithdrawRoutes, true},
	attrMPReach:             {"MP_REACH_NLRI", FlagOptional, WithdrawRoutes, false},
	attrMPUnreach:           {"MP_UNREACH_NLRI", FlagOptional, WithdrawRoutes, false},
	attrExtendedCommunities: {"EXTENDED_COMMUNITIES", optionalTransitive, WithdrawRoutes, false},
	attrAS4Path:             {"AS4_PATH", optionalTransitive, DiscardAttribute, false},
	attrAS4Aggregator:       {"AS4_AGGREGATOR", optionalTransitive, DiscardAttribute, false},
	attrPMSI:                {"PMSI_TUNNEL", optionalTransitive, WithdrawRoutes, false},
	attrLargeCommunities:    {"LARGE_COMMUNITY", optionalTransitive, WithdrawRoutes, false},
}

func attributeName(code uint8) string {
	if name := attributeRules[code].name; name != "" {
		return name
	}
	return fmt.Sprintf("attribute %d", code)
}

// maxFaults bounds Update.Faults; further faults still take effect.
const maxFaults = 8

type updateParser struct {
	*Update
	opts          Options
	seen          [256]bool
	hasPlainNLRI  bool
	nextHop       netip.Addr
	as4Path       ASPath
	as4Aggregator *Aggregator
}

func parseUpdate(b []byte, opts Options) (Message, error) {
	withdrawn, b, ok := cutField(b)
	attributes, announced, ok2 := cutField(b)
	if !ok || !ok2 {
		return nil, fault(CodeUpdate, UpdateMalformedAttributes, "its lengths exceed the message")
	}
	p := updateParser{Update: &Update{}, opts: opts, hasPlainNLRI: len(announced) > 0}
	var err error
	if p.Unreach, err = p.plainRun(withdrawn); err != nil {
		return nil, err
	}
	if p.Reach, err = p.plainRun(announced); err != nil {
		return nil, err
	}
	if err := p.parseAttributes(attributes); err != nil {
		return nil, err
	}
	if err := p.finish(len(attributes) > 0); err != nil {
		return nil, err
	}
	return p.Update, nil
}

func cutField(b []byte) (field, rest []byte, ok bool) {
	if len(b) < 2 || len(b) < 2+int(be.Uint16(b)) {
		return nil, nil, false
	}
	end := 2 + int(be.Uint16(b))
	return b[2:end], b[end:], true
}

func (p *updateParser) run(family Family, data []byte) NLRI {
	return NLRI{Family: family, AddPath: slices.Contains(p.opts.AddPath, family), Data: nilIfEmpty(data)}
}

// plainRun checks the IPv4 routes in a field of the message (RFC 7606 section 5.3).
func (p *updateParser) plainRun(data []byte) ([]NLRI, error) {
	if len(data) == 0 {
		return nil, nil
	}
	run := p.run(IPv4Unicast, data)
	for _, err := range run.Prefixes() {
		if err != nil {
			return nil, err
		}
	}
	return []NLRI{run}, nil
}

func (p *updateParser) note(action Action, code uint8, reason string) {
	first := action == WithdrawRoutes && !p.TreatAsWithdraw
	if len(p.Faults) < maxFaults || first {
		p.Faults = append(p.Faults, Fault{action, code, reason})
	}
	p.TreatAsWithdraw = p.TreatAsWithdraw || first
}

func (p *updateParser) parseAttributes(b []byte) error {
	for len(b) > 0 {
		flags, lengthSize := b[0], 1
		if flags&flagExtendedLength != 0 {
			lengthSize = 2
		}
		code, value, rest, ok := cutTLV(b[1:], lengthSize)
		if !ok {
			if code == attrMPReach || code == attrMPUnreach {
				return fault(CodeUpdate, UpdateMalformedAttributes, "%s is cut short", attributeName(code))
			}
			p.note(WithdrawRoutes, code, "overruns the attribute list") // RFC 7606 section 4
			return nil
		}
		if err := p.parseAttribute(RawAttribute{flags & (optionalTransitive | FlagPartial), code, value}); err != nil {
			return err.with(b[:len(b)-len(rest)])
		}
		b = rest
	}
	return nil
}

// parseAttribute applies RFC 7606 section 3.
func (p *updateParser) parseAttribute(a RawAttribute) *Notification {
	rule, repeated := &attributeRules[a.Code], p.seen[a.Code]
	p.seen[a.Code] = true
	switch {
	case a.Code == attrMPReach || a.Code == attrMPUnreach:
		return p.parseMultiprotocol(a, repeated)
	case repeated:
		p.note(DiscardAttribute, a.Code, "is repeated")
	case rule.name == "" && a.Flags&FlagOptional == 0:
		return fault(CodeUpdate, UpdateUnknownWellKnown, "code %d", a.Code)
	case rule.name == "":
		a.Value = slices.Clone(a.Value)
		p.Attributes.Unknown = append(p.Attributes.Unknown, a)
	case a.Code == attrNextHop && !p.hasPlainNLRI: // ignored: RFC 4760 section 3
	case rule.internalOnly && p.opts.External:
		p.note(DiscardAttribute, a.Code, "came from an external peer")
	case a.Flags&optionalTransitive != rule.flags:
		p.note(rule.malformed, a.Code, "has the wrong flags")
	case !p.parseValue(a.Code, a.Value):
		p.note(rule.malformed, a.Code, "is malformed")
	}
	return nil
}

func (p *updateParser) parseMultiprotocol(a RawAttribute, repeated bool) *Notification {
	name, b := attributeName(a.Code), a.Value
	if repeated {
		return fault(CodeUpdate, UpdateMalformedAttributes, "%s is repeated", name)
	}
	if a.Flags&optionalTransitive != FlagOptional {
		return fault(CodeUpdate, UpdateOptionalAttribute, "%s has the wrong flags", name)
	}
	if a.Code == attrMPUnreach && len(b) >= 3 {
		p.Unreach = append(p.Unreach, p.run(familyAt(b), b[3:]))
		return nil
	}
	if len(b) < 5 || len(b) < 5+int(b[3]) {
		return fault(CodeUpdate, UpdateOptionalAttribute, "%s is too short", name)
	}
	hopEnd := 4 + int(b[3])
	run := p.run(familyAt(b), b[hopEnd+1:])
	if !run.parseNextHop(b[4:hopEnd]) {
		return fault(CodeUpdate, UpdateOptionalAttribute, "a next hop of %d octets for %v", b[3], run.Family)
	}
	p.Reach = append(p.Reach, run)
	return nil
}

func addr4(b []byte) netip.Addr { return netip.AddrFrom4([4]byte(b)) }

func (p *updateParser) parseValue(code uint8, b []byte) (ok bool) {
	a := &p.Attributes
	switch code {
	case attrOrigin:
		if ok = len(b) == 1 && Origin(b[0]) <= OriginIncomplete; ok {
			a.Origin = Origin(b[0])
		}
	case attrASPath:
		a.ASPath, ok = parseASPath(b, p.opts.TwoOctetAS)
	case attrAS4Path:
		p.as4Path, ok = parseASPath(b, false)
	case attrAggregator:
		a.Aggregator, ok = parseAggregator(b, p.opts.TwoOctetAS)
	case attrAS4Aggregator:
		p.as4Aggregator, ok = parseAggregator(b, false)
	case attrAtomicAggregate:
		ok = len(b) == 0
		a.AtomicAggregate = ok
	case attrPMSI:
		if ok = len(b) >= 5; ok {
			a.PMSI = &PMSI{b[0], b[1], evpn.LabelField(uint24(b[2:])), slices.Clone(nilIfEmpty(b[5:]))}
		}
	case attrNextHop, attrMED, attrLocalPref, attrOriginatorID:
		if ok = len(b) == 4; ok {
			p.setWord(code, b)
		}
	default:
		ok = a.parseListValue(code, b)
	}
	return ok
}

func (p *updateParser) setWord(code uint8, b []byte) {
	switch a := &p.Attributes; code {
	case attrNextHop:
		p.nextHop = addr4(b)
	case attrMED:
		a.MED, a.HasMED = be.Uint32(b), true
	case attrLocalPref:
		a.LocalPref, a.HasLocalPref = be.Uint32(b), true
	case attrOriginatorID:
		a.OriginatorID = addr4(b)
	}
}

func (a *Attributes) parseListValue(code uint8, b []byte) bool {
	switch code {
	case attrCommunities:
		a.Communities = parseList(b, 4, func(b []byte) Community { return Community(be.Uint32(b)) })
		return a.Communities != nil
	case attrClusterList:
		a.ClusterList = parseList(b, 4, addr4)
		return a.ClusterList != nil
	case attrExtendedCommunities:
		a.ExtendedCommunities = parseList(b, 8, func(b []byte) ExtendedCommunity { return ExtendedCommunity(b) })
		return a.ExtendedCommunities != nil
	default:
		a.LargeCommunities = parseList(b, 12, func(b []byte) LargeCommunity {
			return LargeCommunity{be.Uint32(b), be.Uint32(b[4:]), be.Uint32(b[8:])}
		})
		return a.LargeCommunities != nil
	}
}

func parseAggregator(b []byte, twoOctets bool) (*Aggregator, bool) {
	size := asnSize(twoOctets)
	if len(b) != size+4 || asnFrom(b[:size]) == 0 {
		return nil, false
	}
	return &Aggregator{asnFrom(b[:size]), addr4(b[size:])}, true
}

func (p *updateParser) finish(hasAttributes bool) error {
	if len(p.Reach) == 0 {
		if p.TreatAsWithdraw {
			// RFC 7606 section 5.2: the routes to withdraw may be hidden in the damage.
			cause := p.Faults[slices.IndexFunc(p.Faults, func(f Fault) bool { return f.Action == WithdrawRoutes })]
			return fault(CodeUpdate, UpdateMalformedAttributes, "%s %s", attributeName(cause.Attribute), cause.Reason)
		}
		if hasAttributes && len(p.Unreach) == 0 {
			p.note(DiscardAttribute, attrMPReach, "is missing, and so are routes") // keeps it apart from End-of-RIB
		}
		return nil
	}
	p.require(attrOrigin)
	p.require(attrASPath)
	if p.hasPlainNLRI {
		p.require(attrNextHop)
		p.Reach[0].NextHop = p.nextHop
	}
	if p.opts.TwoOctetAS {
		p.restoreFourOctetNumbers()
	}
	return nil
}

func (p *updateParser) require(code uint8) {
	if !p.seen[code] {
		p.note(WithdrawRoutes, code, "is missing")
	}
}

// restoreFourOctetNumbers applies RFC 6793 section 4.2.3.
func (p *updateParser) restoreFourOctetNumbers() {
	a := &p.Attributes
	if a.Aggregator != nil && p.as4Aggregator != nil {
		if a.Aggregator.ASN != asTrans {
			return
		}
		a.Aggregator = p.as4Aggregator
	}
	a.ASPath = a.ASPath.merge(p.as4Path)
}
