package render

import (
	"iter"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/agent/show"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func pagesOf(rows ...[]show.EVI) iter.Seq2[show.Page[show.EVI], error] {
	return func(yield func(show.Page[show.EVI], error) bool) {
		for i := range rows {
			page := show.Page[show.EVI]{Rows: rows[i], Total: 2, Next: when(i < len(rows)-1, "more"), Notes: []string{"[late]"}}
			if !yield(page, nil) {
				return
			}
		}
	}
}

func TestPagesAreWrittenAsOneTable(t *testing.T) {
	first := show.EVI{VNI: 10, State: show.Up}
	second := show.EVI{VNI: 20, State: show.Down, Name: "a\x1b[2J"}
	for _, split := range [][][]show.EVI{{{}}, {{first, second}}, {{first}, {}, {second}, {}}} {
		var streamed, whole strings.Builder
		labtest.Must(t, JSONPages(NewPrinter(&streamed), pagesOf(split...)))
		all := show.Page[show.EVI]{Rows: []show.EVI{}, Total: 2, Notes: []string{"[late]"}}
		for _, rows := range split {
			all.Rows = append(all.Rows, rows...)
		}
		NewPrinter(&whole).JSON(all)
		if streamed.String() != whole.String() {
			t.Errorf("got\n%s\nwant\n%s", &streamed, &whole)
		}
	}

	var text strings.Builder
	labtest.Must(t, EVIs.Pages(NewPrinter(&text), pagesOf([]show.EVI{first}, []show.EVI{second})))
	lines := strings.Split(text.String(), "\n")
	if len(lines) != 5 || !strings.Contains(lines[0], "NAME") || !strings.Contains(lines[2], "a\ufffd[2J  down") {
		t.Errorf("want a heading, two rows and the note:\n%s", &text)
	}
}
