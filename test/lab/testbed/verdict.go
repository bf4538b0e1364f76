package testbed

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// A Verdict is what a probe is expected to say.
type Verdict struct {
	OK bool
	// ReturnCode is that of every reply. Zero accepts any, and silence too.
	ReturnCode uint8
	// Silent means that requests are sent and none is answered.
	Silent bool
	// Degraded means that some paths must still deliver. False accepts either.
	Degraded bool
	// Finding must be the first finding, seen at Where unless that is empty.
	Finding finding.Code
	Where   finding.Where
	// Then must be among the findings after the first, unless it is empty.
	Then finding.Code
}

// Healthy is a success with return code 3 and no finding.
var Healthy = Verdict{OK: true, ReturnCode: 3}

// Remote is a failure that the responder reports.
func Remote(returnCode uint8, code finding.Code) Verdict {
	return Verdict{ReturnCode: returnCode, Finding: code, Where: finding.Remote}
}

// Local is a failure that the sender finds on its own side.
func Local(code finding.Code) Verdict { return Verdict{Finding: code, Where: finding.Local} }

// Silence is a failure with no reply.
func Silence(code finding.Code) Verdict { return Verdict{Silent: true, Finding: code} }

// Check says how a result differs from the verdict. Any failure must name a
// cause.
func (v Verdict) Check(r probe.Result) error {
	var first finding.Finding
	if len(r.Findings) > 0 {
		first = r.Findings[0]
	}
	found := first.Code == v.Finding && first.Message != "" && (v.Where == "" || first.Where == v.Where)
	otherCode := slices.ContainsFunc(r.Replies, func(reply probe.Reply) bool { return reply.ReturnCode != v.ReturnCode })
	switch {
	case r.OK != v.OK:
		return fmt.Errorf("ok is %t, want %t", r.OK, v.OK)
	case v.Silent && (r.Sent == 0 || len(r.Replies) > 0):
		return fmt.Errorf("%d replies to %d requests, want requests and no reply", len(r.Replies), r.Sent)
	case v.ReturnCode != 0 && (otherCode || len(r.Replies) == 0):
		return fmt.Errorf("want replies with return code %d", v.ReturnCode)
	case v.Finding != "" && !found:
		return fmt.Errorf("the first finding is %s %s, want %s %s", first.Where, first.Code, v.Where, v.Finding)
	case v.Then != "" && (len(r.Findings) == 0 || !finding.Has(r.Findings[1:], v.Then)):
		return fmt.Errorf("want the further finding %s", v.Then)
	case v.Degraded && !r.Degraded:
		return errors.New("want degraded")
	case v.Finding == "" && r.OK && len(r.Findings) > 0:
		return fmt.Errorf("a success has the finding %s", r.Findings[0].Code)
	case !r.OK && len(r.Findings) == 0:
		return errors.New("the failure names no cause")
	}
	return nil
}

// Try runs a probe such as "host 203.0.113.12 --scope data" once, with -c 1
// unless it has a count. The error tells how the verdict differs, or that the
// exit status does not go with it, and quotes the output.
func (pe *PE) Try(want Verdict, command string) (probe.Result, error) {
	if !strings.Contains(command, " -c ") {
		command += " -c 1"
	}
	var result probe.Result
	outcome, err := pe.TryJSON(&result, command)
	if err != nil {
		return result, err
	}
	if err = want.Check(result); err == nil && result.OK != (outcome.Status == 0) {
		err = errors.New("the exit status contradicts the verdict")
	}
	if err != nil {
		return result, pe.commandError(command, outcome, err)
	}
	return result, nil
}

// Expect fails the test unless a probe gives the verdict at once.
func (pe *PE) Expect(t testing.TB, want Verdict, command string) probe.Result {
	t.Helper()
	result, err := pe.Try(want, command)
	labtest.Must(t, err)
	return result
}

// Await repeats a probe until it gives the verdict.
func (pe *PE) Await(t testing.TB, want Verdict, command string) (result probe.Result) {
	t.Helper()
	labtest.Eventually(t, func() (err error) {
		result, err = pe.Try(want, command)
		return err
	})
	return result
}

// TryJSON runs any command with --json and decodes its output. Exit status 1
// is no error, since it reports on the network.
func (pe *PE) TryJSON(into any, command string) (lab.Outcome, error) {
	outcome, err := pe.CLI(append(strings.Fields(command), "--json")...)
	if err != nil {
		return outcome, err
	}
	if outcome.Status != 0 && outcome.Status != 1 {
		return outcome, pe.commandError(command, outcome, errors.New("the command failed"))
	}
	if err := json.Unmarshal([]byte(outcome.Stdout), into); err != nil {
		return outcome, pe.commandError(command, outcome, err)
	}
	return outcome, nil
}

// Text runs any command as a person would.
func (pe *PE) Text(t testing.TB, command string) lab.Outcome {
	t.Helper()
	outcome, err := pe.CLI(strings.Fields(command)...)
	labtest.Must(t, err)
	return outcome
}

func (pe *PE) commandError(command string, outcome lab.Outcome, err error) error {
	var compact bytes.Buffer
	if json.Compact(&compact, []byte(outcome.Stdout)) == nil {
		outcome.Stdout = compact.String()
	}
	return fmt.Errorf("%s: lsp-ping %s: %w\n%s", pe.Name, command, err, outcome)
}
