package probe

import (
	"cmp"
	"context"
	"slices"

	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
)

// conclude completes the evidence with what this PE's kernel and BGP say, and judges it.
func (p *Prober) conclude(ctx context.Context, plan *plan, e *evidence) Verdict {
	p.options.Directory.Read(func(d directory.Directory) {
		e.ownKernel = checkOwnKernel(d, plan, e)
		e.wrongPE = wrongResponders(d, plan, e)
	})
	if plan.checkLocal {
		objections := p.options.Explainer.Objections(ctx, plan.route, plan.service, plan.question.Kind == EVI)
		e.ownKernel.faults = append(e.ownKernel.faults, objections...)
	}
	verdict := judge(plan, e)
	if !verdict.OK {
		e.explanation = p.options.Explainer.Explain(ctx, subjectOf(plan, e))
		verdict = judge(plan, e)
	}
	verdict.acknowledge(p.settings.Load().Acknowledged, plan)
	return verdict
}

func checkOwnKernel(d directory.Directory, p *plan, e *evidence) (own ownKernel) {
	if !p.checkLocal {
		return own
	}
	to := p.to
	if a := e.verdict; a.passes() && len(a.message.Diagnosis.Matches) > 0 && !p.twin.IsValid() {
		to.RouterMAC = cmp.Or(a.message.Diagnosis.Matches[0].RouterMAC, to.RouterMAC) // its kernel knows best
	}
	checker := checkers.take()
	defer checkers.giveBack(checker)
	checker.Directory = d
	own.faults = finding.At(finding.Local, checker.Ingress(&to))
	own.undecided = finding.At(finding.Local, checker.Undecided())
	if p.tunnel != nil && p.via != UDP {
		// The MTU is for a probe with a size, and for the audit.
		isOfMTU := func(f finding.Finding) bool { return f.Code == finding.MTUTooSmall }
		own.underlay = slices.DeleteFunc(finding.At(finding.Local, checker.Underlay(p.tunnel, p.to.PE)), isOfMTU)
	}
	if dropped := e.wayBack.dropped; d.Kernel.Link(dropped.Uplink) != nil {
		faults := checker.Arrival(d.Kernel.Link(dropped.Uplink), dropped.Source, p.from.Source, dropped.VNI, dropped.Port)
		own.underlay = append(own.underlay, finding.At(finding.Local, faults)...)
	}
	if d.Kernel.Stale() {
		own.faults = append(own.faults, finding.MirrorStale().At(finding.Local))
	}
	return own
}

// wrongResponders catches labels that lead to another PE or VRF which has the same prefix:
// the wildcards would let it pass.
func wrongResponders(d directory.Directory, p *plan, e *evidence) (found []finding.Finding) {
	q := p.question
	if p.via != MPLS || p.route == nil || p.route.Path.NextHop != p.to.PE || q.Kind == EVI || len(q.Labels) > 0 {
		return nil
	}
	for _, a := range e.confirmations {
		from := a.From.Addr()
		rival := routecheck.QueryFor(&q.asked)
		rival.NextHop = from
		matches := a.message.Diagnosis.Matches
		switch {
		case from != p.to.PE && d.Has(rival):
			found = append(found, finding.ProbeOtherPE(p.to.PE, from, p.traceCommand()).On(from))
		case q.Kind == VPN && len(matches) > 0 && !matches[0].FEC.RD.IsZero() && matches[0].FEC.RD != p.route.RD:
			fault := finding.ProbeOtherRD(p.route.RD.String(), p.to.PE, matches[0].FEC.RD.String(), from, p.traceCommand())
			found = append(found, fault.On(from))
		}
	}
	return found
}

func subjectOf(p *plan, e *evidence) explain.Subject {
	q := p.question
	s := explain.Subject{Prefix: q.asked.Prefix, MAC: p.target.MAC, PE: p.to.PE, Probed: true, Route: p.route}
	switch {
	case q.asked.Wild.Has(fec.FieldPrefixLen):
		s.Prefix = forward.HostPrefix(q.asked.Prefix.Addr())
	case q.Kind == Host || q.Kind == RSVP:
		s.Prefix = forward.HostPrefix(q.asked.IP)
	}
	s.Tenant = explain.Tenant{L2: cmp.Or(p.to.Bridged, p.service), L3: p.to.Routed, RD: p.target.RD, Global: !q.Kind.isTenants()}
	if p.route != nil {
		s.Tenant.RouteTargets = p.route.Path.RouteTargets
	}
	if e.verdict != nil {
		s.Diagnosed = e.verdict.message.Diagnosis.Reports
	}
	return s
}
