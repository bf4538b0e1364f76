package health

import (
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/validate"
)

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
		return worded(validate.BGPDown, explain.Local, "lsp-ping show peers", "the BGP session that showed this EVI went down %s ago", ago)
	case s.advertises(p):
		return worded(validate.EVIMissing, explain.Local, "lsp-ping show evis", "%s still advertises EVI %s, but it went from this PE %s ago", p.PE, p.EVI, ago)
	case !s.present[p.PE]:
		return worded(validate.PEMissing, explain.BGP, "vtysh -c 'show bgp summary'", "%s vanished from BGP %s ago", p.PE, ago)
	}
	return worded(validate.NotInRIB, explain.BGP, "lsp-ping show routes --pe "+p.PE.String(), "%s withdrew its last route of EVI %s %s ago", p.PE, p.EVI, ago)
}
