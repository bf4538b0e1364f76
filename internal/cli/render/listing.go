package render

import (
	"bytes"
	"iter"

	"github.com/lsp-ping/lsp-ping/internal/agent/show"
)

// A Listing is how one of the agent's tables is written.
type Listing[R any] struct {
	noun     string
	headings []string
	// lines returns the lines of one row.
	lines func(R) [][]Text
}

func oneLine[R any](line func(R) []Text) func(R) [][]Text {
	return func(row R) [][]Text { return [][]Text{line(row)} }
}

// Page writes one page, and says if there are more.
func (l Listing[R]) Page(p *Printer, page show.Page[R]) {
	if len(page.Rows) == 0 {
		p.Printf("no %s\n", l.noun)
	} else {
		p.Table(l.headings, l.linesOf(page.Rows))
	}
	if page.Next != "" {
		p.Printf("%d of %d %s shown: narrow the filter, or add --all\n", len(page.Rows), page.Total, l.noun)
	}
	p.notes(page.Notes)
}

// Pages writes a table as its pages come. If it has several, no column is left out,
// since a later row may fill it, and a column that has to widen does so from there on.
func (l Listing[R]) Pages(p *Printer, pages iter.Seq2[show.Page[R], error]) error {
	var widths []int
	for page, err := range pages {
		if err != nil || p.err != nil {
			return err
		}
		if widths == nil && page.Next == "" {
			l.Page(p, page)
			return nil
		}
		lines := l.linesOf(page.Rows)
		if widths == nil {
			widths = make([]int, len(l.headings))
			lines = append([][]Text{headingCells(l.headings)}, lines...)
		}
		widen(widths, lines)
		p.rows(lines, widths)
		if page.Next == "" {
			p.notes(page.Notes)
		}
	}
	return nil
}

func (l Listing[R]) linesOf(rows []R) [][]Text {
	lines := make([][]Text, 0, len(rows))
	for _, row := range rows {
		lines = append(lines, l.lines(row)...)
	}
	return lines
}

// JSONPages writes a table as its pages come, in the form of one page that has all rows.
func JSONPages[R any](p *Printer, pages iter.Seq2[show.Page[R], error]) error {
	const indent = "  "
	separator := "{\n" + indent + `"rows": [`
	for page, err := range pages {
		if err != nil || p.err != nil {
			return err
		}
		if len(page.Rows) > 0 {
			rows := p.encodeJSON(page.Rows, indent)
			p.write([]byte(separator))
			p.write(bytes.TrimSuffix(bytes.TrimPrefix(rows, []byte("[")), []byte("\n"+indent+"]")))
			separator = ","
		}
		if page.Next != "" {
			continue
		}
		page.Rows = []R{}
		whole := p.encodeJSON(page, "")
		if separator == "," {
			_, rest, _ := bytes.Cut(whole, []byte("["))
			whole = append([]byte("\n"+indent), rest...)
		}
		p.write(append(whole, '\n'))
	}
	return nil
}
