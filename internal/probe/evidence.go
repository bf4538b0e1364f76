package probe

import (
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// evidence is all that a verdict rests on, besides the plan.
type evidence struct {
	// passed and failed count replies. A late one is lost too.
	passed, failed, late, overLimit int
	// delivered are the requests that were answered in time.
	delivered, lost []*request
	// verdict is the last reply that failed or, if none has, the last of all.
	verdict *answer
	// confirmations are the successes of distinct responders.
	confirmations []*answer
	// remote is what the failing replies say.
	remote []finding.Finding
	flags  echo.DiagnosisFlags
	// seen is what a sweep or trace has found wrong with the path.
	seen []finding.Finding
	// passedOn is what routers said of a trace that they still switched.
	passedOn []finding.Finding

	// plain tells that requests go without our extensions, and refusedExtensions why, if not by the user's wish.
	plain             bool
	refusedExtensions *answer
	// responderDrops tells that the responder's own limits have lately cost this host requests.
	responderDrops bool
	waited         time.Duration

	// followUp is the question by plain UDP after silence.
	followUp *request
	// flows were sent over the underlay's paths, to cover them or to place a loss.
	flows   []flowResult
	wayBack wayBack
	echoes  agentlessEchoes

	ownKernel ownKernel
	// wrongPE is about replies that came from another PE or VRF.
	wrongPE []finding.Finding
	// explanation is what BGP says against the target. It is sought only after a failure.
	explanation explain.Explanation
}

// ownKernel is what the check of this PE's side has found.
type ownKernel struct {
	// underlay are faults of the way to the PE and back, which may concern only one of its paths.
	faults, underlay, undecided []finding.Finding
}

// add counts a request whose fate is known.
func (e *evidence) add(req *request) {
	switch req.fate {
	case answered:
		e.delivered = append(e.delivered, req)
		e.addReply(req.reply)
	case lost:
		e.lost = append(e.lost, req)
	case overLimit:
		e.overLimit++
	default:
	}
}

func (e *evidence) addReply(a *answer) {
	e.flags |= a.message.Diagnosis.Flags
	if !a.passes() {
		e.addFailure(a)
		return
	}
	e.passed++
	if e.failed == 0 {
		e.verdict = a
	}
	isKnown := slices.ContainsFunc(e.confirmations, func(b *answer) bool { return b.From == a.From })
	if !isKnown && len(e.confirmations) < MaxPaths {
		e.confirmations = append(e.confirmations, a)
	}
}

func (e *evidence) addFailure(a *answer) {
	e.failed++
	e.verdict = a
	found := causesIn(a)
	if len(found) == 0 {
		found = []finding.Finding{findingOfCode(a)}
	}
	e.remote = appendNew(e.remote, found...)
}

// lastLost returns the latest lost request for which has is true, or nil.
func (e *evidence) lastLost(has func(*request) bool) *request {
	for _, req := range slices.Backward(e.lost) {
		if has(req) {
			return req
		}
	}
	return nil
}

func wasNotSent(req *request) bool { return req.sendError != nil }

func drewICMP(req *request) bool { return req.icmp != nil }

// maxFindings bounds those of one verdict.
const maxFindings = 32

func appendNew(list []finding.Finding, found ...finding.Finding) []finding.Finding {
	for _, f := range found {
		if len(list) < maxFindings && !slices.Contains(list, f) {
			list = append(list, f)
		}
	}
	return list
}
