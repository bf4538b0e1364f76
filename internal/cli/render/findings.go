package render

import (
	"fmt"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// Findings writes each cause with the command to run next, and where. What follows from one is folded under it.
func (p *Printer) Findings(findings []explain.Finding) {
	for _, f := range findings {
		if !f.Node.IsValid() && f.Where != finding.Remote {
			f.Node = p.here
		}
		if f.Follows {
			p.Printf("    %s %s (%s): %s\n", Faint.Of("hence"), f.Code, seenAt(f), f.Message)
			continue
		}
		p.Printf("  %s (%s): %s\n", Warning.Of(string(f.Code)), seenAt(f), f.Message)
		if f.Acknowledged != "" {
			p.Printf("    %s %s\n", Faint.Of("acknowledged:"), f.Acknowledged)
		} else if f.Next != "" {
			p.Printf("    next, on %s: %s\n", nodeOf(f), Strong.Of(f.Next))
		}
	}
}

func seenAt(f explain.Finding) string {
	if f.Where == explain.BGP {
		return "in BGP"
	}
	return "on " + nodeOf(f)
}

func nodeOf(f explain.Finding) string {
	switch {
	case f.Node.IsValid():
		return f.Node.String()
	case f.Where == explain.Remote:
		return "the remote PE"
	}
	return "this PE"
}

func (p *Printer) reports(reports []explain.Report) {
	for _, r := range reports {
		p.Printf("  report: %s\n", list(r.Prefix.String()+" is unreachable", named("RD", unlessNil(r.RD)),
			fmt.Sprintf("says %s (AS %d)", r.Reporter, r.ASN), r.Reason, ago(r.Time)))
	}
}

func (p *Printer) notes(notes []string) {
	for _, note := range notes {
		p.Printf("  %s %s\n", Faint.Of("note:"), note)
	}
}

func (p *Printer) matches(matches []probe.Match) {
	for _, m := range matches {
		source := "the PE matched"
		if m.Where == explain.BGP {
			source = "BGP here has"
		}
		p.Printf("%s %s\n", source, list(m.FEC, named("VNI", unlessNil(m.VNI)), named("L3VNI", unlessNil(m.L3VNI)),
			named("label", unlessNil(m.Label)), named("next hop", unlessZero(m.NextHop)),
			named("router MAC", unlessNil(m.RouterMAC)), named("device", m.Device), when(m.Stale, "stale")))
	}
}

// Explanation writes what speaks against reaching a target.
func (p *Printer) Explanation(x explain.Explanation) {
	verdict := Good.Of("no cause found")
	if !x.OK {
		verdict = Bad.Of(Count(len(x.Findings), "cause") + when(len(x.Findings) > 1, ", the most likely first"))
	}
	p.Printf("%s%s: %s\n", Strong.Of(x.Target), when(len(x.PEs) > 0, " at "+join(x.PEs, ", ")), verdict)
	p.Findings(x.Findings)
	p.reports(x.Reports)
}

// notChecked says in one line what a success does not speak for.
func (p *Printer) notChecked(open []string) {
	if len(open) > 0 {
		p.Printf("  %s %s\n", Faint.Of("not checked:"), strings.Join(open, "; "))
	}
}
