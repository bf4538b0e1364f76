package explain

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

// Unreachable reports whether a next hop resolves to a valid UPA. Routes via
// such a PE are marked, and another PE is to be preferred.
func (e *Explainer) Unreachable(pe netip.Addr) (Finding, bool) {
	routes := e.resolve(forward.HostPrefix(pe.Unmap()))
	if len(routes) == 0 {
		return Finding{}, false
	}
	return upaFinding(finding.UPANextHop, "the PE "+pe.String(), routes), true
}

func (e *Explainer) resolve(target netip.Prefix) []upa.Route {
	if e == nil || e.UPAs == nil {
		return nil
	}
	return e.UPAs.Resolve(target)
}

func (q *inquiry) findUPAs() {
	for _, pe := range q.pes {
		if dead, ok := q.explainer.Unreachable(pe); ok {
			q.causes = append(q.causes, cause{Finding: dead, rank: rankDeadPE, bits: pe.BitLen()})
		}
	}
	for _, target := range q.targets {
		if routes := q.explainer.resolve(target); len(routes) > 0 && q.scope.global {
			q.causes = append(q.causes, cause{Finding: upaFinding(finding.UPA, prefixName(target), routes), rank: rankUPA})
		}
	}
}

func upaFinding(code finding.Code, what string, routes []upa.Route) Finding {
	sources := distinct(routes, func(r upa.Route) router { return router{r.Origin, r.ASN} })
	who := "one router"
	if len(sources) > 1 {
		who = fmt.Sprintf("%d routers", len(sources))
	}
	quote := func(r upa.Route) string {
		return fmt.Sprintf("%s (AS %d), %s", r.Origin, r.ASN, ago(time.Since(r.Received)))
	}
	return Finding{
		Code: code, Where: BGP, Next: "lsp-ping show upa",
		Message: fmt.Sprintf("%s is unreachable, says a UPA for %s from %s: %s", what, routes[0].Prefix, who, joinFirst(sources, quote, "; ")),
	}
}

// IsCutOff reports whether a valid UPA covers a route's next hop or its SID.
func (e *Explainer) IsCutOff(r *bgpview.Route) bool {
	return len(e.resolve(forward.HostPrefix(r.Path.NextHop))) > 0 || r.SID().IsValid() && len(e.resolve(forward.HostPrefix(r.SID()))) > 0
}
