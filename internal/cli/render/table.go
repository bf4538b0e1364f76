package render

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// Table writes aligned columns under their headings. It leaves out a column
// that is empty in all rows, and marks other empty cells with a dash.
func (p *Printer) Table(headings []string, rows [][]Text) {
	widths := make([]int, len(headings))
	head := make([]Text, len(headings))
	for i, heading := range headings {
		head[i] = Strong.Of(heading)
		for _, row := range rows {
			if row[i].text != "" {
				widths[i] = max(widths[i], len(heading), utf8.RuneCountInString(row[i].text))
			}
		}
	}
	for _, row := range slices.Concat([][]Text{head}, rows) {
		p.row(row, widths)
	}
}

func (p *Printer) row(cells []Text, widths []int) {
	var padded []any
	gap := 0
	for i, cell := range cells {
		if widths[i] == 0 {
			continue
		}
		if cell.text == "" {
			cell = Faint.Of("-")
		}
		padded = append(padded, strings.Repeat(" ", gap), cell)
		gap = widths[i] - utf8.RuneCountInString(cell.text) + 2
	}
	p.Printf(strings.Repeat("%s", len(padded))+"\n", padded...)
}

// Cells returns plain cells for [Printer.Table].
func Cells(texts ...string) []Text {
	cells := make([]Text, len(texts))
	for i, text := range texts {
		cells[i] = Plain.Of(text)
	}
	return cells
}
