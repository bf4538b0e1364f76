package probe

import (
	"cmp"
	"fmt"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/fec"
)

// traceCommand returns the command line that traces the same target, to run next.
func (p *plan) traceCommand() string {
	q := p.question
	line := "lsp-ping trace " + string(q.Kind)
	if target := p.targetText(); target != "" {
		line += " " + target
	}
	if q.Kind.isTenants() && p.pe().IsValid() {
		line += " --pe " + p.pe().String()
	}
	switch {
	case q.Kind == EVI && p.target.EVI.IsLabel:
		line += " --via mpls"
	case q.Kind != EVI && q.EVI != "" && p.service.Encapsulation == bgpview.VXLAN:
		line += fmt.Sprint(" --evi ", p.service.ID)
	}
	return line
}

// targetText writes the target from its values, since what the user typed may not be safe in a command.
func (p *plan) targetText() string {
	q, f := p.question, &p.target
	switch address := cmp.Or(q.asked.IP, q.asked.Adjacency.Remote, f.IP); {
	case q.Kind == MAC:
		return f.MAC.String()
	case q.Kind == Segment:
		return f.ESI.String()
	case q.Kind == EVI:
		return fmt.Sprint(f.EVI.ID)
	case q.asked.Wild.Has(fec.FieldPrefixLen):
		return f.Prefix.Addr().String()
	case f.Prefix.IsValid():
		return f.Prefix.String()
	case address.IsValid():
		return address.String()
	}
	return ""
}
