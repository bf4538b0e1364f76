package render

import (
	"fmt"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// A Trace shows a trace as it runs.
type Trace struct {
	p     *Printer
	title string
	tree  bool
}

// Trace starts to show a trace. A single path is shown hop by hop; a tree, or
// several paths, once the trace has ended.
func (p *Printer) Trace(title string, tree bool) *Trace {
	return &Trace{p: p, title: title, tree: tree}
}

// Event shows progress.
func (v *Trace) Event(e probe.Event) {
	switch {
	case e.Start != nil:
		v.p.header("TRACE", v.title, e)
	case e.Hop != nil && !v.tree && e.Paths <= 1:
		v.hop("", *e.Hop)
	}
}

// Summary ends the output with the verdict on each path.
func (v *Trace) Summary(trace probe.Trace) {
	if len(trace.Results) == 0 {
		if v.tree {
			v.hops(trace.Hops)
		}
		v.p.Printf("\n--- %s ---\n", v.title)
		v.p.probeVerdict(trace.Verdict)
		return
	}
	for i, t := range trace.Results {
		v.p.Printf("\n--- %s%s ---\n", tag(i, len(trace.Results)), route(t.Path))
		v.hops(t.Hops)
		v.p.probeVerdict(t.Verdict)
	}
	v.p.Printf("\n%s: %s, on %d paths\n", verdictWord(trace.Verdict), v.title, len(trace.Results))
}

func (v *Trace) hops(hops []probe.Hop) {
	if !v.tree {
		for _, hop := range hops {
			v.hop("", hop)
		}
		return
	}
	children := map[int][]probe.Hop{}
	for _, hop := range hops {
		children[hop.Parent] = append(children[hop.Parent], hop)
	}
	v.p.Printf("%2d  this PE\n", 0)
	v.branches(children, 0, "")
}

func (v *Trace) branches(children map[int][]probe.Hop, parent int, indent string) {
	hops := children[parent]
	delete(children, parent) // A remote agent's tree is not trusted to be free of cycles.
	for i, hop := range hops {
		fork, below := "├─ ", "│  "
		if i == len(hops)-1 {
			fork, below = "└─ ", "   "
		}
		v.hop(indent+fork, hop)
		v.branches(children, hop.ID, indent+below)
	}
}

func (v *Trace) hop(indent string, hop probe.Hop) {
	link := list(named("by", hop.Interface), named("labels", join(hop.Labels, "/")), named("MTU", unlessZero(hop.MTU)),
		when(v.tree, named("destination", unlessZero(hop.Destination))))
	link = when(link != "", "  ["+link+"]")
	switch {
	case hop.Silent:
		v.p.Printf("%2d  %s%s%s%s\n", hop.TTL, indent, Warning.Of("* no reply"),
			when(hop.Address.IsValid(), " from "+hop.Address.String()), link)
	case hop.Underlay:
		v.p.Printf("%2d  %s%s  %s  %s%s\n", hop.TTL, indent, hop.Address, Milliseconds(hop.RTTSeconds),
			verdictStyle(hop.OK).Of(underlay(hop.Meaning)), link)
	default:
		v.p.Printf("%2d  %s%s  %s  code=%d %s%s\n", hop.TTL, indent, hop.Address, Milliseconds(hop.RTTSeconds),
			hop.ReturnCode, verdictStyle(hop.OK).Of("("+hop.Meaning+")"), link)
	}
}

func underlay(meaning string) string {
	if strings.Contains(meaning, "underlay") {
		return fmt.Sprintf("(%s)", meaning)
	}
	return fmt.Sprintf("(%s)", list("underlay", meaning))
}
