package fleet

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/health"
)

// MergeChecks joins the members' reports. One that gave none has a row without cells, and a cause.
func MergeChecks(answers Answers[health.Report]) health.Mesh {
	var sources []health.Source
	for member, report := range answers.results {
		sources = append(sources, health.Source{Agent: member.PE.String(), Report: *report})
	}
	mesh := health.Merge(sources)
	dead, others := answers.absences()
	for i := range mesh.Causes {
		cause := &mesh.Causes[i]
		cause.Follows = cause.Follows || len(cause.PEs) == 1 && isSilenceOf(dead, cause.Code, cause.PEs[0])
	}
	var notes []finding.Finding
	others = slices.DeleteFunc(others, func(f finding.Finding) bool {
		if rank(f) > 0 {
			notes = append(notes, f)
		}
		return rank(f) > 0
	})
	mesh.Causes = append([]health.Cause{}, slices.Concat(asCauses(dead), mesh.Causes, asCauses(others))...)
	mesh.Findings = []finding.Finding{}
	for _, cause := range mesh.Causes {
		mesh.Findings = append(mesh.Findings, cause.Finding)
	}
	mesh.Findings = append(mesh.Findings, notes...)
	for _, answer := range answers.Each {
		if answer.Result == nil {
			mesh.OK = mesh.OK && !answer.Failed()
			mesh.Sources = append(mesh.Sources, absentSource(answer))
		}
	}
	return mesh
}

func asCauses(findings []finding.Finding) []health.Cause {
	causes := make([]health.Cause, len(findings))
	for i, f := range findings {
		causes[i].Finding = f
	}
	return causes
}

func absentSource(answer Answer[health.Report]) health.Source {
	findings := []finding.Finding{answer.Failure}
	report := health.Report{
		OK: !answer.Failed(), Findings: findings, Addresses: []netip.Addr{}, Cells: []health.Cell{}, Causes: []health.Cause{},
	}
	if answer.Failed() {
		report.Causes = asCauses(findings)
	} else {
		report.Notes = []string{answer.Failure.Message}
	}
	return health.Source{Agent: answer.PE.String(), Name: answer.PE.String(), Report: report}
}

// A Check is the reports of one or more agents, and how the fabric differs from an earlier check.
type Check struct {
	health.Mesh
	Comparison *Comparison `json:"comparison,omitempty"`
}

// A SingleCheck is a [Check] by one agent, in the shape of that agent's own report.
type SingleCheck struct {
	health.Report
	Comparison *Comparison `json:"comparison,omitempty"`
}

// Overall returns the check with a verdict and findings that count the comparison.
func (c Check) Overall() Check {
	if c.Comparison != nil {
		c.OK = c.OK && c.Comparison.OK
		c.Findings = append(slices.Clip(c.Findings), c.Comparison.Findings...)
	}
	return c
}

// Single is like [Check.Overall] for a check with one source.
func (c Check) Single() SingleCheck {
	single := SingleCheck{c.Sources[0].Report, c.Comparison}
	if c.Comparison != nil {
		single.OK = single.OK && c.Comparison.OK
		single.Findings = append(slices.Clip(single.Findings), c.Comparison.Findings...)
	}
	return single
}

// Verdicts is [health.Mesh.Verdicts] with a line for each change.
func (c Check) Verdicts() []string {
	lines := c.Mesh.Verdicts()
	if c.Comparison != nil {
		for _, change := range c.Comparison.Changes {
			lines = append(lines, fmt.Sprint(change))
		}
	}
	return lines
}

// AsMesh makes the comparison one more source, for a format that knows only those.
func (c Check) AsMesh() health.Mesh {
	if c.Comparison != nil && len(c.Comparison.Findings) > 0 {
		losses := health.Report{Findings: c.Comparison.Findings, Causes: asCauses(c.Comparison.Findings)}
		c.Sources = append(slices.Clip(c.Sources), health.Source{Agent: "comparison", Name: "comparison", Report: losses})
	}
	return c.Overall().Mesh
}
