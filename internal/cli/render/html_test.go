package render

import (
	"encoding/xml"
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// meshSaying has the same text wherever a peer or a user chooses the words.
func meshSaying(text string) health.Mesh {
	f := finding.Finding{Code: finding.Code(text), Where: finding.Remote, Message: text, Next: text}
	failed := health.Outcome{Findings: []finding.Finding{f}}
	causes := []health.Cause{{Finding: f}, {Finding: f, Count: 1, EVIs: []string{text}}}
	return health.Merge([]health.Source{
		{Agent: text, Report: health.Report{Causes: causes, Notes: []string{text}, Cells: []health.Cell{
			{Place: health.Place{PE: netip.MustParseAddr("192.0.2.2"), EVI: text}, Outcome: failed},
		}}},
		{Agent: "other", Report: health.Report{Targets: []health.Target{{Name: text, Outcome: failed}}}},
	})
}

func TestTextInACheckStaysText(t *testing.T) {
	const hostile = "\"><b>]]>&\x1b[2J\x00\u202e"
	mesh := meshSaying(hostile)
	for name, format := range map[string]func(io.Writer, health.Mesh) error{
		"HTML": func(w io.Writer, m health.Mesh) error {
			gone := fleet.Change{Fate: fleet.Gone, Item: fleet.Item{Thing: fleet.Thing{Name: hostile, EVI: hostile}}}
			return HTML(w, fleet.Check{Mesh: m, Comparison: &fleet.Comparison{Changes: []fleet.Change{gone}}})
		},
		"JUnit": JUnit,
		"text": func(w io.Writer, m health.Mesh) error {
			p := NewPrinter(w)
			p.Mesh(m)
			p.Check(m.Sources[0].Report)
			p.Check(m.Sources[1].Report)
			return p.Err()
		},
	} {
		var out strings.Builder
		labtest.Must(t, format(&out, mesh))
		if text := out.String(); !strings.Contains(text, "[2J") || strings.ContainsAny(text, "\x1b\x00\u202e") || name != "text" && strings.Contains(text, "<b>") {
			t.Errorf("%s lost the text, or lets it act:\n%s", name, text)
		}
		if name == "JUnit" {
			labtest.Must(t, xml.Unmarshal([]byte(out.String()), new(struct{})))
		}
	}
}

func TestSavingACheckKeepsALink(t *testing.T) {
	file, link := filepath.Join(t.TempDir(), "page"), filepath.Join(t.TempDir(), "link")
	labtest.Must(t, os.Symlink(file, link))
	labtest.Must(t, Save(link, HTML, fleet.Check{Mesh: meshSaying("words")}))
	if content, err := os.ReadFile(file); err != nil || !strings.Contains(string(content), "words") {
		t.Errorf("the link's file has %q: %v", content, err)
	}
}
