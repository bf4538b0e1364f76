package render

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/health"
)

// A grid is the links of a mesh by row and column.
type grid struct {
	from, to []string
	links    map[[2]string]health.Link
}

func gridOf(m *health.Mesh) grid {
	g := grid{links: map[[2]string]health.Link{}}
	for _, s := range m.Sources {
		g.from = append(g.from, s.Name)
	}
	for _, l := range m.Links {
		g.to, g.links[[2]string{l.From, l.To}] = append(g.to, l.To), l
	}
	slices.SortFunc(g.from, compareNames)
	slices.SortFunc(g.to, compareNames)
	g.to = slices.Compact(g.to)
	return g
}

func compareNames(a, b string) int {
	x, _ := netip.ParseAddr(a) // Other names come first.
	y, _ := netip.ParseAddr(b)
	return cmp.Or(x.Compare(y), cmp.Compare(a, b))
}

// Mesh writes what each PE found towards each other, and then the causes.
func (p *Printer) Mesh(m health.Mesh) {
	if len(m.Links) > 0 {
		p.grid(gridOf(&m))
	}
	p.causes(m.Causes)
	p.notes(notesOf(&m))
	p.Printf("%s: %s\n", Verdict(m.OK), meshSummary(&m))
}

func (p *Printer) grid(g grid) {
	shown := columns(g.to, func(to string) bool {
		return slices.ContainsFunc(g.from, func(from string) bool { return g.links[[2]string{from, to}].Failed > 0 })
	})
	var rows [][]Text
	for _, from := range g.from {
		row, total := Cells(from), health.Link{}
		for _, to := range shown {
			link := g.links[[2]string{from, to}]
			row = append(row, verdictStyle(link.Failed == 0).Of(linkWords(link)))
		}
		for _, to := range g.to {
			link := g.links[[2]string{from, to}]
			total.Cells, total.Failed = total.Cells+link.Cells, total.Failed+link.Failed
		}
		rows = append(rows, append(row, verdictStyle(total.Failed == 0 && total.Cells > 0).Of(passed(total))))
	}
	p.Table(slices.Concat([]string{`FROM \ TO`}, shown, []string{"PASSED"}), rows)
	p.leftOut(len(shown), len(g.to), "PEs")
}

func linkWords(l health.Link) string {
	switch {
	case l.Cells == 0:
		return ""
	case l.Failed == 0:
		return "ok"
	}
	return fmt.Sprintf("FAIL %d of %d%s", l.Failed, l.Cells, when(l.OneWay, ", one way"))
}

func notesOf(m *health.Mesh) (notes []string) {
	for _, s := range m.Sources {
		notes = append(notes, s.Notes...)
	}
	slices.Sort(notes)
	return slices.Compact(notes)
}

func meshSummary(m *health.Mesh) string {
	if len(m.Sources) == 1 {
		return summaryOf(&m.Sources[0].Report)
	}
	total, failed, noun := 0, 0, "cell"
	for _, s := range m.Sources {
		all, bad := s.Count()
		if total, failed = total+all, failed+bad; len(s.Targets) > 0 {
			noun = "target"
		}
	}
	return fmt.Sprintf("%d of %s passed, from %s", total-failed, Count(total, noun), Count(len(m.Sources), "agent"))
}
