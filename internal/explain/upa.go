package explain

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

// Unreachable reports whether a next hop resolves to a valid UPA. Routes via
// such a PE are marked, and another PE is to be preferred.
func (e *Explainer) Unreachable(pe netip.Addr) (Finding, bool) {
	return e.covered(pe.Unmap(), "the PE "+pe.String())
}

// UnreachableSID is the same for the SRv6 SID of a route, to which its traffic is sent.
func (e *Explainer) UnreachableSID(r *bgpview.Route) (Finding, bool) {
	if !r.SID().IsValid() {
		return Finding{}, false
	}
	return e.covered(r.SID(), fmt.Sprintf("the SID %s of the PE %s", r.SID(), r.Path.NextHop))
}

func (e *Explainer) covered(addr netip.Addr, name string) (Finding, bool) {
	routes := e.resolve(forward.HostPrefix(addr))
	if len(routes) == 0 {
		return Finding{}, false
	}
	return upaFinding(finding.UPANextHop, name, routes), true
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
	for _, route := range q.live {
		dead, ok := q.explainer.UnreachableSID(&route)
		if ok && !q.subject.Probed && slices.Contains(q.pes, route.Path.NextHop) {
			q.causes = append(q.causes, cause{Finding: dead, rank: rankDeadPE, bits: route.SID().BitLen()})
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
