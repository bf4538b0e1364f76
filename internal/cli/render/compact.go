package render

import (
	"maps"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/probe"
)

const marksPerLine = 70

// letters are the marks that routers print for the return codes of RFC 8029 section 3.1.
var letters = map[uint8]string{
	0: "x", 1: "M", 2: "m", 4: "F", 5: "D", 6: "I", 8: "L", 9: "B", 10: "f", 11: "N", 12: "P", 13: "p",
}

// marks puts the outcomes of one path in the order of their requests: a loss
// is known only after later requests have been answered.
type marks struct {
	shown   int
	waiting map[int]Text // by sequence number
}

func markOf(e probe.Event) (seq int, mark Text, ok bool) {
	switch {
	case e.Loss != nil && e.Loss.Error != "":
		return e.Loss.Seq, Bad.Of("Q"), true
	case e.Loss != nil:
		return e.Loss.Seq, Bad.Of("."), true
	case e.Reply == nil || e.Reply.Late || e.Reply.Duplicate:
		return 0, Text{}, false
	}
	letter, known := letters[e.Reply.ReturnCode]
	switch {
	case e.Reply.OK && e.Reply.ReturnCode != 0:
		letter = "!"
	case !known:
		letter = "X"
	}
	return e.Reply.Seq, verdictStyle(e.Reply.OK).Of(letter), true
}

func (v *Ping) mark(e probe.Event) {
	seq, mark, ok := markOf(e)
	if !ok {
		return
	}
	m := v.marks[e.Index]
	if m == nil {
		m = &marks{waiting: map[int]Text{}}
		v.marks[e.Index] = m
	}
	m.waiting[seq] = mark
	// Several paths cannot share the cursor, so their marks wait for the end.
	for e.Paths <= 1 && m.waiting[m.shown+1] != (Text{}) {
		m.show(v.p, m.shown+1)
	}
}

func (m *marks) show(p *Printer, seq int) {
	if m.shown > 0 && m.shown%marksPerLine == 0 {
		p.Printf("\n")
	}
	p.Printf("%s", m.waiting[seq])
	delete(m.waiting, seq)
	m.shown++
}

func (v *Ping) endMarks(paths int) {
	for _, index := range slices.Sorted(maps.Keys(v.marks)) {
		m := v.marks[index]
		v.p.Printf("%s", tag(index, paths))
		for _, seq := range slices.Sorted(maps.Keys(m.waiting)) {
			m.show(v.p, seq)
		}
		v.p.Printf("\n")
	}
}
