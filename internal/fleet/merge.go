package fleet

import (
	"cmp"
	"encoding/json"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// A Finding is one cause, however many members saw it. Its words are those of the first.
type Finding struct {
	finding.Finding
	From []netip.Addr `json:"from,omitempty"`
}

// A Verdict stands at the top of whatever several members were asked.
type Verdict struct {
	OK bool `json:"ok"`
	// Findings are the causes, the most likely first.
	Findings []Finding `json:"findings"`
}

// Merged is the result of one request on every member.
type Merged[R any] struct {
	Verdict
	Members []Outcome[R] `json:"members"`
}

// An Outcome is one member's part of a [Merged].
type Outcome[R any] struct {
	PE netip.Addr `json:"pe"`
	OK bool       `json:"ok"`
	// Result is what the member would say if asked alone. Without it, Code says why.
	Result *R           `json:"result,omitempty"`
	Code   finding.Code `json:"code,omitempty"`
}

// Merge joins the results of any route by their fields ok and findings. A result without them is a success.
func Merge(answers Answers[json.RawMessage]) Merged[json.RawMessage] {
	return merge(answers, func(result *json.RawMessage) (bool, []finding.Finding) {
		top := struct {
			OK       bool              `json:"ok"`
			Findings []finding.Finding `json:"findings"`
			// PE is the one that a probe went to.
			PE netip.Addr `json:"pe"`
		}{OK: true}
		err := json.Unmarshal(*result, &top)
		for i, f := range top.Findings {
			if f.Code == finding.NoReply { // Each names its own source address, but the silence is one.
				top.Findings[i].Subjects = finding.Subjects{PE: cmp.Or(f.Subjects.PE, top.PE)}
			}
		}
		return top.OK && err == nil, top.Findings
	})
}

func merge[R any](answers Answers[R], verdictOf func(*R) (bool, []finding.Finding)) Merged[R] {
	var seen findingSet
	members := make([]Outcome[R], len(answers.Each))
	for i, answer := range answers.Each {
		members[i] = Outcome[R]{PE: answer.PE, OK: !answer.Failed(), Result: answer.Result, Code: answer.Failure.Code}
		if answer.Result != nil {
			ok, findings := verdictOf(answer.Result)
			members[i].OK = ok
			seen.add(answer.Member, ok, findings)
		}
	}
	ok := !slices.ContainsFunc(members, func(o Outcome[R]) bool { return !o.OK })
	return Merged[R]{Verdict: conclude(answers, ok, seen.ranked()), Members: members}
}

// conclude adds what kept members from answering to what the others found.
func conclude[R any](answers Answers[R], ok bool, found []Finding) Verdict {
	dead, others := answers.absences()
	for _, doubt := range answers.Doubts {
		if !slices.ContainsFunc(found, func(f Finding) bool { return f.Code == doubt.Code }) {
			others = append(others, doubt)
		}
	}
	for i, f := range found {
		found[i].Follows = f.Follows || isSilenceOf(dead, f.Code, cmp.Or(f.Subjects.PE, f.Node))
	}
	all := slices.Concat(withoutWitness(dead), found, withoutWitness(others))
	slices.SortStableFunc(all, func(a, b Finding) int { return cmp.Compare(rank(a.Finding), rank(b.Finding)) })
	return Verdict{
		OK:       ok && len(answers.Doubts) == 0 && !slices.ContainsFunc(answers.Each, Answer[R].Failed),
		Findings: append([]Finding{}, all...),
	}
}

// absences says why members gave no answer. That a PE is dead or has no agent explains
// why probes of it fail, so it comes before those; that it is merely no member explains nothing.
func (a Answers[R]) absences() (dead, others []finding.Finding) {
	for _, answer := range a.Each {
		switch code := answer.Failure.Code; {
		case answer.Result != nil:
		case code == finding.NoAgent, code == finding.MemberUnreachable:
			dead = append(dead, answer.Failure)
		default:
			others = append(others, answer.Failure)
		}
	}
	return dead, others
}

// isSilenceOf reports whether a finding about a PE says only that it is one of the dead.
func isSilenceOf(dead []finding.Finding, code finding.Code, pe netip.Addr) bool {
	switch code {
	case finding.NoReply, finding.NoResponder, finding.PEMissing, finding.RecentlyWithdrawn:
		return slices.ContainsFunc(dead, func(absence finding.Finding) bool { return absence.Node == pe })
	}
	return false
}

// withoutWitness is for findings that no single member has made.
func withoutWitness(findings []finding.Finding) []Finding {
	merged := make([]Finding, len(findings))
	for i, f := range findings {
		merged[i].Finding = f
	}
	return merged
}

// rank puts what fails nothing last.
func rank(f finding.Finding) int {
	if f.Code == finding.NotChecked || f.Code == finding.NoEvidence || f.Acknowledged != "" {
		return 1
	}
	return 0
}

// A findingSet joins the findings of several members that have the same code, place and subjects.
type findingSet struct {
	entries []setEntry
	index   map[findingKey]int
}

type setEntry struct {
	Finding
	// leads counts the failing members that had it first.
	leads int
}

type findingKey struct {
	code     finding.Code
	where    finding.Where
	node     netip.Addr
	subjects finding.Subjects
	// message tells findings apart that have no subjects, and nth those of one member that have the same.
	message string
	nth     int
}

func (s *findingSet) add(from Member, ok bool, findings []finding.Finding) {
	if s.index == nil {
		s.index = map[findingKey]int{}
	}
	repeats := map[findingKey]int{}
	for position, f := range findings {
		key := findingKey{code: f.Code, where: f.Where, node: f.Node, subjects: f.Subjects}
		// A PE that probes itself is the one that the finding is about.
		if f.Where == finding.Remote && !slices.Contains(from.Addresses, f.Node) {
			key.subjects = f.Subjects.Without(from.Addresses)
		}
		// All members see one BGP, but each words it with its own peer and clock.
		if f.Subjects == (finding.Subjects{}) && f.Where != finding.BGP {
			key.message = f.Message
		}
		repeats[key]++
		key.nth = repeats[key]
		if _, known := s.index[key]; !known {
			s.index[key] = len(s.entries)
			s.entries = append(s.entries, setEntry{Finding: Finding{Finding: f}})
		}
		entry := &s.entries[s.index[key]]
		entry.From = append(entry.From, from.PE)
		entry.Follows = entry.Follows && f.Follows
		if position == 0 && !ok {
			entry.leads++
		}
	}
}

// ranked returns first what the most members took for the cause.
func (s *findingSet) ranked() []Finding {
	slices.SortStableFunc(s.entries, func(a, b setEntry) int { return cmp.Compare(b.leads, a.leads) })
	findings := make([]Finding, len(s.entries))
	for i, entry := range s.entries {
		findings[i] = entry.Finding
	}
	return findings
}

// Unanswered is the verdict of a request to one member that gave no answer.
func Unanswered(why []finding.Finding) Verdict { return Verdict{Findings: withoutWitness(why)} }
