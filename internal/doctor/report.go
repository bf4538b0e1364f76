package doctor

import (
	"fmt"
	"strings"
)

// Status is the outcome of a check.
type Status string

// The outcomes. Only Fail makes a report fail.
const (
	OK   Status = "ok"
	Warn Status = "warn"
	Fail Status = "fail"
)

// Code is the stable name of what a check found.
type Code string

// The codes of checks that hold.
const (
	ConfigValid  Code = "config-valid"
	AgentRunning Code = "agent-running"
	CapabilityOK Code = "capability-held"
	SessionUp    Code = "session-up"
)

// The codes of faults and warnings.
const (
	ConfigInvalid       Code = "config-invalid"
	AgentDown           Code = "agent-down"
	AgentUnreachable    Code = "agent-unreachable"
	AgentWarning        Code = "agent-warning"
	CapabilityMissing   Code = "capability-missing"
	PortUnusable        Code = "port-unusable"
	FRRUnread           Code = "frr-unread"
	LabelsUnread        Code = "labels-unread"
	NoSession           Code = "no-session"
	SessionDown         Code = "session-down"
	FamilyNotNegotiated Code = "family-not-negotiated"
	NotReflectorClient  Code = "not-reflector-client"
	RouteLimit          Code = "route-limit"
	NoRoutes            Code = "no-routes"
)

// Check is one thing that was looked at.
type Check struct {
	Status  Status `json:"status"`
	Code    Code   `json:"code"`
	Message string `json:"message"`
	Fix     string `json:"fix,omitempty"`
	// FRR holds lines for FRR's configuration that are part of the fix.
	FRR string `json:"frr,omitempty"`
}

// Report lists the checks in the order in which to repair them.
type Report struct {
	OK     bool    `json:"ok"`
	Checks []Check `json:"checks"`
}

func (r *Report) add(checks ...Check) {
	for _, check := range checks {
		r.OK = r.OK && check.Status != Fail
		r.Checks = append(r.Checks, check)
	}
}

func passed(code Code, format string, args ...any) Check {
	return Check{Status: OK, Code: code, Message: fmt.Sprintf(format, args...)}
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
