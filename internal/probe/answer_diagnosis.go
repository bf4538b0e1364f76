package probe

import (
	"regexp"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// wellFormedCode keeps a peer's text out of places that expect a code, such as a metric's label.
var wellFormedCode = regexp.MustCompile(`^[a-z][a-z0-9-]{0,39}$`)

func findingsIn(a *answer) (found []finding.Finding) {
	for _, sent := range a.message.Diagnosis.Findings {
		f := finding.ProbeNoRoomForCause().On(a.From.Addr())
		if wellFormedCode.Match(sent.Code) {
			f.Code = finding.Code(sent.Code)
		}
		if len(sent.Message) > 0 {
			f.Message = text(sent.Message)
		}
		f.Next = text(sent.Next)
		f.Subjects = finding.ParseSubjects(sent.Subjects)
		found = append(found, f)
	}
	return found
}

// causesIn leaves out what the responder only could not check.
func causesIn(a *answer) []finding.Finding {
	return slices.DeleteFunc(findingsIn(a), func(f finding.Finding) bool { return f.Code == finding.NotChecked })
}

func text(b []byte) string { return strings.ToValidUTF8(string(b), "?") }

// findingOfCode names the cause as far as a bare return code does.
func findingOfCode(a *answer) finding.Finding {
	code := a.message.ReturnCode
	says := finding.ProbeFailureReturned
	switch code {
	case echo.CodeNone:
		says = finding.ProbeNotValidated
	case echo.CodeLabelMismatch:
		says = finding.ProbeLabelMismatch
	case echo.CodeNoLabelEntry:
		says = finding.ProbeUnknownLabel
	case echo.CodeDownstreamMismatch:
		says = finding.ProbeOtherDownstream
	case echo.CodeInterfaceMismatch:
		says = finding.ProbeWrongInterface
	case echo.CodeLabelSwitched, echo.CodeFECChange:
		says = finding.ProbeEndedBeforeEgress
	case echo.CodeNotUnderstood:
		says = finding.ProbeNotUnderstood
	}
	return says(a.From.Addr(), int(code), int(a.message.ReturnSubcode), code.String()).On(a.From.Addr())
}

func matchOf(m *echo.Match, where finding.Where) Match {
	f := &m.FEC
	out := Match{
		Where: where, FEC: f.String(), Tag: f.Tag, IP: f.IP, Prefix: f.Prefix,
		NextHop: m.NextHop, Device: text(m.Device), Stale: m.Stale,
	}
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
		out.VNI = new(evpn.VNI(m.Label))
		if m.Label2 != 0 {
			out.L3VNI = new(evpn.VNI(m.Label2))
		}
	case echo.LabelKindMPLS:
		out.Label = new(evpn.Label(m.Label))
	}
	return out
}
