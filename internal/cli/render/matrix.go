package render

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/health"
)

const (
	// maxColumns keeps a matrix within a terminal; beyond it only the columns with a failure are shown.
	maxColumns = 12
	// maxNamed bounds the PEs, EVIs or targets that a cause lists.
	maxNamed = 6
)

// Check writes a PE's matrix or targets, and then the causes.
func (p *Printer) Check(r health.Report) {
	if len(r.Cells) > 0 {
		p.matrix(r.Matrix())
	}
	if len(r.Targets) > 0 {
		p.targets(r.Targets)
	}
	p.causes(slices.Concat(r.Causes, r.Acknowledged))
	p.notes(r.Notes)
	p.notChecked(r.NotChecked)
	p.Printf("%s: %s\n", checkVerdict(&r), summaryOf(&r))
}

func checkVerdict(r *health.Report) Text {
	if r.Degraded {
		return Warning.Of("DEGRADED")
	}
	return Verdict(r.OK)
}

func (p *Printer) matrix(m health.Matrix) {
	evis := columns(m.EVIs, func(evi string) bool {
		return slices.ContainsFunc(m.PEs, func(pe netip.Addr) bool {
			cell := m.Cells[health.Place{PE: pe, EVI: evi}]
			return cell != nil && !cell.OK
		})
	})
	var rows [][]Text
	for _, pe := range m.PEs {
		total := rowTotal(m, pe)
		row := []Text{Plain.Of(pe.String())}
		for _, evi := range evis {
			row = append(row, mark(m.Cells[health.Place{PE: pe, EVI: evi}]))
		}
		row = append(row, verdictStyle(total.Failed == 0).Of(passed(total)), Plain.Of(roundTrip(total.RTTSeconds)))
		rows = append(rows, row)
	}
	p.Table(slices.Concat([]string{`PE \ EVI`}, evis, []string{"PASSED", "SLOWEST"}), rows)
	p.leftOut(len(evis), len(m.EVIs), "EVIs")
}

func columns(all []string, failing func(string) bool) []string {
	if len(all) <= maxColumns {
		return all
	}
	kept := slices.DeleteFunc(slices.Clone(all), func(name string) bool { return !failing(name) })
	return kept[:min(len(kept), maxColumns)]
}

func (p *Printer) leftOut(shown, all int, what string) {
	if shown < all {
		const format = "Of %d %s, only those with a failure have a column, and at most %d; --html shows all."
		p.Printf("%s\n", Faint.Of(fmt.Sprintf(format, all, what, maxColumns)))
	}
	p.Printf("\n")
}

func rowTotal(m health.Matrix, pe netip.Addr) (total health.Link) {
	for _, evi := range m.EVIs {
		if cell := m.Cells[health.Place{PE: pe, EVI: evi}]; cell != nil {
			total.Add(cell)
		}
	}
	return total
}

func mark(cell *health.Cell) Text {
	switch {
	case cell == nil:
		return Text{}
	case cell.Acknowledged:
		return Faint.Of("known")
	case cell.NotChecked:
		return Faint.Of("not checked")
	case cell.Degraded:
		return Warning.Of("DEGRADED")
	case cell.OK:
		return Good.Of("ok")
	}
	return Bad.Of("FAIL")
}

func passed(l health.Link) string {
	return fmt.Sprintf("%d/%d", l.Cells-l.Failed-l.NotChecked, l.Cells)
}

func roundTrip(seconds float64) string { return when(seconds > 0, Milliseconds(seconds)) }

func (p *Printer) targets(targets []health.Target) {
	rows := make([][]Text, len(targets))
	for i, t := range targets {
		rows[i] = append(Cells(t.Name, unlessZero(t.PE), string(t.Via), roundTrip(t.RTTSeconds)),
			mark(&health.Cell{Outcome: t.Outcome}), Warning.Of(when(!t.OK, string(t.Cause().Code))))
	}
	p.Table([]string{"TARGET", "PE", "VIA", "RTT", "RESULT", "CAUSE"}, rows)
	p.Printf("\n")
}

func (p *Printer) causes(causes []health.Cause) {
	for _, c := range causes {
		p.Printf("%s\n", Strong.Of(extentOf(&c)))
		p.Findings([]finding.Finding{findingOf(&c)})
	}
	if len(causes) > 0 {
		p.Printf("\n")
	}
}

// findingOf names the PE that saw a cause, since in a mesh none is "this PE".
func findingOf(c *health.Cause) finding.Finding {
	f := c.Finding
	if !f.Node.IsValid() && f.Where != finding.Remote && len(c.From) > 0 {
		f.Node, _ = netip.ParseAddr(c.From[0]) // An agent with no address stays unnamed.
	}
	return f
}

// extentOf says what a cause has hit.
func extentOf(c *health.Cause) string {
	from := when(len(c.From) > 0, " from "+some(c.From))
	switch {
	case c.Count == 0:
		return "The check" + from
	case len(c.Targets) > 0:
		return Count(c.Count, "target") + from + ": " + some(c.Targets)
	}
	cells := Count(c.Count, when(c.Degraded, "degraded ")+"cell")
	return fmt.Sprintf("%s%s to %s in EVI %s", cells, from, some(c.PEs), some(c.EVIs))
}

func some[T any](values []T) string {
	if len(values) <= maxNamed {
		return join(values, ", ")
	}
	return fmt.Sprintf("%s and %d more", join(values[:maxNamed-1], ", "), len(values)-maxNamed+1)
}

func summaryOf(r *health.Report) string {
	total, failed := r.Count()
	if total == 0 {
		return "nothing was probed"
	}
	notChecked := r.CountIf(func(o *health.Outcome) bool { return o.NotChecked })
	known := r.CountIf(func(o *health.Outcome) bool { return o.Acknowledged })
	degraded := r.CountIf(func(o *health.Outcome) bool { return o.Degraded })
	extent := Count(total, "target") + " passed"
	if len(r.Targets) == 0 {
		m := r.Matrix()
		extent = fmt.Sprintf("%s passed (%s, %s)", Count(total, "cell"), Count(len(m.PEs), "PE"), Count(len(m.EVIs), "EVI"))
	}
	took := time.Duration(r.DurationSeconds * float64(time.Second)).Round(time.Millisecond)
	return list(fmt.Sprintf("%d of %s", total-failed-notChecked-known, extent),
		when(degraded > 0, fmt.Sprint(degraded, " degraded")),
		when(notChecked > 0, fmt.Sprint(notChecked, " not checked")),
		when(known > 0, fmt.Sprint(known, " acknowledged")),
		"in "+took.String())
}

// CheckProgress rewrites one line of a terminal, and erases it at the end.
func (p *Printer) CheckProgress(progress health.Progress) {
	if !p.Terminal() {
		return
	}
	p.Printf("\r\x1b[K")
	if progress.Done < progress.Total {
		p.Printf("checking: %d of %d, %d failed", progress.Done, progress.Total, progress.Failed)
	}
}

// Frame begins one of a series of outputs: on a terminal in place of the last.
func (p *Printer) Frame(at time.Time, every time.Duration) {
	if p.Terminal() {
		heading := fmt.Sprintf("%s, every %s; Ctrl-C stops", at.Format(time.TimeOnly), every)
		p.Printf("\x1b[H\x1b[2J%s\n\n", Faint.Of(heading))
	} else {
		p.Printf("--- %s\n", at.Format(time.RFC3339))
	}
}
