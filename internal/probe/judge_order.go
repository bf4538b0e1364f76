package probe

import (
	"cmp"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// causes are the findings of a failure, by where they come from.
type causes struct {
	// remote is what other routers say, local what this PE's own state says, and path what became of the requests.
	remote, local, path []finding.Finding
	// transport are doubts about the labels, which fail nothing by themselves.
	transport   []finding.Finding
	explanation explain.Explanation
}

func (c *causes) isEmpty() bool { return len(c.remote)+len(c.local)+len(c.path) == 0 }

// rank orders findings: what can cause another comes before it.
type rank int

const (
	rankNoTransport   rank = iota // the labels lead nowhere, whatever else is right
	rankWrongPE                   // the route leads to another PE, whose word then means nothing
	rankRemoteSetting             // a device or setting is wrong, and routes and entries go with it
	rankLocalSetting
	rankBGPCause // why a route is not imported or installed
	rankRemote
	rankReport      // a router has said why the target or its PE is gone
	rankUnreachable // the PE is gone, and its routes go with it
	rankNoRoute
	rankLocalEntry
	rankPath
	rankDoubt
	rankHistory
)

type rankedFinding struct {
	finding.Finding
	rank rank
}

// ordered returns the findings with the cause first, and marks what follows from it.
func (c *causes) ordered() []finding.Finding {
	ranked := slices.Concat(c.rankRemote(), c.rankOwn(), c.rankExplanation())
	slices.SortStableFunc(ranked, func(a, b rankedFinding) int { return cmp.Compare(a.rank, b.rank) })
	var findings []finding.Finding
	for _, f := range ranked {
		// That the view here has no route is no news if the PE itself has none.
		if f.Code != finding.NotInRIB || f.Where != finding.BGP || !finding.Has(c.remote, finding.NotInRIB) {
			findings = appendNew(findings, f.Finding)
		}
	}
	for i := 1; i < len(findings); i++ {
		findings[i].Follows = followsFrom(findings[i], ranked[0])
	}
	return findings
}

// rankRemote keeps a responder's own order, except that a setting goes before the route or VNI that is gone with it.
func (c *causes) rankRemote() (ranked []rankedFinding) {
	for _, f := range c.remote {
		rank := rankRemote
		switch isAbsence := f.Code == finding.NotInRIB || f.Code == finding.UnknownLabel; {
		case hasSetting(c.remote) && !isAbsence:
			rank = rankRemoteSetting
		case c.remote[0].Code == finding.NotInRIB:
			rank = rankNoRoute
		}
		ranked = append(ranked, rankedFinding{f, rank})
	}
	return ranked
}

func hasSetting(findings []finding.Finding) bool {
	return slices.ContainsFunc(findings, func(f finding.Finding) bool { return f.Code.IsSetting() })
}

func (c *causes) rankOwn() (ranked []rankedFinding) {
	for _, f := range c.local {
		ranked = append(ranked, rankedFinding{f, rankOf(f, rankLocalEntry)})
	}
	for _, f := range c.path {
		ranked = append(ranked, rankedFinding{f, rankOf(f, rankPath)})
	}
	doubt := rankNoTransport
	if slices.ContainsFunc(ranked, func(f rankedFinding) bool { return f.rank == rankUnreachable }) {
		doubt = rankDoubt
	}
	for _, f := range c.transport {
		ranked = append(ranked, rankedFinding{f, doubt})
	}
	return ranked
}

func rankOf(f finding.Finding, otherwise rank) rank {
	switch {
	case f.Code.IsSetting():
		return rankLocalSetting
	case isReport(f.Code):
		return rankReport
	case f.Code == finding.NoReply, f.Code == finding.NoUnderlayRoute:
		return rankUnreachable
	case f.Code == finding.NotInRIB:
		return rankNoRoute
	}
	return otherwise
}

func isReport(code finding.Code) bool {
	return code == finding.UPA || code == finding.UPANextHop || code == finding.ReportedUnreachable
}

// rankExplanation takes a report that the explainer puts behind other findings for an old one.
func (c *causes) rankExplanation() (ranked []rankedFinding) {
	rank := rankReport
	for _, f := range c.explanation.Findings {
		switch {
		case f.Code == finding.NextHopRewritten:
			ranked = append(ranked, rankedFinding{f, rankWrongPE})
		case f.Code.IsSetting():
			ranked = append(ranked, rankedFinding{f, rankBGPCause})
		default:
			if !isReport(f.Code) {
				rank = rankHistory
			}
			ranked = append(ranked, rankedFinding{f, rank})
		}
	}
	return ranked
}

// followsFrom reports whether a finding is to be expected, given the first.
func followsFrom(effect finding.Finding, cause rankedFinding) bool {
	if cause.rank == rankWrongPE && effect.Where == finding.Remote {
		return true
	}
	switch effect.Code {
	case finding.TunnelDropped:
		return cause.Code == finding.UDPPortMismatch || cause.Code == finding.RPFilter
	case finding.NoReply, finding.PathBroken, finding.PacketLoss:
		return cause.rank == rankNoTransport || cause.rank == rankReport || stopsRequests(cause.Code)
	case finding.NotInRIB, finding.RecentlyWithdrawn:
		return cause.rank <= rankNoRoute || cause.Code == finding.BGPDown
	case finding.ReportedUnreachable:
		return cause.rank == rankRemoteSetting
	case finding.NeighborMissing:
		return cause.rank == rankRemoteSetting && effect.Node == cause.Node
	case finding.NotInFIB, finding.NoFloodEntry, finding.NoSegmentNextHop, finding.UnknownLabel:
		isBesideSetting := cause.rank == rankRemoteSetting && effect.Node == cause.Node
		return isBesideSetting || takesRoutesAway(cause)
	default:
		return false
	}
}

func takesRoutesAway(cause rankedFinding) bool {
	isOfWholeEVI := cause.Code == finding.EVIDown || cause.Code == finding.EVIMissing
	return isOfWholeEVI || slices.Contains([]rank{rankNoTransport, rankWrongPE, rankBGPCause, rankReport, rankUnreachable}, cause.rank)
}

func stopsRequests(code finding.Code) bool {
	return slices.Contains([]finding.Code{
		finding.TunnelDropped, finding.UDPPortMismatch, finding.RPFilter, finding.MTUTooSmall, finding.NoUnderlayRoute,
		finding.MPLSInputOff, finding.PathBroken, finding.PolicyRule, finding.Blackhole,
		finding.NextHopRewritten, finding.NextHopUnresolved,
	}, code)
}
