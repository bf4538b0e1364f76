package health

import (
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// judge adds what BGP says of a pair to what its probe has shown.
func (c *Checker) judge(s *survey, p *pair, o Outcome) Outcome {
	f, failed := p.mismatch()
	at := 0
	if !p.gone.IsZero() {
		f = c.absence(s, p)
		failed = true
		if len(o.Findings) > 0 && o.Findings[0].Code.IsSetting() {
			at = 1 // the routes have gone because of it
		}
	}
	if !failed {
		return o
	}
	o.Findings = slices.Insert(slices.Clone(o.Findings), at, f)
	about := finding.Subjects{PE: p.PE}
	if service := p.instance.Service; service.Encapsulation == bgpview.VXLAN {
		about.VNI = evpn.VNI(service.ID)
	}
	o.OK = c.settings.Load().Acknowledged.Apply(o.Findings, about)
	o.Acknowledged = o.OK
	o.Degraded = false
	o.NotChecked = false
	return o
}

// absence says why the view no longer shows a pair.
func (c *Checker) absence(s *survey, p *pair) finding.Finding {
	ago := time.Since(p.gone).Round(time.Second)
	switch {
	case !c.view.Status(p.instance.Sample.Family()).Live:
		return finding.CellSessionDown(ago).At(finding.Local)
	case s.advertises(p):
		return finding.CellGoneHere(p.PE, p.EVI, ago).At(finding.Local)
	case !s.present[p.PE]:
		return finding.CellPEVanished(p.PE, ago).At(finding.BGP)
	}
	return finding.CellWithdrawn(p.PE, p.EVI, ago).At(finding.BGP)
}
