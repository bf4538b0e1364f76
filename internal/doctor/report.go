package doctor

import (
	"fmt"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// Status is the outcome of a check.
type Status string

// The outcomes. Only Fail makes a report fail.
const (
	OK   Status = "ok"
	Warn Status = "warn"
	Fail Status = "fail"
)

// The codes of checks that hold. The others are those of findings.
const (
	ConfigValid  finding.Code = "config-valid"
	AgentRunning finding.Code = "agent-running"
	CapabilityOK finding.Code = "capability-held"
	SessionUp    finding.Code = "session-up"
)

// Check is one thing that was looked at.
type Check struct {
	Status  Status       `json:"status"`
	Code    finding.Code `json:"code"`
	Message string       `json:"message"`
	Fix     string       `json:"fix,omitempty"`
	// FRR holds lines for FRR's configuration that are part of the fix.
	FRR string `json:"frr,omitempty"`

	subjects finding.Subjects
}

// Passed is a check that holds.
func Passed(code finding.Code, format string, args ...any) Check {
	return Check{Status: OK, Code: code, Message: fmt.Sprintf(format, args...)}
}

// Warned is a check whose fault leaves the agent of use.
func Warned(fault finding.Fault) Check { return checkOf(Warn, fault) }

// Failed is a check whose fault fails the report.
func Failed(fault finding.Fault) Check { return checkOf(Fail, fault) }

func checkOf(status Status, fault finding.Fault) Check {
	found := fault.At(finding.Local)
	return Check{Status: status, Code: found.Code, Message: found.Message, Fix: found.Next, subjects: found.Subjects}
}

func (c Check) withFRR(lines string) Check {
	c.FRR = lines
	return c
}

// Report lists the checks in the order in which to repair them.
type Report struct {
	OK     bool    `json:"ok"`
	Checks []Check `json:"checks"`
	// Findings are the checks that failed, in the form that every command has.
	Findings []finding.Finding `json:"findings"`
}

func reportOf(checks []Check) Report {
	report := Report{Checks: checks, Findings: []finding.Finding{}}
	for _, c := range checks {
		if c.Status == Fail {
			found := finding.Finding{Code: c.Code, Where: finding.Local, Message: c.Message, Next: c.Fix, Subjects: c.subjects}
			report.Findings = append(report.Findings, found)
		}
	}
	report.OK = len(report.Findings) == 0
	return report
}

// Text is the report with a line for each check, and fixes indented below.
func (r Report) Text() string {
	const indent = "      "
	var b strings.Builder
	for _, check := range r.Checks {
		label := string(check.Status)
		if check.Status == Fail {
			label = "FAIL"
		}
		fmt.Fprintf(&b, "%-6s%s\n", label, strings.ReplaceAll(check.Message, "\n", "\n"+indent))
		if check.Fix != "" {
			fmt.Fprintf(&b, "%sfix: %s\n", indent, check.Fix)
		}
		for line := range strings.Lines(check.FRR) {
			b.WriteString(indent + "  " + line)
		}
	}
	return b.String()
}
