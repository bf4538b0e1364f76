package explain

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

// AppendOwnReports appends this PE's own reports that cover target in a
// tenant, the most specific first, up to [echo.MaxReports]. It does not touch
// the view or the mirror, and allocates only to grow dst.
func (e *Explainer) AppendOwnReports(dst []echo.Report, target netip.Prefix, tenant Tenant) []echo.Report {
	if e == nil || e.Reports == nil {
		return dst
	}
	// Sharing the default VRF does not make two VNIs one tenant.
	if tenant.Global && !tenant.L2.IsZero() {
		tenant.L3.ID = 0
	}
	e.Reports.VisitOwn(target, func(own unreach.OwnReport) {
		registry, fits := echo.RegistrySAFI, tenant.Global || !tenant.named()
		if own.EVPN {
			registry = echo.RegistryEVPN
			fits = own.EVI != 0 && (own.EVI == tenant.L2.ID || own.EVI == tenant.L3.ID) ||
				own.RD == tenant.RD || directory.ShareTarget(own.RouteTargets, tenant.RouteTargets)
		}
		if r := own.Reporter; fits && len(dst) < echo.MaxReports {
			dst = append(dst, echo.Report{
				Prefix: own.Prefix, RD: own.RD, HasRD: own.EVPN,
				Reporter: r.ID, ASN: r.ASN, Reason: r.Reason.Code(), Registry: registry, Time: r.Time,
			})
		}
	})
	return dst
}

// testimony is one reporter's word on one route.
type testimony struct {
	key unreach.Key
	unreach.Report
}

// group holds the testimonies that make one finding: those on one prefix in
// one tenant, whatever RD each PE uses.
type group struct {
	prefix      netip.Prefix
	evpn        bool
	targets     []evpn.RouteTarget
	testimonies []testimony
	// pe is set if the prefix covers this PE, and not the target.
	pe netip.Addr
	// diagnosed means that only the PE's reply has the reports.
	diagnosed bool
}

func (q *inquiry) findReports() {
	var groups []*group
	add := func(route unreach.Route, pe netip.Addr, diagnosed bool) {
		i := slices.IndexFunc(groups, func(g *group) bool {
			return g.prefix == route.Prefix && g.evpn == route.EVPN &&
				(!route.EVPN || diagnosed || directory.ShareTarget(g.targets, route.RouteTargets) || g.testimonies[0].key.RD == route.RD)
		})
		if i < 0 {
			if len(groups) >= maxReports {
				return
			}
			i, groups = len(groups), append(groups, &group{prefix: route.Prefix, evpn: route.EVPN, targets: route.RouteTargets, pe: pe, diagnosed: diagnosed})
		}
		for _, report := range route.Reports {
			groups[i].add(testimony{route.Key, report})
		}
	}
	for _, target := range q.targets {
		for _, route := range q.covering(target) {
			if route.EVPN && q.scope.has(route.RD, route.RouteTargets) || !route.EVPN && q.scope.global {
				add(route, netip.Addr{}, false)
			}
		}
	}
	for _, pe := range q.pes {
		for _, route := range q.covering(forward.HostPrefix(pe)) {
			// A tenant's addresses are not the underlay's, unless the report says so.
			if !route.EVPN || q.scope.has(route.RD, route.RouteTargets) &&
				slices.ContainsFunc(route.Reports, func(r unreach.Report) bool { return r.Reason == unreach.VTEPUnreachable }) {
				add(route, pe, false)
			}
		}
	}
	for _, r := range q.subject.Diagnosed {
		add(routeOfDiagnosis(r, q.now), netip.Addr{}, true)
	}
	for _, g := range groups {
		q.causes = append(q.causes, q.causeOfGroup(g))
	}
}

func (q *inquiry) covering(target netip.Prefix) []unreach.Route {
	if q.explainer.Reports == nil {
		return nil
	}
	return q.explainer.Reports.Covering(target)
}

func routeOfDiagnosis(r echo.Report, now time.Time) unreach.Route {
	reason := unreach.ReasonOf(r.Reason, r.Registry == echo.RegistryEVPN)
	route := unreach.Route{
		Key:     unreach.Key{Prefix: r.Prefix.Masked(), EVPN: r.HasRD},
		Reports: []unreach.Report{{Reporter: unreach.Reporter{ID: r.Reporter, ASN: r.ASN, Reason: reason}, Received: now}},
	}
	if r.HasRD {
		route.RD = r.RD
	}
	// JSON has no form for later years.
	if year := r.Time.Year(); 1970 <= year && year <= 9999 {
		route.Reports[0].Time = r.Time.UTC()
	}
	return route
}

// add keeps the newest word of each reporter.
func (g *group) add(t testimony) {
	i := slices.IndexFunc(g.testimonies, func(known testimony) bool { return known.ID == t.ID && known.ASN == t.ASN && known.key == t.key })
	switch {
	case i < 0:
		g.testimonies = append(g.testimonies, t)
	case t.Time.After(g.testimonies[i].Time) || g.testimonies[i].Stale && !t.Stale:
		g.testimonies[i] = t
	}
}

func (q *inquiry) causeOfGroup(g *group) cause {
	slices.SortStableFunc(g.testimonies, func(a, b testimony) int { return cmp.Or(b.Since().Compare(a.Since()), a.ID.Compare(b.ID)) })
	c := cause{rank: rankOldReport, bits: g.prefix.Bits(), time: g.testimonies[0].Since()}
	c.Finding = Finding{Code: finding.ReportedUnreachable, Where: BGP, Next: "lsp-ping show unreachable"}
	if g.diagnosed {
		c.Where, c.Node = Remote, q.subject.PE
	}
	for _, t := range g.testimonies {
		report := Report{Prefix: g.prefix, Reporter: t.ID, ASN: t.ASN, Reason: t.Reason.String(), Time: t.Time}
		if g.evpn {
			report.RD = &t.key.RD
		}
		c.reports = append(c.reports, report)
		if !t.Stale && (g.diagnosed || q.now.Sub(t.Since()) <= recent) {
			c.rank = rankFreshReport
		}
	}
	what := prefixName(g.prefix)
	if g.evpn && len(g.targets) > 0 {
		what += " (route target " + listOf(g.targets) + ")"
	}
	if g.pe.IsValid() {
		if what += ", which holds the PE " + g.pe.String() + ","; g.prefix.IsSingleIP() {
			what = "the PE " + g.pe.String()
		}
		if c.rank == rankFreshReport && g.prefix.IsSingleIP() {
			c.rank = rankDeadPE
		}
	}
	who, speakers := "one PE", distinct(g.testimonies, func(t testimony) router { return router{t.ID, t.ASN} })
	if len(speakers) > 1 {
		who = fmt.Sprintf("%d PEs", len(speakers))
	}
	c.Message = fmt.Sprintf("%s is reported unreachable by %s: %s", what, who, joinFirst(speakers, q.quote, "; "))
	return c
}

func (q *inquiry) quote(t testimony) string {
	reason, when := t.Reason.String(), ago(q.now.Sub(t.Since()))
	if reason[0] <= '9' {
		reason = "reason " + reason
	}
	if t.Time.IsZero() {
		when = "received " + when
	}
	if t.Stale {
		when += " (stale)"
	}
	return fmt.Sprintf("%s (AS %d) says %s, %s", t.ID, t.ASN, reason, when)
}
