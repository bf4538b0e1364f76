package probe

import (
	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
)

// plainFECs returns a stack as RFC 8029 and RFC 9489 alone can say it: without wildcards, and without the EVI FEC.
func (p *plan) plainFECs(stack []fec.FEC) []fec.FEC {
	var plain []fec.FEC
	for _, f := range stack {
		if f.Type == fec.TypeEVI && p.question.Kind != EVI {
			continue
		}
		if f.Type == fec.TypeEVI {
			f = p.standInForEVI()
		}
		f.Wild = 0
		f.Prefix = f.Prefix.Masked()
		plain = append(plain, f)
	}
	return plain
}

// standInForEVI is one of the EVI's routes, or else the Nil FEC (ping draft section 5.3).
func (p *plan) standInForEVI() fec.FEC {
	switch {
	case p.route != nil:
		return routecheck.FECOf(p.route)
	case p.service.Encapsulation == bgpview.MPLS:
		return fec.FEC{Type: fec.TypeNil, Label: evpn.Label(p.service.ID)}
	}
	return fec.FEC{Type: fec.TypeNil}
}

// hasPlainForm is false for an EVI of which a plain request would say nothing at all.
func (p *plan) hasPlainForm() bool { return p.question.Kind != EVI || p.route != nil || p.via != UDP }

// unknownFields returns those that a plain request has to send as zeros.
func (p *plan) unknownFields() fec.Fields {
	if p.route != nil || p.question.Kind == EVI {
		return 0
	}
	return p.to.FEC.Wild &^ (fec.FieldPrefixLen | fec.FieldProtocol)
}
