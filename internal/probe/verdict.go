package probe

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/validate"
)

// verdict is what a ping and a trace both end with.
type verdict struct {
	ok       bool
	checked  []Plane
	matches  []Match
	findings []explain.Finding
	reports  []explain.Report
	notes    []string
}

// conclude weighs the replies and this PE's own state. A success needs every
// request confirmed by the right PE, and a kernel here that sends traffic the same way.
func (r *run) conclude(ctx context.Context) verdict {
	e, p := &r.evidence, r.plan
	v := verdict{matches: r.matches(), findings: []explain.Finding{}, reports: []explain.Report{}}
	faults := slices.Concat(p.faults, r.wrongResponders(), r.localFaults())
	v.findings = appendNew(v.findings, e.findings...)
	for _, f := range faults {
		// That the view here has no route is no news if the PE itself has none.
		if f.Code != validate.NotInRIB || !slices.ContainsFunc(e.findings, func(g explain.Finding) bool { return g.Code == f.Code }) {
			v.findings = appendNew(v.findings, f)
		}
	}
	if v.ok = e.passed > 0 && e.failed == 0 && e.lost == 0 && len(faults) == 0; !v.ok {
		specific, general := r.explainSilence(ctx)
		explanation := r.options.Explainer.Explain(r.subject())
		for _, more := range [][]explain.Finding{specific, p.doubts, explanation.Findings, general} {
			v.findings = appendNew(v.findings, more...)
		}
		v.reports = append(v.reports, explanation.Reports...)
	}
	v.findings = appendNew(v.findings, p.remarks...)
	if e.verdict != nil {
		for i, plane := range []Plane{ControlPlane, DataPlane} {
			if e.verdict.message.Diagnosis.Planes&[...]echo.Planes{echo.PlaneControl, echo.PlaneData}[i] != 0 {
				v.checked = append(v.checked, plane)
			}
		}
	}
	v.notes = append(r.notes(&v), p.notes...)
	return v
}

// matches prefers what the responder found to what this PE's view holds.
func (r *run) matches() []Match {
	matches := []Match{}
	if a := r.evidence.verdict; a != nil {
		for i := range a.message.Diagnosis.Matches {
			matches = append(matches, matchOf(&a.message.Diagnosis.Matches[i], explain.Remote))
		}
	}
	if len(matches) == 0 && r.plan.route != nil {
		matches = append(matches, matchOf(new(validate.MatchOf(r.plan.route)), explain.BGP))
	}
	return matches
}

func (r *run) localFaults() (faults []explain.Finding) {
	if !r.plan.checkLocal {
		return nil
	}
	to := r.plan.to
	if a := r.evidence.verdict; a != nil && len(a.message.Diagnosis.Matches) > 0 && a.message.ReturnCode.Success() {
		to.RouterMAC = cmp.Or(a.message.Diagnosis.Matches[0].RouterMAC, to.RouterMAC) // its kernel knows best
	}
	r.withKernel(func(v *validate.Validator) {
		for _, f := range v.Ingress(&to) {
			faults = append(faults, explain.Finding{Code: f.Code, Where: explain.Local, Message: f.Message, Next: f.Next})
		}
		if v.FIB.Stale() {
			faults = append(faults, localFinding(validate.FIBStale, "lsp-ping doctor", "the copy of this host's kernel tables is out of date, so its side is not checked; try again"))
		}
	})
	return faults
}

// wrongResponders catches labels that lead to another PE or VRF which has the same prefix: the wildcards would let it pass.
func (r *run) wrongResponders() (faults []explain.Finding) {
	p := r.plan
	if p.via != MPLS || p.route == nil || p.route.Path.NextHop != p.to.PE || r.Kind == EVI || len(r.Labels) > 0 {
		return nil
	}
	for _, a := range r.evidence.confirmations {
		from := a.From.Addr()
		query := validate.QueryFor(&r.asked)
		query.NextHop = from
		rivals, _ := r.options.View.Lookup(query, make([]bgpview.Route, 0, 1))
		f := explain.Finding{Code: validate.WrongPE, Where: explain.Remote, Node: from, Next: r.command("trace")}
		if from != p.to.PE && len(rivals) > 0 {
			f.Message = fmt.Sprintf("the labels for %s lead to %s, which advertises the target as well", p.to.PE, from)
		} else if m := a.message.Diagnosis.Matches; len(m) > 0 && !m[0].FEC.RD.IsZero() && m[0].FEC.RD != p.route.RD && r.Kind == VPN {
			f.Message = fmt.Sprintf("the labels for RD %s at %s lead to RD %s at %s", p.route.RD, p.to.PE, m[0].FEC.RD, from)
		} else {
			continue
		}
		faults = append(faults, f)
	}
	return faults
}

