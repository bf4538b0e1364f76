package render

import (
	"fmt"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/health"
)

// Audit writes the findings of an audit, which are grouped by their codes.
func (p *Printer) Audit(a health.Audit) {
	var codes []finding.Code
	for _, f := range a.Findings {
		codes = append(codes, f.Code)
	}
	for _, code := range slices.Compact(codes) {
		listed := slices.DeleteFunc(slices.Clone(a.Findings), func(f finding.Finding) bool { return f.Code != code })
		p.Findings(listed)
		if more := a.Counts[code] - len(listed); more > 0 {
			p.Printf("  %s: and %d more\n", Warning.Of(string(code)), more)
		}
	}
	p.Findings(a.Acknowledged)
	p.notes(a.Notes)
	p.notChecked(a.NotChecked)
	known := len(a.Acknowledged)
	p.Printf("%s: %s%s in %s and %d kernel entries%s\n", Verdict(a.OK), Count(a.Total(), "finding"),
		when(known > 0, fmt.Sprintf(" and %d acknowledged", known)), Count(a.Routes, "route"), a.Entries,
		when(a.Skipped > 0, "; skipped "+Count(a.Skipped, "route")+" of other EVIs"))
}
