package render

import (
	_ "embed"
	"html/template"
	"io"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/health"
)

//go:embed html.tmpl
var pageText string

const (
	// maxPageCells is the most cells that a page lists one by one. Beyond it, it lists the rows that did not pass.
	maxPageCells = 20_000
	// maxPageChanges bounds the changes of each fate.
	maxPageChanges = 200
)

type htmlPage struct {
	Verdict       heatCell
	Summary, Time string
	Notes         []string
	// Overview is the table that is always open, or nil. If it is dense, it follows the causes.
	Overview   *heatMap
	Legend     []heatCell
	Causes     []pageCause
	Comparison *pageComparison
	Details    []heatMap
}

type pageCause struct{ Class, Extent, Code, Where, Message, Next, Node, Acknowledged string }

type pageComparison struct {
	Summary string
	Notes   []string
	Rows    []pageChange
}

type pageChange struct{ Class, Fate, What string }

// HTML writes a page that needs no other file and runs no script.
func HTML(w io.Writer, check fleet.Check) error {
	layout, err := template.New("page").Funcs(template.FuncMap{"clean": Clean}).Parse(pageText)
	if err != nil {
		return err
	}
	mesh := &check.Mesh
	page := htmlPage{
		Verdict: pageVerdict(check), Summary: meshSummary(mesh), Notes: notesOf(mesh),
		Legend: legend(len(mesh.Sources) > 1), Comparison: comparisonOf(check.Comparison),
	}
	brief := meshTotal(mesh).Cells > maxPageCells && len(mesh.Sources) > 1
	for _, source := range mesh.Sources {
		if !source.Time.IsZero() {
			page.Time = source.Time.UTC().Format(time.DateTime) + " UTC"
		}
		if table := sourceMap(&source, brief); len(table.Rows) > 0 {
			page.Details = append(page.Details, table)
		}
	}
	switch {
	case len(mesh.Sources) > 1 && len(mesh.Links) > 0:
		page.Overview = new(meshMap(gridOf(mesh)))
	case len(page.Details) == 1:
		page.Overview = &page.Details[0]
		page.Details = nil
	}
	for _, cause := range slices.Concat(mesh.Causes, mesh.Acknowledged) {
		page.Causes = append(page.Causes, causeOf(&cause))
	}
	return layout.Execute(w, page)
}

func pageVerdict(check fleet.Check) heatCell {
	switch {
	case check.Overall().OK:
		return heatCell{Class: "good", Mark: passedMark, Words: "OK"}
	case isDegraded(&check.Mesh) && (check.Comparison == nil || check.Comparison.OK):
		return heatCell{Class: degradedClass, Mark: degradedMark, Words: "DEGRADED"}
	}
	return heatCell{Class: failedClass, Mark: failedMark, Words: "FAILED"}
}

func causeOf(c *health.Cause) pageCause {
	f := findingOf(c)
	cause := pageCause{
		Extent: extentOf(c), Code: string(f.Code), Where: seenAt(f), Message: f.Message,
		Next: f.Next, Node: nodeOf(f), Acknowledged: f.Acknowledged,
	}
	switch {
	case f.Acknowledged != "", f.Follows:
		cause.Class = "minor"
	case c.Degraded:
		cause.Class = "warning"
	}
	return cause
}

func comparisonOf(c *fleet.Comparison) *pageComparison {
	if c == nil {
		return nil
	}
	page := &pageComparison{Summary: comparisonSummary(c), Notes: c.Notes}
	for _, fate := range fleet.Fates() {
		class := "heat1"
		if fateStyle(fate) == Bad {
			class = failedClass
		}
		for _, words := range changesOf(c, fate, maxPageChanges) {
			page.Rows = append(page.Rows, pageChange{class, string(fate), words})
		}
	}
	return page
}
