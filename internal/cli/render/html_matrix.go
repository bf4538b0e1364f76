package render

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/health"
)

// heatBounds are the round trips, in seconds, at which a cell that passed takes the next shade.
var heatBounds = []float64{.001, .005, .025}

// roomyColumns is the most for which cells have room for words.
const roomyColumns = 10

// A cell says by its mark what its class says by colour.
const (
	passedMark     = "✓"
	failedMark     = "✕"
	oneWayMark     = "→"
	degradedMark   = "◐"
	notCheckedMark = "?"
	knownMark      = "≈"

	failedClass     = "bad"
	degradedClass   = "degraded"
	notCheckedClass = "unchecked"
)

type heatMap struct {
	Title, Corner string
	Dense         bool
	Columns       []string
	Rows          []heatRow
}

type heatRow struct {
	Name  string
	Cells []heatCell
	// Absent stands in for the cells of a PE that gave no report.
	Absent *heatCell
}

type heatCell struct{ Class, Mark, Words, Tip string }

func legend(fromSeveral bool) []heatCell {
	cells := []heatCell{
		{Class: "heat0", Mark: passedMark, Words: "up to 1 ms"},
		{Class: "heat1", Mark: passedMark, Words: "5 ms"},
		{Class: "heat2", Mark: passedMark, Words: "25 ms"},
		{Class: "heat3", Mark: passedMark, Words: "slower"},
		{Class: notCheckedClass, Mark: notCheckedMark, Words: "not checked"},
		{Class: notCheckedClass, Mark: knownMark, Words: "known fault"},
		{Class: degradedClass, Mark: degradedMark, Words: "degraded"},
		{Class: failedClass, Mark: failedMark, Words: "failed"},
	}
	if fromSeveral {
		cells = append(cells, heatCell{Class: failedClass, Mark: oneWayMark, Words: "failed one way"})
	}
	return cells
}

func meshMap(g grid) heatMap {
	table := heatMap{Title: "From each PE to each other", Corner: `from \ to`, Columns: g.to, Dense: len(g.to) > roomyColumns}
	for _, from := range g.from {
		row := heatRow{Name: from, Absent: absentCell(g.absent[from])}
		for _, to := range g.to {
			cell := linkCell(g.links[[2]string{from, to}])
			cell.Tip = fmt.Sprintf("%s to %s: %s", from, to, cell.Words)
			row.Cells = append(row.Cells, cell)
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

func absentCell(source *health.Source) *heatCell {
	switch {
	case source == nil:
		return nil
	case source.OK:
		return &heatCell{Class: notCheckedClass, Mark: notCheckedMark, Words: "not asked"}
	}
	return &heatCell{Class: failedClass, Mark: failedMark, Words: "no answer: " + firstCode(false, source.Findings)}
}

func linkCell(l health.Link) heatCell {
	of := func(count int, what string) string { return fmt.Sprintf("%d of %d %s", count, l.Cells, what) }
	switch {
	case l.Cells == 0:
		return heatCell{}
	case l.Failed > l.Degraded && l.OneWay:
		return heatCell{Class: failedClass, Mark: oneWayMark, Words: of(l.Failed, "failed, one way")}
	case l.Failed > l.Degraded:
		return heatCell{Class: failedClass, Mark: failedMark, Words: of(l.Failed, "failed")}
	case l.Degraded > 0:
		return heatCell{Class: degradedClass, Mark: degradedMark, Words: of(l.Degraded, "degraded")}
	case l.Acknowledged > 0:
		return heatCell{Class: notCheckedClass, Mark: knownMark, Words: of(l.Acknowledged, "known")}
	case l.NotChecked > 0:
		return heatCell{Class: notCheckedClass, Mark: notCheckedMark, Words: of(l.NotChecked, "not checked")}
	}
	return passedCell(l.RTTSeconds)
}

// sourceMap leaves out, if it is to be brief, the rows in which nothing failed.
func sourceMap(s *health.Source, brief bool) heatMap {
	m := s.Matrix()
	table := heatMap{
		Title:  fmt.Sprintf("From %s: %s", s.Name, summaryOf(&s.Report)),
		Corner: `PE \ EVI`, Columns: m.EVIs, Dense: len(m.EVIs) > roomyColumns,
	}
	for _, pe := range m.PEs {
		if brief && rowTotal(m, pe).Failed == 0 {
			continue
		}
		row := heatRow{Name: pe.String(), Cells: make([]heatCell, len(m.EVIs))}
		for i, evi := range m.EVIs {
			if cell := m.Cells[health.Place{PE: pe, EVI: evi}]; cell != nil {
				row.Cells[i] = outcomeCell(cell.Outcome, fmt.Sprintf("%s, EVI %s", pe, evi))
			}
		}
		table.Rows = append(table.Rows, row)
	}
	for _, t := range s.Targets {
		table.Corner = "target"
		table.Columns = []string{"result"}
		table.Rows = append(table.Rows, heatRow{Name: t.Name, Cells: []heatCell{outcomeCell(t.Outcome, t.Name)}})
	}
	return table
}

func outcomeCell(o health.Outcome, name string) heatCell {
	cause := o.Cause()
	cell := heatCell{Words: string(cause.Code), Tip: fmt.Sprintf("%s: %s: %s", name, cause.Code, cause.Message)}
	switch {
	case o.Acknowledged:
		cell.Class, cell.Mark = notCheckedClass, knownMark
	case o.Degraded:
		cell.Class, cell.Mark = degradedClass, degradedMark
	case !o.OK:
		cell.Class, cell.Mark = failedClass, failedMark
	case o.NotChecked:
		cell = heatCell{notCheckedClass, notCheckedMark, "not checked", name + ": " + strings.Join(o.Notes, "; ")}
	default:
		cell = passedCell(o.RTTSeconds)
		cell.Tip = name + ": " + cell.Words
	}
	return cell
}

func passedCell(seconds float64) heatCell {
	shade, _ := slices.BinarySearch(heatBounds, seconds)
	return heatCell{Class: fmt.Sprint("heat", shade), Mark: passedMark, Words: fmt.Sprintf("%.2f ms", seconds*1000)}
}
