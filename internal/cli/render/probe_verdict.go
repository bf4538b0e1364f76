package render

import (
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// probeVerdict writes what a ping and a trace both end with.
func (p *Printer) probeVerdict(v probe.Verdict) {
	p.matches(v.Matches)
	if state := eviState(v); state != "" {
		p.Printf("the EVI is %s\n", state)
	}
	p.Printf("%s%s\n", verdictWord(v), when(v.OK, checked(v.Checked))+when(v.Degraded, ": some paths deliver, others do not"))
	p.Findings(v.Findings)
	p.reports(v.Reports)
	p.notChecked(v.NotChecked)
	p.notes(v.Notes)
}

func verdictWord(v probe.Verdict) Text {
	switch {
	case v.Degraded:
		return Warning.Of("DEGRADED")
	case v.Unverified:
		return Warning.Of("NOT CHECKED")
	}
	return Verdict(v.OK)
}

func checked(planes []probe.Plane) string {
	return when(len(planes) > 0, ": the PE checked its "+join(planes, " plane and its ")+" plane")
}

// eviState names the two states of the ping draft, as far as they are known.
func eviState(v probe.Verdict) string {
	state := func(holds *bool, word string) string {
		if holds == nil {
			return ""
		}
		return when(!*holds, "not ") + word
	}
	return list(state(v.Working, "working"), state(v.Reachable, "reachable"))
}
