package health

import (
	"cmp"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/validate"
)

// maxFindings bounds the findings of one cell or target.
const maxFindings = 8

func outcomeOf(r *probe.Result) Outcome {
	o := Outcome{OK: r.OK, Via: r.Via, Sent: r.Sent, Received: r.Received}
	if r.RTT != nil {
		o.RTTSeconds = r.RTT.AvgSeconds
	}
	if r.OK {
		return o
	}
	o.Findings = slices.Clone(r.Findings)
	if slices.ContainsFunc(o.Findings, isEVIFault) {
		// That the VNI of the request is unknown there is the same fault, said less well.
		o.Findings = slices.DeleteFunc(o.Findings, func(f explain.Finding) bool { return f.Code == validate.UnknownLabel })
	}
	if i := slices.IndexFunc(o.Findings, isSilence); i > 0 {
		// Only what BGP knows of the PE says more than its silence: the entries for it here go with it.
		slices.SortStableFunc(o.Findings, func(a, b explain.Finding) int { return silenceRank(a) - silenceRank(b) })
	}
	o.Findings = o.Findings[:min(len(o.Findings), maxFindings)]
	return o
}

func silenceRank(f explain.Finding) int {
	switch {
	case f.Code == validate.UPANextHop || f.Code == validate.UPA || f.Code == validate.ReportedUnreachable:
		return 0
	case isSilence(f):
		return 1
	}
	return 2
}

func failure(f explain.Finding) Outcome { return Outcome{Findings: []explain.Finding{f}} }

// isSilence reports whether a finding says that the PE's agent cannot be reached at all.
func isSilence(f explain.Finding) bool {
	return f.Code == validate.NoReply || f.Code == validate.NoResponder || f.Code == validate.NoUnderlayRoute
}

func isEVIFault(f explain.Finding) bool {
	return f.Code == validate.EVIMissing || f.Code == validate.EVIDown
}

// add joins the outcome of a further probe.
func (o *Outcome) add(other Outcome) {
	if received := o.Received + other.Received; received > 0 {
		o.RTTSeconds = (o.RTTSeconds*float64(o.Received) + other.RTTSeconds*float64(other.Received)) / float64(received)
	}
	o.OK, o.Via, o.Sent, o.Received = o.OK && other.OK, cmp.Or(o.Via, other.Via), o.Sent+other.Sent, o.Received+other.Received
	for _, f := range other.Findings {
		if len(o.Findings) < maxFindings && !slices.Contains(o.Findings, f) {
			o.Findings = append(o.Findings, f)
		}
	}
}

// judge adds what BGP says of a pair to what its probe has shown.
func (c *Checker) judge(s *survey, p *pair, o Outcome) Outcome {
	f, failed := p.mismatch()
	at := 0
	if !p.gone.IsZero() {
		f, failed = c.absence(s, p), true
		if len(o.Findings) > 0 && isEVIFault(o.Findings[0]) {
			at = 1 // the routes have gone because of it
		}
	}
	if failed {
		o.OK, o.Findings = false, slices.Insert(slices.Clone(o.Findings), at, f)
	}
	return o
}

// absence says why the view no longer shows a pair.
func (c *Checker) absence(s *survey, p *pair) explain.Finding {
	ago := time.Since(p.gone).Round(time.Second)
	switch {
	case !c.view.Status(p.instance.Sample.Family()).Live:
		return finding(validate.BGPDown, explain.Local, "lsp-ping show peers", "the BGP session that showed this EVI went down %s ago", ago)
	case s.advertises(p):
		return finding(validate.EVIMissing, explain.Local, "lsp-ping show evis", "%s still advertises EVI %s, but it went from this PE %s ago", p.PE, p.EVI, ago)
	case !s.present[p.PE]:
		return finding(validate.PEMissing, explain.BGP, "vtysh -c 'show bgp summary'", "%s vanished from BGP %s ago", p.PE, ago)
	}
	return finding(validate.NotInRIB, explain.BGP, "lsp-ping show routes --pe "+p.PE.String(), "%s withdrew its last route of EVI %s %s ago", p.PE, p.EVI, ago)
}
