package finding

import (
	"net/netip"
	"regexp"
	"strings"

	"github.com/lsp-ping/lsp-ping/echo"
)

// soundCode keeps a peer's text out of places that expect a code, such as a metric's label.
var soundCode = regexp.MustCompile(`^[a-z][a-z0-9-]{0,39}$`)

// Received returns the findings of a diagnosis that another router sent.
func Received(diagnosis *echo.Diagnosis, node netip.Addr) (findings []Finding) {
	valid := func(b []byte) string { return strings.ToValidUTF8(string(b), "?") }
	for _, sent := range diagnosis.Findings {
		f := ProbeNoRoomForCause().On(node)
		if soundCode.Match(sent.Code) {
			f.Code = Code(sent.Code)
		}
		if len(sent.Message) > 0 {
			f.Message = valid(sent.Message)
		}
		f.Next = valid(sent.Next)
		f.Subjects = ParseSubjects(sent.Subjects)
		findings = append(findings, f)
	}
	return findings
}

// ToSend words the fault as a diagnosis carries it.
func (f *Fault) ToSend() echo.Finding {
	return echo.Finding{
		Code: []byte(f.Code()), Message: f.AppendMessage(nil), Next: f.AppendNext(nil), Subjects: f.AppendSubjects(nil),
	}
}
