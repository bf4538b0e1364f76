package probe

import (
	"math"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// sumRoundTrips leaves out late and duplicate replies, and returns nil if none is left.
func sumRoundTrips(replies []Reply) *RTT {
	rtt, n := RTT{MinSeconds: math.Inf(1)}, 0.0
	for _, reply := range replies {
		if !reply.Late && !reply.Duplicate {
			n++
			rtt.MinSeconds = min(rtt.MinSeconds, reply.RTTSeconds)
			rtt.MaxSeconds = max(rtt.MaxSeconds, reply.RTTSeconds)
			rtt.AvgSeconds += (reply.RTTSeconds - rtt.AvgSeconds) / n
		}
	}
	if n == 0 {
		return nil
	}
	return &rtt
}

// common keeps of a path what the other has too.
func (p Path) common(other Path) Path {
	var both Path
	if p.PE == other.PE {
		both.PE = p.PE
	}
	if p.Via == other.Via {
		both.Via = p.Via
	}
	if p.VNI != nil && other.VNI != nil && *p.VNI == *other.VNI {
		both.VNI = p.VNI
	}
	return both
}

func union[T comparable](list, more []T) []T {
	for _, item := range more {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

// isDegraded reports whether each path that fails does so in part, or has another PE beside it that delivers.
// Another EVI of the same PE is no such alternative.
func isDegraded(verdicts []Verdict, pes []netip.Addr) bool {
	for i, v := range verdicts {
		hasAlternative := false
		for k := range verdicts {
			hasAlternative = hasAlternative || pes[k] != pes[i] && (verdicts[k].delivers() || verdicts[k].Degraded)
		}
		if !v.OK && !v.Degraded && !hasAlternative {
			return false
		}
	}
	return true
}

// sumVerdicts fails if any does. It takes the PE of each.
func sumVerdicts(verdicts []Verdict, pes []netip.Addr) Verdict {
	sum := Verdict{Matches: []Match{}, Findings: []finding.Finding{}, Reports: []explain.Report{}}
	sum.OK = allOf(verdicts, func(v Verdict) bool { return v.OK })
	sum.Degraded = !sum.OK && isDegraded(verdicts, pes)
	sum.Unverified = sum.OK && allOf(verdicts, func(v Verdict) bool { return v.Unverified })
	var remarks []finding.Finding
	for _, v := range verdicts {
		if v.OK {
			remarks = append(remarks, v.Findings...)
		} else {
			sum.addFindings(v.Findings)
		}
		for _, report := range v.Reports {
			if !slices.ContainsFunc(sum.Reports, report.IsSame) {
				sum.Reports = append(sum.Reports, report)
			}
		}
		if sum.OK {
			sum.NotChecked = union(sum.NotChecked, v.NotChecked)
		}
		sum.Matches = append(sum.Matches, v.Matches...)
		sum.Notes = union(sum.Notes, v.Notes)
		sum.WaitedSeconds = max(sum.WaitedSeconds, v.WaitedSeconds)
	}
	sum.addFindings(remarks)
	return sum
}

// delivers reports whether a path was shown to work.
func (v *Verdict) delivers() bool {
	return v.OK && !v.Unverified && !slices.ContainsFunc(v.Findings, func(f finding.Finding) bool { return f.Acknowledged != "" })
}

// addFindings appends those of a further path, which do not follow from the first path's cause.
func (v *Verdict) addFindings(more []finding.Finding) {
	isFurther := len(v.Findings) > 0
	for _, f := range more {
		if !slices.Contains(v.Findings, f) {
			f.Follows = f.Follows && !isFurther
			v.Findings = union(v.Findings, []finding.Finding{f})
		}
	}
}

func sumResults(results []Result) Result {
	if len(results) == 1 {
		return results[0]
	}
	sum := Result{Path: results[0].Path, Replies: []Reply{}, Results: results}
	var verdicts []Verdict
	var pes []netip.Addr
	for _, r := range results {
		verdicts = append(verdicts, r.Verdict)
		pes = append(pes, r.PE)
		sum.Path = sum.common(r.Path)
		sum.Sent += r.Sent
		sum.Received += r.Received
		sum.Replies = append(sum.Replies, r.Replies...)
		if r.PathMTU > 0 && (sum.PathMTU == 0 || r.PathMTU < sum.PathMTU) {
			sum.PathMTU = r.PathMTU
		}
	}
	sum.Verdict = sumVerdicts(verdicts, pes)
	sum.RTT = sumRoundTrips(sum.Replies)
	return sum
}

func sumTraces(traces []Trace) Trace {
	if len(traces) == 1 {
		return traces[0]
	}
	sum := Trace{Path: traces[0].Path, Hops: []Hop{}, Results: traces}
	var verdicts []Verdict
	var pes []netip.Addr
	for _, t := range traces {
		verdicts = append(verdicts, t.Verdict)
		pes = append(pes, t.PE)
		sum.Path = sum.common(t.Path)
	}
	sum.Verdict = sumVerdicts(verdicts, pes)
	return sum
}