func (r *run) subject() explain.Subject {
	p, asked := r.plan, &r.asked
	s := explain.Subject{Prefix: asked.Prefix, MAC: p.target.MAC, PE: p.to.PE, Probed: true}
	switch {
	case asked.Wild.Has(fec.FieldPrefixLen):
		s.Prefix = explain.HostPrefix(asked.Prefix.Addr())
	case r.Kind == Host || r.Kind == RSVP:
		s.Prefix = explain.HostPrefix(asked.IP)
	}
	s.Tenant = explain.Tenant{L2: cmp.Or(p.to.Bridged, p.service), L3: p.to.Routed, RD: p.target.RD, Global: !r.Kind.IsEVPN() && r.Kind != VPN}
	if p.route != nil {
		s.Tenant.RouteTargets = p.route.Path.RouteTargets
	}
	if a := r.evidence.verdict; a != nil {
		s.Diagnosed = a.message.Diagnosis.Reports
	}
	return s
}

// notes says what the verdict does not prove.
func (r *run) notes(v *verdict) (notes []string) {
	e, p := &r.evidence, r.plan
	add := func(applies bool, note string) {
		if applies {
			notes = append(notes, note)
		}
	}
	diagnosed := e.verdict != nil && e.verdict.message.HasDiagnosis()
	add(p.via == UDP, "plain UDP checks the PE's state, not the path that traffic takes")
	if v.ok && diagnosed && r.Scope == echo.ScopeBoth && r.Kind != Nil {
		add(!slices.Contains(v.checked, ControlPlane), "only the responder's kernel was checked: it has no control-plane source or route for this")
		add(!slices.Contains(v.checked, DataPlane), "only the responder's BGP view was checked: its kernel holds nothing of this")
	}
	add(e.verdict != nil && !diagnosed && r.Size == 0 && e.verdict.message.ReturnCode > echo.CodeNotUnderstood,
		"the responder sent no diagnosis, so it may have ignored the wildcards and the scope")
	add(e.flags&echo.DiagnosisBGPStale != 0, "the responder's route is stale: it is kept over a graceful restart")
	add(e.flags&echo.DiagnosisBGPIncomplete != 0, "the responder's BGP view is incomplete: it is still loading, or past its route limit")
	add(e.flags&echo.DiagnosisKernelStale != 0, "the responder's copy of its kernel tables may be out of date")
	add(e.flags&echo.DiagnosisMoreMatches != 0, "more routes fit than the responder lists; narrow the target with --evi or --rd")
	add(v.ok && r.Kind == Host && p.via == VXLAN && p.service != p.to.Routed && !p.to.Routed.IsZero(),
		fmt.Sprintf("this is the bridged way; --evi %d probes the routed one", p.to.Routed.ID))
	add(r.Kind == Nil && !p.egress.IsValid(), "a Nil FEC proves only that the labels end somewhere; give the egress's address to check where")
	return notes
}

// command returns the command line for the same target, to run next.
func (r *run) command(verb string) string {
	f := &r.plan.target
	line := fmt.Sprintf("lsp-ping %s %s", verb, r.Kind)
	switch addr := cmp.Or(r.asked.IP, r.asked.Adjacency.Remote); {
	case r.Kind == MAC:
		line += " " + f.MAC.String()
	case r.Kind == Segment:
		line += " " + f.ESI.String()
	case r.Kind == EVI:
		line += fmt.Sprint(" ", f.EVI.ID)
	case r.asked.Wild.Has(fec.FieldPrefixLen):
		line += " " + f.Prefix.Addr().String()
	case f.Prefix.IsValid():
		line += " " + f.Prefix.String()
	case cmp.Or(addr, f.IP) != netip.Addr{}:
		line += " " + cmp.Or(addr, f.IP).String()
	}
	if (r.Kind.IsEVPN() || r.Kind == VPN) && r.plan.to.PE.IsValid() {
		line += " --pe " + r.plan.to.PE.String()
	}
	switch service := r.plan.service; {
	case r.Kind == EVI && f.EVI.IsLabel:
		line += " --via mpls"
	case r.Kind != EVI && r.EVI != "" && service.Encapsulation == bgpview.VXLAN:
		line += fmt.Sprint(" --evi ", service.ID)
	}
	return line
}
