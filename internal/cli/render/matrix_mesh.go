package render

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/health"
)

// maxMeshNotes bounds the notes of a mesh, to which every PE may add its own.
const maxMeshNotes = 10

// A grid is the links of a mesh by row and column.
type grid struct {
	from, to []string
	links    map[[2]string]health.Link
	// absent are the sources that gave no report.
	absent map[string]*health.Source
}

func gridOf(m *health.Mesh) grid {
	g := grid{links: map[[2]string]health.Link{}, absent: map[string]*health.Source{}}
	for i, s := range m.Sources {
		g.from = append(g.from, s.Name)
		if s.Time.IsZero() && len(s.Cells) == 0 {
			g.absent[s.Name] = &m.Sources[i]
		}
	}
	for _, l := range m.Links {
		g.to = append(g.to, l.To)
		g.links[[2]string{l.From, l.To}] = l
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
	p.causes(slices.Concat(m.Causes, m.Acknowledged))
	p.notes(notesOf(&m))
	p.Printf("%s: %s\n", checkVerdict(&health.Report{OK: m.OK, Degraded: isDegraded(&m)}), meshSummary(&m))
}

func isDegraded(m *health.Mesh) bool {
	return len(m.Causes) > 0 && !slices.ContainsFunc(m.Causes, func(c health.Cause) bool { return !c.Degraded })
}

func (p *Printer) grid(g grid) {
	shown := columns(g.to, func(to string) bool {
		return slices.ContainsFunc(g.from, func(from string) bool { return g.links[[2]string{from, to}].Failed > 0 })
	})
	var rows [][]Text
	for _, from := range g.from {
		row := Cells(from)
		for _, to := range shown {
			row = append(row, linkText(g.links[[2]string{from, to}]))
		}
		rows = append(rows, append(row, g.rowTotal(from)))
	}
	p.Table(slices.Concat([]string{`FROM \ TO`}, shown, []string{"PASSED"}), rows)
	p.leftOut(len(shown), len(g.to), "PEs")
}

func (g grid) rowTotal(from string) Text {
	if absent := g.absent[from]; absent != nil && absent.OK {
		return Faint.Of("not asked")
	} else if absent != nil {
		return Bad.Of("no answer")
	}
	var total health.Link
	for _, to := range g.to {
		link := g.links[[2]string{from, to}]
		total.Cells += link.Cells
		total.Failed += link.Failed
		total.NotChecked += link.NotChecked
	}
	return verdictStyle(total.Failed == 0 && total.Cells > 0).Of(passed(total))
}

func linkText(l health.Link) Text {
	switch {
	case l.Cells == 0:
		return Text{}
	case l.Failed > l.Degraded:
		return Bad.Of(fmt.Sprintf("FAIL %d of %d%s", l.Failed, l.Cells, when(l.OneWay, ", one way")))
	case l.Degraded > 0:
		return Warning.Of(fmt.Sprintf("DEGRADED %d of %d", l.Degraded, l.Cells))
	case l.Acknowledged > 0:
		return Faint.Of("known")
	case l.NotChecked > 0:
		return Faint.Of("not checked")
	}
	return Good.Of("ok")
}

func notesOf(m *health.Mesh) []string {
	var notes []string
	for _, s := range m.Sources {
		notes = append(notes, s.Notes...)
	}
	slices.Sort(notes)
	notes = slices.Compact(notes)
	if more := len(notes) - maxMeshNotes; more > 0 && len(m.Sources) > 1 {
		return append(notes[:maxMeshNotes], fmt.Sprintf("and %d more: see --json", more))
	}
	return notes
}

// meshTotal counts the cells and targets of all sources.
func meshTotal(m *health.Mesh) health.Link {
	var total health.Link
	for _, s := range m.Sources {
		for i := range s.Cells {
			total.Add(&s.Cells[i])
		}
		for _, target := range s.Targets {
			total.Add(&health.Cell{Outcome: target.Outcome})
		}
	}
	return total
}

func meshSummary(m *health.Mesh) string {
	if len(m.Sources) == 1 {
		return summaryOf(&m.Sources[0].Report)
	}
	noun := "cell"
	if slices.ContainsFunc(m.Sources, func(s health.Source) bool { return len(s.Targets) > 0 }) {
		noun = "target"
	}
	total := meshTotal(m)
	return list(
		fmt.Sprintf("%d of %s passed", total.Cells-total.Failed-total.NotChecked-total.Acknowledged, Count(total.Cells, noun)),
		when(total.Degraded > 0, fmt.Sprint(total.Degraded, " degraded")),
		when(total.NotChecked > 0, fmt.Sprint(total.NotChecked, " not checked")),
		when(total.Acknowledged > 0, fmt.Sprint(total.Acknowledged, " acknowledged")),
		"from "+Count(len(m.Sources)-len(gridOf(m).absent), "agent"))
}
