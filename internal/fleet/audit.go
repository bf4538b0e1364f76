package fleet

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/health"
)

// maxListed bounds the findings of each code that an audit of the fleet lists.
const maxListed = 1000

// An Examination is one member's part in the audit of the fleet.
type Examination struct {
	Audit   health.Audit
	Profile Profile
}

// An Audit is each member's own, and what only their comparison shows.
type Audit struct {
	Merged[health.Audit]
	// Counts has the number of findings of each code, listed or not.
	Counts map[finding.Code]int `json:"counts"`
}

// A profiled is a member with its profile.
type profiled struct {
	pe netip.Addr
	*Profile
}

// MergeAudits puts first what differs between PEs, since a PE's own audit sees only the effects of that.
func MergeAudits(answers Answers[Examination], known finding.Acknowledgements) Audit {
	var members []profiled
	audits := Answers[health.Audit]{Doubts: answers.Doubts}
	for _, answer := range answers.Each {
		own := Answer[health.Audit]{Member: answer.Member, Failure: answer.Failure}
		if answer.Result != nil {
			own.Result = &answer.Result.Audit
			members = append(members, profiled{answer.PE, &answer.Result.Profile})
		}
		audits.Each = append(audits.Each, own)
	}
	audit := Audit{
		Merged: merge(audits, func(a *health.Audit) (bool, []finding.Finding) { return a.OK, a.Findings }),
		Counts: map[finding.Code]int{},
	}
	var all []Finding
	own := audit.Findings
	found := compareProfiles(members)
	known.Apply(found, finding.Subjects{})
	for _, f := range found {
		audit.OK = audit.OK && rank(f) > 0
		all = append(all, Finding{Finding: f})
		own = slices.DeleteFunc(own, func(effect Finding) bool {
			if !effect.followsFrom(f) {
				return false
			}
			effect.Follows = true
			all = append(all, effect)
			return true
		})
	}
	all = append(all, own...)
	slices.SortStableFunc(all, func(a, b Finding) int { return cmp.Compare(rank(a.Finding), rank(b.Finding)) })
	audit.Findings = []Finding{}
	for _, f := range all {
		audit.Counts[f.Code]++
		if audit.Counts[f.Code] <= maxListed {
			audit.Findings = append(audit.Findings, f)
		}
	}
	return audit
}

// followsFrom reports whether a PE's own finding comes of routes that are not imported, between it and the odd one out.
func (f Finding) followsFrom(difference finding.Finding) bool {
	isolates := difference.Code == finding.RouteTargetMismatch || difference.Code == finding.EVIMismatch
	odd := difference.Subjects.PE
	return isolates && rank(difference) == 0 && f.Subjects.VNI == difference.Subjects.VNI &&
		(f.Subjects.PE == odd || slices.Equal(f.From, []netip.Addr{odd}))
}

func compareProfiles(members []profiled) []finding.Finding {
	faults := sharedRouterIDs(members)
	faults = append(faults, sharedVTEPs(members)...)
	faults = append(faults, differentCodePoints(members)...)
	byVNI := holdersByVNI(members)
	for _, vni := range slices.Sorted(maps.Keys(byVNI)) {
		faults = append(faults, differencesInVNI(byVNI[vni])...)
	}
	var hosts []Place
	var moves []Event
	for _, member := range members {
		moves = append(moves, eventsOf(member.pe, member.Moves)...)
		for _, host := range member.Hosts {
			host.PE = member.pe
			hosts = append(hosts, host)
		}
		if member.MoreHosts {
			faults = append(faults, finding.FleetTooManyHosts(member.pe, maxHosts))
		}
	}
	faults = append(faults, duplicatesAndFlaps(hosts, foldEvents(moves), time.Now())...)
	findings := finding.At(finding.Local, faults)
	for i := range findings {
		if odd := findings[i].Subjects.PE; odd.IsValid() {
			findings[i].Where = finding.Remote
			findings[i].Node = odd
		}
	}
	return findings
}
