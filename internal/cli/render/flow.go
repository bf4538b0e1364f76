package render

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow"
	"github.com/lsp-ping/lsp-ping/internal/flow/hop"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

//go:embed flow.tmpl
var flowPageText string

// A flowView is a result in words, for the terminal and the page alike.
type flowView struct {
	Title, Summary string
	Verdict        string
	Failed         bool
	Paths          []pathView
	Causes         []flowCause
	NotChecked     []string
	Notes          []string
}

type flowCause struct {
	finding.Finding
	Place, Node string
}

type pathView struct {
	Direction finding.Direction
	Flow      string
	// Others is how many further flows took the same path.
	Others int
	Lines  []pathLine
}

// A pathLine is a stage or an end. Only the first line of a PE names it.
type pathLine struct {
	PE, Text     string
	Ends, Failed bool
}

// Flow writes both directions of a conversation, and then the verdict with its causes.
func (p *Printer) Flow(result flow.Result) {
	view := viewOfFlow(result)
	for _, path := range view.Paths {
		p.Printf("%s %s%s\n", Strong.Of(string(path.Direction)+":"), path.Flow,
			when(path.Others > 0, ", and "+Count(path.Others, "more flow")))
		width := 0
		for _, line := range path.Lines {
			width = max(width, len(line.PE))
		}
		for _, line := range path.Lines {
			style := Plain
			if line.Ends {
				style = verdictStyle(!line.Failed)
			}
			p.Printf("  %s  %s\n", fmt.Sprintf("%-*s", width, line.PE), style.Of(line.Text))
		}
	}
	p.Printf("%s: %s\n", verdictStyle(!view.Failed).Of(view.Verdict), view.Summary)
	for _, cause := range view.Causes {
		p.Printf("  %s (%s): %s\n", Warning.Of(string(cause.Code)), cause.Place, cause.Message)
		if cause.Next != "" {
			p.Printf("    next, on %s: %s\n", cause.Node, Strong.Of(cause.Next))
		}
	}
	for _, line := range view.NotChecked {
		p.Printf("  %s %s\n", Faint.Of("not checked:"), line)
	}
	p.notes(view.Notes)
}

// FlowHTML writes a page that needs no other file and runs no script.
func FlowHTML(w io.Writer, result flow.Result) error {
	layout, err := template.New("flow").Funcs(template.FuncMap{"clean": Clean}).Parse(flowPageText)
	if err != nil {
		return err
	}
	return layout.Execute(w, viewOfFlow(result))
}

func viewOfFlow(result flow.Result) flowView {
	view := flowView{Title: result.Flow.String(), Failed: !result.OK, NotChecked: result.NotChecked, Notes: result.Notes}
	view.Verdict, view.Summary = flowVerdict(result)
	for _, exchange := range result.Flows {
		view.addPath(finding.Forward, exchange.Forward)
	}
	for _, exchange := range result.Flows {
		view.addPath(finding.Return, exchange.Return)
	}
	for _, f := range result.Findings {
		view.Causes = append(view.Causes, flowCause{f, list(seenAt(f), string(f.Subjects.Direction)), nodeOf(f)})
	}
	return view
}

func flowVerdict(result flow.Result) (verdict, summary string) {
	failed := 0
	predicted := false
	whole := true
	for _, exchange := range result.Flows {
		if !exchange.OK {
			failed++
		}
		predicted = predicted || exchange.IsPredicted()
		whole = whole && exchange.IsDelivered()
	}
	switch {
	case result.Degraded:
		return "DEGRADED", fmt.Sprintf("%d of %d flows of %s do not get through", failed, len(result.Flows), result.Flow)
	case !result.OK:
		return "FAILED", result.Flow.String() + " does not get through"
	case !whole:
		return "NOT CHECKED", "nothing stops " + result.Flow.String() + " as far as it was followed"
	case predicted:
		return "OK, PREDICTED", "the tables let " + result.Flow.String() + " through, in both directions"
	}
	return "OK", result.Flow.String() + " gets through, in both directions"
}

func (v *flowView) addPath(direction finding.Direction, path flow.Path) {
	added := pathView{Direction: direction, Flow: path.Flow.String(), Lines: linesOf(path)}
	same := func(p pathView) bool { return p.Direction == direction && slices.Equal(p.Lines, added.Lines) }
	if i := slices.IndexFunc(v.Paths, same); i >= 0 {
		v.Paths[i].Others++
		return
	}
	v.Paths = append(v.Paths, added)
}

func linesOf(path flow.Path) []pathLine {
	var lines []pathLine
	if asked := path.Neighbor; asked != nil {
		protocol := "ND"
		if asked.Address.Is4() {
			protocol = "ARP"
		}
		text := fmt.Sprintf("for %s would be %s, on %s", asked.Address, endWords(asked.End), asked.PE)
		lines = append(lines, pathLine{PE: protocol, Text: text, Ends: asked.End.Cause != nil, Failed: true})
	}
	for _, passage := range path.Hops {
		start := len(lines)
		for _, step := range passage.Steps {
			lines = append(lines, pathLine{Text: step.Text})
		}
		end := passage.End
		if end.Cause != nil || !end.GoesOn() || len(passage.Steps) == 0 || passage.Predicted {
			lines = append(lines, pathLine{Text: endWords(end), Ends: !end.GoesOn(), Failed: end.Cause != nil})
		}
		lines[start].PE = cmp.Or(unlessZero(passage.PE), "this PE") + when(passage.Predicted, " (predicted)")
	}
	if len(path.Hops) == 0 {
		lines = append(lines, pathLine{Text: "not followed"})
	}
	return lines
}

func endWords(end hop.End) string {
	words := end.String()
	if end.Outcome == forward.Dropped && !strings.HasPrefix(words, "dropped") {
		return "dropped: " + words
	}
	return words
}
