package probe

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/validate"
)

// maxFindings bounds what the replies of one run can add.
const maxFindings = 32

// evidence is what the requests of a run have shown.
type evidence struct {
	passed, failed, lost, late int
	// verdict is the last reply that failed or, if none has, the last of all.
	verdict *answer
	// confirmations are the successes of distinct responders.
	confirmations []*answer
	findings      []explain.Finding
	flags         echo.DiagnosisFlags
	lastLost      *request
	sendError     error
	icmp          *answer
}

func (e *evidence) addLoss(req *request, cause error) {
	e.lost++
	if e.lastLost = req; cause != nil {
		e.sendError = cause
	}
}

func (e *evidence) addReply(a *answer) {
	if !a.message.ReturnCode.Success() {
		e.addFailure(a)
		return
	}
	e.passed++
	if e.flags |= a.message.Diagnosis.Flags; e.failed == 0 {
		e.verdict = a
	}
	if len(e.confirmations) < MaxPaths && !slices.ContainsFunc(e.confirmations, func(b *answer) bool { return b.From == a.From }) {
		e.confirmations = append(e.confirmations, a)
	}
}

func (e *evidence) addFailure(a *answer) {
	e.failed++
	e.verdict, e.flags = a, e.flags|a.message.Diagnosis.Flags
	found := remoteFindings(a)
	if len(found) == 0 {
		found = []explain.Finding{findingOfCode(a)}
	}
	e.findings = appendNew(e.findings, found...)
}

func appendNew(list []explain.Finding, found ...explain.Finding) []explain.Finding {
	for _, f := range found {
		if len(list) < maxFindings && !slices.Contains(list, f) {
			list = append(list, f)
		}
	}
	return list
}

// wellFormedCode keeps a peer's text out of places that expect a code, such as a metric's label.
var wellFormedCode = regexp.MustCompile(`^[a-z][a-z0-9-]{0,39}$`)

func remoteFindings(a *answer) (found []explain.Finding) {
	for _, f := range a.message.Diagnosis.Findings {
		finding := explain.Finding{Code: validate.Code(f.Code), Where: explain.Remote, Message: text(f.Message), Next: text(f.Next), Node: a.From.Addr()}
		if !wellFormedCode.Match(f.Code) {
			finding.Code = validate.RemoteFailure
		}
		if finding.Message == "" {
			finding.Message = "the reply had no room for more than this code; leave out --size, or raise it"
		}
		found = append(found, finding)
	}
	return found
}

func text(b []byte) string { return strings.ToValidUTF8(string(b), "?") }

// findingOfCode names the cause as far as a bare return code does.
func findingOfCode(a *answer) explain.Finding {
	code := a.message.ReturnCode
	f := explain.Finding{
		Code: validate.RemoteFailure, Where: explain.Remote, Node: a.From.Addr(),
		Message: fmt.Sprintf("%s answered with return code %d, subcode %d: %s", a.From.Addr(), code, a.message.ReturnSubcode, code),
	}
	switch code {
	case echo.CodeNone:
		f.Code = validate.NotValidated
	case echo.CodeLabelMismatch:
		f.Code = validate.LabelMismatch
	case echo.CodeNoLabelEntry:
		f.Code = validate.UnknownLabel
	case echo.CodeDownstreamMismatch:
		f.Code = validate.DownstreamMismatch
	case echo.CodeInterfaceMismatch:
		f.Code = validate.WrongInterface
	case echo.CodeLabelSwitched, echo.CodeFECChange:
		f.Code = validate.NotEgress
		f.Message += "; the TTL ran out there, before the egress"
	case echo.CodeNotUnderstood:
		f.Message += "; it lacks this kind of FEC or our extensions, or has other code_points"
	}
	return f
}

func matchOf(m *echo.Match, where explain.Where) Match {
	f := &m.FEC
	out := Match{Where: where, FEC: f.String(), Tag: f.Tag, IP: f.IP, Prefix: f.Prefix, NextHop: m.NextHop, Device: text(m.Device), Stale: m.Stale}
	if !f.RD.IsZero() {
		out.RD = new(f.RD)
	}
	if !f.ESI.IsZero() {
		out.ESI = new(f.ESI)
	}
	if f.Type == fec.TypeEVPNMAC {
		out.MAC = new(f.MAC)
	}
	if !m.RouterMAC.IsZero() {
		out.RouterMAC = new(m.RouterMAC)
	}
	switch m.LabelKind {
	case echo.LabelKindVNI:
		if out.VNI = new(evpn.VNI(m.Label)); m.Label2 != 0 {
			out.L3VNI = new(evpn.VNI(m.Label2))
		}
	case echo.LabelKindMPLS:
		out.Label = new(evpn.Label(m.Label))
	}
	return out
}
