package probe

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/validate"
)

// A judgement reads a plan and its evidence. It changes neither, and has nothing else to go by.
type judgement struct {
	plan *plan
	*evidence
}

// judge makes the verdict. A success needs every request confirmed by the right PE,
// a tunnel that leads back, and a kernel here that sends traffic the same way.
func judge(p *plan, e *evidence) Verdict {
	j := judgement{p, e}
	v := Verdict{
		Kind: p.question.Kind, Target: p.question.Target, WaitedSeconds: e.waited.Seconds(),
		Checked: j.planes(), Matches: j.matches(), Findings: []finding.Finding{}, Reports: []explain.Report{},
	}
	causes := causes{
		remote: slices.Concat(e.remote, e.wrongPE, j.followUpFindings(), j.refusedCopy()),
		local:  slices.Concat(p.faults, e.ownKernel.faults, e.ownKernel.underlay),
		path:   slices.Concat(j.losses(), e.seen, j.wayBackFaults()),
	}
	v.OK = causes.isEmpty()
	if v.OK {
		v.Unverified = e.passed == 0 || p.unsendable != 0
		v.NotChecked = j.notChecked()
	} else {
		causes.transport = j.doubts()
		causes.explanation = e.explanation
		v.Findings = causes.ordered()
		v.Reports = append(v.Reports, e.explanation.Reports...)
		v.Degraded = j.isDegraded()
	}
	v.Findings = appendNew(v.Findings, p.remarks...)
	v.Notes = j.notes(&v)
	if p.question.Kind == EVI {
		v.Working, v.Reachable = j.eviState()
	}
	return v
}

// doubts are moot once the egress has been heard from under the labels.
func (j judgement) doubts() []finding.Finding {
	if j.passed > 0 || j.verdict != nil && j.verdict.From.Addr() == j.plan.pe() {
		return j.passedOn
	}
	return slices.Concat(j.plan.doubts, j.passedOn)
}

// isDegraded reports whether only some paths to the PE fail.
func (j judgement) isDegraded() bool {
	p := j.plan
	// The kernel may send all the tenants' traffic by the one uplink that fails.
	delivers := j.passed > 0 && (len(j.delivered) > 0 || p.spreads || len(p.uplinks) <= 1)
	// Under labels, each branch may end at a router of its own.
	isRefused := p.via != MPLS && !allOf(j.remote, isOfOneLink) || len(j.wrongPE) > 0
	isBrokenHere := len(j.ownKernel.faults) > 0 || !allOf(p.faults, isOfOneLink) || len(p.faults) > 0 && len(p.hops) == 0
	hasLimit := finding.Has(j.seen, finding.MTUTooSmall) || len(j.wayBackFaults()) > 0 || j.wayBack.refused != nil && !j.wayBack.came
	return delivers && !isRefused && !isBrokenHere && !hasLimit && !hasSetting(j.explanation.Findings)
}

func isOfOneLink(f finding.Finding) bool {
	isOfFirstHop := f.Where == finding.Local && (f.Code == finding.PortDown || f.Code == finding.NeighborMissing)
	return isOfFirstHop || f.Code == finding.RPFilter
}

func allOf[T any](items []T, holds func(T) bool) bool { return count(items, holds) == len(items) }

// eviState gives the two states of the ping draft, section 4.3. Each is nil if it was not found out.
func (j judgement) eviState() (working, reachable *bool) {
	said := j.verdict
	if said == nil && j.followUp != nil {
		said = j.followUp.reply
	}
	if said != nil && said.message.HasDiagnosis() && !finding.Has(causesIn(said), finding.TunnelDropped) {
		working = new(said.passes())
	}
	if j.plan.via != UDP && j.plan.agentless == nil && j.passed+j.failed+len(j.lost) > 0 {
		reachable = new(j.passed > 0)
	}
	return working, reachable
}

func (j judgement) planes() (checked []Plane) {
	if j.verdict == nil {
		return nil
	}
	planes := j.verdict.message.Diagnosis.Planes
	if planes&echo.PlaneControl != 0 {
		checked = append(checked, ControlPlane)
	}
	if planes&echo.PlaneData != 0 {
		checked = append(checked, DataPlane)
	}
	return checked
}

// matches prefers what the responder found to what this PE's view holds.
func (j judgement) matches() []Match {
	matches := []Match{}
	if j.verdict != nil {
		for i := range j.verdict.message.Diagnosis.Matches {
			matches = append(matches, matchOf(&j.verdict.message.Diagnosis.Matches[i], finding.Remote))
		}
	}
	if len(matches) == 0 && j.plan.route != nil {
		matches = append(matches, matchOf(new(validate.MatchOf(j.plan.route)), finding.BGP))
	}
	return matches
}

// acknowledge lets a failure pass whose findings the operator knows.
func (v *Verdict) acknowledge(known finding.Acknowledgements, p *plan) {
	about := finding.Subjects{PE: p.pe(), MAC: p.target.MAC, Address: p.target.IP, Route: p.target.Prefix.Masked()}
	if vni := p.path().VNI; vni != nil {
		about.VNI = *vni
	}
	if known.Apply(v.Findings, about) && !v.OK {
		v.OK = true
		v.Degraded = false
	}
}
