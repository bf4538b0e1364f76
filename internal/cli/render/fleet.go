package render

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/doctor"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// FleetProgress rewrites one line of a terminal, and erases it at the end.
func (p *Printer) FleetProgress(progress fleet.Progress) {
	if !p.Terminal() {
		return
	}
	p.Printf("\r\x1b[K")
	if progress.Answered < progress.Members {
		p.Printf("asking: %d of %s done", progress.Answered, Count(progress.Members, "PE"))
	}
}

// mergedFindings writes each cause once, with the members that saw it.
func (p *Printer) mergedFindings(findings []fleet.Finding) {
	for _, f := range findings {
		if !f.Node.IsValid() && f.Where != finding.Remote && len(f.From) > 0 {
			f.Node = f.From[0]
		}
		if len(f.From) > 1 || len(f.From) == 1 && f.From[0] != f.Node {
			f.Message += " (seen from " + some(f.From) + ")"
		}
		p.Findings([]finding.Finding{f.Finding})
	}
}

// Rows returns the text for a result of all members that has a line for each, with what summary says.
func Rows[R any](summary func(*R) string) func(*Printer, fleet.Merged[R]) {
	return func(p *Printer, merged fleet.Merged[R]) {
		memberRows(p, merged.Members, summary)
		p.mergedFindings(merged.Findings)
		p.Printf("%s: %s\n", Verdict(merged.OK), tally(merged.Members))
	}
}

func memberRows[R any](p *Printer, members []fleet.Outcome[R], summary func(*R) string) {
	var rows [][]Text
	for _, member := range members {
		result, detail := Verdict(member.OK), string(member.Code)
		switch {
		case member.Result != nil:
			detail = summary(member.Result)
		case member.OK:
			result, detail = Faint.Of("not checked"), ""
		default:
			result = Bad.Of("no answer")
		}
		rows = append(rows, []Text{Plain.Of(member.PE.String()), result, Plain.Of(detail)})
	}
	p.Table([]string{"FROM", "RESULT", "DETAIL"}, rows)
	p.Printf("\n")
}

// Sections returns the text for a result of all members that shows each as text does.
func Sections[R any](text func(*Printer, R)) func(*Printer, fleet.Merged[R]) {
	return func(p *Printer, merged fleet.Merged[R]) {
		for _, member := range merged.Members {
			if member.Result != nil {
				p.Printf("%s\n", Strong.Of("== "+member.PE.String()))
				text(p.At(member.PE), *member.Result)
				p.Printf("\n")
			}
		}
		p.At(netip.Addr{}).mergedFindings(merged.Findings)
		p.Printf("%s: %s\n", Verdict(merged.OK), tally(merged.Members))
	}
}

func tally[R any](members []fleet.Outcome[R]) string {
	var passed, silent, notChecked int
	for _, member := range members {
		switch {
		case member.Result != nil && member.OK:
			passed++
		case member.Result == nil && member.OK:
			notChecked++
		case member.Result == nil:
			silent++
		}
	}
	return list(fmt.Sprintf("%d of %s passed", passed, Count(len(members), "PE")),
		when(silent > 0, fmt.Sprint(silent, " gave no answer")), when(notChecked > 0, fmt.Sprint(notChecked, " not checked")))
}

func firstCode(ok bool, findings []finding.Finding) string {
	if ok || len(findings) == 0 {
		return ""
	}
	return string(findings[0].Code)
}

// PingRow sums up a ping for [Rows].
func PingRow(r *probe.Result) string {
	words := list(named("to", unlessZero(r.PE)), when(r.Sent > 0, fmt.Sprintf("%d of %d answered", r.Received, r.Sent)))
	if r.RTT != nil {
		words = list(words, Milliseconds(r.RTT.AvgSeconds))
	}
	return list(words, firstCode(r.OK, r.Findings))
}

// TraceRow sums up a trace for [Rows].
func TraceRow(t *probe.Trace) string {
	var hops []string
	for _, hop := range t.Hops {
		if hop.Silent {
			hops = append(hops, "*")
		} else {
			hops = append(hops, hop.Address.String())
		}
	}
	return list(join(hops, " "), when(len(t.Results) > 0, Count(len(t.Results), "path")), firstCode(t.OK, t.Findings))
}

// ExplanationRow sums up an explanation for [Rows].
func ExplanationRow(x *explain.Explanation) string { return firstCode(x.OK, x.Findings) }

// DoctorRow sums up a doctor's report for [Rows].
func DoctorRow(r *doctor.Report) string { return Count(len(r.Findings), "finding") }

// FleetAudit writes the audits of all members, and what differs between them.
func (p *Printer) FleetAudit(a fleet.Audit) {
	memberRows(p, a.Members, func(own *health.Audit) string {
		return fmt.Sprintf("%s in %s", Count(own.Total(), "finding"), Count(own.Routes, "route"))
	})
	p.mergedFindings(a.Findings)
	total := 0
	for _, code := range slices.Sorted(maps.Keys(a.Counts)) {
		total += a.Counts[code]
		listed := slices.DeleteFunc(slices.Clone(a.Findings), func(f fleet.Finding) bool { return f.Code != code })
		if more := a.Counts[code] - len(listed); more > 0 {
			p.Printf("  %s: and %d more\n", Warning.Of(string(code)), more)
		}
	}
	p.Printf("%s: %s on and between %s\n", Verdict(a.OK), Count(total, "finding"), Count(len(a.Members), "PE"))
}

// FleetVerdict writes why a member gave no result.
func (p *Printer) FleetVerdict(v fleet.Verdict) {
	p.mergedFindings(v.Findings)
	p.Printf("%s: no answer\n", Verdict(v.OK))
}
