package render

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/health"
)

//go:embed html.tmpl
var pageText string

// heatBounds are the round trips, in seconds, at which a cell that passed takes the next shade.
var heatBounds = []float64{.001, .005, .025}

// roomyColumns is the most for which cells have room for words.
const roomyColumns = 14

type htmlPage struct {
	OK                   bool
	Title, Summary, Time string
	Causes               []pageCause
	Notes                []string
	Tables               []heatMap
}

type pageCause struct{ Extent, Code, Where, Message, Next, Node string }

type heatMap struct {
	Title, Corner string
	Dense, Closed bool
	Columns       []string
	Rows          []heatRow
}

type heatRow struct {
	Name  string
	Cells []heatCell
}

// A heatCell says by its mark what its class says by colour.
type heatCell struct{ Class, Mark, Words, Tip string }

// HTML writes a page that needs no other file and runs no script.
func HTML(w io.Writer, m health.Mesh) error {
	layout, err := template.New("page").Funcs(template.FuncMap{"clean": Clean}).Parse(pageText)
	if err != nil {
		return err
	}
	p := htmlPage{OK: m.OK, Title: "Fabric check", Summary: meshSummary(&m), Notes: notesOf(&m)}
	several := len(m.Sources) > 1
	if several && len(m.Links) > 0 {
		p.Tables = append(p.Tables, meshMap(gridOf(&m)))
	}
	for _, s := range m.Sources {
		if !s.Time.IsZero() {
			p.Time = s.Time.UTC().Format(time.DateTime) + " UTC"
		}
		if table := sourceMap(&s); len(table.Rows) > 0 {
			table.Closed = several
			p.Tables = append(p.Tables, table)
		}
	}
	for _, c := range m.Causes {
		f := findingOf(&c)
		p.Causes = append(p.Causes, pageCause{extentOf(&c), string(f.Code), seenAt(f), f.Message, f.Next, nodeOf(f)})
	}
	return layout.Execute(w, p)
}

func meshMap(g grid) heatMap {
	table := heatMap{Title: "From each PE to each other", Corner: `from \ to`, Columns: g.to, Dense: len(g.to) > roomyColumns}
	for _, from := range g.from {
		row := heatRow{Name: from}
		for _, to := range g.to {
			var cell heatCell
			if l := g.links[[2]string{from, to}]; l.Failed > 0 {
				cell = heatCell{Class: "bad", Mark: "✕", Words: fmt.Sprintf("%d of %d", l.Failed, l.Cells)}
				if l.OneWay {
					cell.Mark, cell.Words = "→", cell.Words+", one way"
				}
			} else if l.Cells > 0 {
				cell = passedCell(l.RTTSeconds)
			}
			cell.Tip = when(cell.Class != "", fmt.Sprintf("%s to %s: %s", from, to, cell.Words))
			row.Cells = append(row.Cells, cell)
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

func sourceMap(s *health.Source) heatMap {
	total, failed := s.Count()
	m := s.Matrix()
	table := heatMap{
		Title:  fmt.Sprintf("From %s: %d of %d passed", s.Name, total-failed, total),
		Corner: `PE \ EVI`, Columns: m.EVIs, Dense: len(m.EVIs) > roomyColumns,
	}
	for _, pe := range m.PEs {
		row := heatRow{Name: pe.String(), Cells: make([]heatCell, len(m.EVIs))}
		for i, evi := range m.EVIs {
			if cell := m.Cells[health.Place{PE: pe, EVI: evi}]; cell != nil {
				row.Cells[i] = outcomeCell(cell.Outcome, fmt.Sprintf("%s, EVI %s", pe, evi))
			}
		}
		table.Rows = append(table.Rows, row)
	}
	for _, t := range s.Targets {
		table.Corner, table.Columns = "target", []string{"result"}
		table.Rows = append(table.Rows, heatRow{t.Name, []heatCell{outcomeCell(t.Outcome, t.Name)}})
	}
	return table
}

func outcomeCell(o health.Outcome, name string) heatCell {
	if !o.OK {
		cause := o.Cause()
		return heatCell{Class: "bad", Mark: "✕", Words: string(cause.Code), Tip: fmt.Sprintf("%s: %s: %s", name, cause.Code, cause.Message)}
	}
	cell := passedCell(o.RTTSeconds)
	cell.Tip = name + ": " + cell.Words
	return cell
}

func passedCell(seconds float64) heatCell {
	shade, _ := slices.BinarySearch(heatBounds, seconds)
	return heatCell{Class: fmt.Sprint("heat", shade), Mark: "✓", Words: fmt.Sprintf("%.2f ms", seconds*1000)}
}
