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
	widen(widths, rows)
	for i, heading := range headings {
		if widths[i] > 0 {
			widths[i] = max(widths[i], len(heading))
		}
	}
	p.rows(slices.Concat([][]Text{headingCells(headings)}, rows), widths)
}

func headingCells(headings []string) []Text {
	cells := make([]Text, len(headings))
	for i, heading := range headings {
		cells[i] = Strong.Of(heading)
	}
	return cells
}

func widen(widths []int, rows [][]Text) {
	for _, row := range rows {
		for i := range widths {
			widths[i] = max(widths[i], utf8.RuneCountInString(row[i].text))
		}
	}
}

// rows writes the columns that have a width.
func (p *Printer) rows(rows [][]Text, widths []int) {
	var text []byte
	for _, row := range rows {
		gap := 0
		for i, width := range widths {
			if width == 0 {
				continue
			}
			cell := row[i]
			if cell.text == "" {
				cell = Faint.Of("-")
			}
			text = append(text, strings.Repeat(" ", gap)...)
			text = append(text, cell.style.apply(Clean(cell.text), p.colour)...)
			gap = width - utf8.RuneCountInString(cell.text) + 2
		}
		text = append(text, '\n')
	}
	p.write(text)
}

// Cells returns plain cells for [Printer.Table].
func Cells(texts ...string) []Text {
	cells := make([]Text, len(texts))
	for i, text := range texts {
		cells[i] = Plain.Of(text)
	}
	return cells
}
