package probe

import (
	"math"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/explain"
)

// sumRoundTrips leaves out late and duplicate replies, and returns nil if none is left.
func sumRoundTrips(replies []Reply) *RTT {
	rtt, n := RTT{MinSeconds: math.Inf(1)}, 0.0
	for _, reply := range replies {
		if !reply.Late && !reply.Duplicate {
			n++
			rtt.MinSeconds, rtt.MaxSeconds = min(rtt.MinSeconds, reply.RTTSeconds), max(rtt.MaxSeconds, reply.RTTSeconds)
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

func unionReports(list, more []explain.Report) []explain.Report {
	for _, report := range more {
		if !slices.ContainsFunc(list, func(r explain.Report) bool {
			return r.Prefix == report.Prefix && r.Reporter == report.Reporter && (r.RD == report.RD || r.RD != nil && report.RD != nil && *r.RD == *report.RD)
		}) {
			list = append(list, report)
		}
	}
	return list
}

func sumResults(results []Result) Result {
	first := results[0]
	if len(results) == 1 {
		return first
	}
	sum := Result{
		OK: true, Kind: first.Kind, Target: first.Target, Path: first.Path, Results: results,
		Replies: []Reply{}, Matches: []Match{}, Findings: []explain.Finding{}, Reports: []explain.Report{},
	}
	for _, r := range results {
		sum.OK, sum.Path = sum.OK && r.OK, sum.common(r.Path)
		sum.Sent, sum.Received = sum.Sent+r.Sent, sum.Received+r.Received
		sum.Replies, sum.Matches = append(sum.Replies, r.Replies...), append(sum.Matches, r.Matches...)
		sum.Findings, sum.Reports, sum.Notes = union(sum.Findings, r.Findings), unionReports(sum.Reports, r.Reports), union(sum.Notes, r.Notes)
		sum.WaitedSeconds = max(sum.WaitedSeconds, r.WaitedSeconds)
		if r.PathMTU > 0 && (sum.PathMTU == 0 || r.PathMTU < sum.PathMTU) {
			sum.PathMTU = r.PathMTU
		}
	}
	sum.RTT = sumRoundTrips(sum.Replies)
	return sum
}

func sumTraces(traces []Trace) Trace {
	first := traces[0]
	if len(traces) == 1 {
		return first
	}
	sum := Trace{
		OK: true, Kind: first.Kind, Target: first.Target, Path: first.Path, Results: traces,
		Hops: []Hop{}, Matches: []Match{}, Findings: []explain.Finding{}, Reports: []explain.Report{},
	}
	for _, t := range traces {
		sum.OK, sum.Path, sum.Matches = sum.OK && t.OK, sum.common(t.Path), append(sum.Matches, t.Matches...)
		sum.Findings, sum.Reports, sum.Notes = union(sum.Findings, t.Findings), unionReports(sum.Reports, t.Reports), union(sum.Notes, t.Notes)
	}
	return sum
}
