package probe

import (
	"fmt"
	"slices"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// OtherPaths is what a probe of one flow leaves open.
const OtherPaths = "every path of the underlay (--all-paths)"

const (
	pathNotChecked = "the path that traffic takes"
	plainUDPNote   = "plain UDP checks the PE's state, not the path that traffic takes"
)

// sentences gathers those that apply.
type sentences []string

func (s *sentences) add(applies bool, sentence string) {
	if applies && sentence != "" && !slices.Contains(*s, sentence) {
		*s = append(*s, sentence)
	}
}

// notChecked lists what a success leaves open.
func (j judgement) notChecked() []string {
	p := j.plan
	var open sentences
	if p.agentless != nil {
		open.add(true, fmt.Sprintf("the state of %s, which runs no agent", p.pe()))
		open.add(j.echoes.tunnel == echoNotSent, "the tunnel (the PE advertises no address of its own that this one can ping)")
		open.add(j.echoes == agentlessEchoes{}, "the underlay (an ICMP echo takes CAP_NET_RAW)")
	}
	open.add(j.wasOverLimit() && j.passed == 0, "the target (the PE's rate limit turned the requests away)")
	open.add(j.wasOverLimit() && j.passed > 0, "loss (the PE's rate limit turned some requests away)")
	open.add(p.unsendable != 0, fmt.Sprintf("%s (lsp-ping cannot send %s)", pathNotChecked, p.unsendable))
	open.add(p.unsendable == 0 && p.via == UDP && p.agentless == nil, pathNotChecked)
	open.add(true, j.wayBackNotChecked())
	open.add(true, j.returnSizeNotChecked())
	open.add(p.spreads && p.via.isTunnel() && len(j.flows) == 0 && p.question.Flows == 1 && p.question.Instance == nil,
		OtherPaths)
	for _, f := range j.undecided() {
		open.add(true, f.Message)
	}
	open.add(p.question.Kind.isTenants(), "firewall rules and queues on tenants' traffic (lsp-ping flow)")
	return open
}

// undecided returns the steps of either kernel that depend on more of a packet than a probe knows.
func (j judgement) undecided() []finding.Finding {
	steps := slices.Clone(j.ownKernel.undecided)
	if j.verdict != nil {
		for _, f := range findingsIn(j.verdict) {
			if f.Code == finding.NotChecked {
				f.Message = fmt.Sprintf("on %s, %s", f.Node, f.Message)
				steps = append(steps, f)
			}
		}
	}
	return steps
}

// notes says how the verdict came about, where that limits what it proves.
func (j judgement) notes(v *Verdict) []string {
	p, q := j.plan, j.plan.question
	var notes sentences
	notes.add(p.via == UDP && p.agentless == nil, plainUDPNote)
	if v.OK && j.verdict != nil && j.verdict.message.HasDiagnosis() && p.scope == echo.ScopeBoth && q.Kind != Nil {
		notes.add(!slices.Contains(v.Checked, ControlPlane),
			"only the responder's kernel was checked: it has no control-plane source or route for this")
		notes.add(!slices.Contains(v.Checked, DataPlane),
			"only the responder's BGP view was checked: its kernel holds nothing of this")
	}
	j.noteResponder(&notes)
	j.noteAgentless(&notes)
	isBridgedOnly := q.Kind == Host && p.via.isTunnel() && p.service != p.to.Routed && p.alsoRouted.IsZero()
	notes.add(v.OK && isBridgedOnly && !p.to.Routed.IsZero(),
		fmt.Sprintf("this is the bridged way; --evi %d probes the routed one", p.to.Routed.ID))
	notes.add(q.Kind == Host && !p.to.Advertised && finding.Has(j.remote, finding.NotInRIB) && !hasSetting(v.Findings),
		"of a silent host BGP has only the MAC, which is normal; lsp-ping mac probes that")
	notes.add(q.Kind == Nil && (!p.egress.IsValid() || j.plain),
		"a Nil FEC proves only that the labels end somewhere; give the egress's address to check where")
	return append(notes, p.notes...)
}

func (j judgement) noteResponder(notes *sentences) {
	if a := j.refusedExtensions; a != nil {
		notes.add(true, fmt.Sprintf("%s answered our extensions with return code %d, so it was asked again as with --plain",
			a.From.Addr(), a.message.ReturnCode))
	}
	if unknown := j.plan.unknownFields(); j.plain && unknown != 0 {
		notes.add(true, fmt.Sprintf("a plain request has no wildcards, so these went as zeros: %s", unknown))
	}
	if a := j.verdict; a != nil && !j.plain && j.plan.question.Size == 0 {
		notes.add(!a.message.HasDiagnosis() && a.message.ReturnCode > echo.CodeNotUnderstood,
			"the responder sent no diagnosis, so it may have ignored the wildcards and the scope")
	}
	notes.add(j.flags&echo.DiagnosisBGPStale != 0, "the responder's route is stale: it is kept over a graceful restart")
	notes.add(j.flags&echo.DiagnosisBGPIncomplete != 0,
		"the responder's BGP view is incomplete: it is still loading, or past its route limit")
	notes.add(j.flags&echo.DiagnosisKernelStale != 0, "the responder's copy of its kernel tables may be out of date")
	notes.add(j.flags&echo.DiagnosisMoreMatches != 0,
		"more routes fit than the responder lists; narrow the target with --evi or --rd")
}

// noteAgentless says what was checked in place of the PE's own word.
func (j judgement) noteAgentless(notes *sentences) {
	p := j.plan
	if p.agentless == nil {
		return
	}
	notes.add(true, fmt.Sprintf("%s is listed under fabric.agentless, so BGP and this PE's kernel were checked in its place", p.pe()))
	notes.add(j.echoes.underlay == echoAnswered, "it answers an ICMP echo in the underlay")
	notes.add(j.echoes.tunnel == echoAnswered,
		fmt.Sprintf("its address %s answers an ICMP echo through %s", p.agentless.address, p.service))
}
