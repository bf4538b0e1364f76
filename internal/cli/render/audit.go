package render

import (
	"maps"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/health"
)

// Audit writes the findings of an audit, which are in the order of their codes.
func (p *Printer) Audit(a health.Audit) {
	for _, code := range slices.Sorted(maps.Keys(a.Counts)) {
		listed := slices.DeleteFunc(slices.Clone(a.Findings), func(f explain.Finding) bool { return f.Code != code })
		p.Findings(listed)
		if more := a.Counts[code] - len(listed); more > 0 {
			p.Printf("  %s: and %d more\n", Warning.Of(string(code)), more)
		}
	}
	p.notes(a.Notes)
	p.Printf("%s: %s in %s and %d kernel entries%s\n", Verdict(a.OK), Count(a.Total(), "finding"), Count(a.Routes, "route"), a.Entries,
		when(a.Skipped > 0, "; skipped "+Count(a.Skipped, "route")+" of other EVIs"))
}
