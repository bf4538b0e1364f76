package health

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// A Source is one agent's report.
type Source struct {
	Agent string `json:"agent"`
	// Name is the PE's first address, or else Agent.
	Name string `json:"name"`
	Report
}

// Unreached stands in for the report of an agent that gave none.
func Unreached(err error) Report {
	r := Report{Addresses: []netip.Addr{}, Cells: []Cell{}}
	r.conclude([]finding.Finding{finding.CheckUnanswered(err.Error()).At(finding.Local)})
	return r
}

// A Link sums up the cells of one PE towards another, both by name.
type Link struct {
	From   string `json:"from"`
	To     string `json:"to"`
	Cells  int    `json:"cells"`
	Failed int    `json:"failed"`
	// Degraded counts some of the cells that failed, and NotChecked some of the others.
	Degraded   int `json:"degraded,omitempty"`
	NotChecked int `json:"not_checked,omitempty"`
	// OneWay marks a failure in an EVI whose check in the other direction passed.
	OneWay bool `json:"one_way,omitempty"`
	// RTTSeconds is that of the slowest cell.
	RTTSeconds float64 `json:"rtt_seconds,omitempty"`
}

// Add counts a cell.
func (l *Link) Add(cell *Cell) {
	l.Cells++
	l.RTTSeconds = max(l.RTTSeconds, cell.RTTSeconds)
	if !cell.OK {
		l.Failed++
	}
	if cell.Degraded {
		l.Degraded++
	}
	if cell.NotChecked {
		l.NotChecked++
	}
}

// A Mesh is the reports of several PEs, taken together.
type Mesh struct {
	OK bool `json:"ok"`
	// Findings are those of Causes.
	Findings []finding.Finding `json:"findings"`
	Links    []Link            `json:"links"`
	Causes   []Cause           `json:"causes"`
	Sources  []Source          `json:"sources"`
}

// Merge joins the reports of agents, and fills in their names.
func Merge(sources []Source) Mesh {
	m := Mesh{Sources: slices.Clone(sources), Findings: []finding.Finding{}, Links: []Link{}}
	g := newGraph(m.Sources)
	g.addUnseen()
	var causes grouping
	for i := range m.Sources {
		s := &m.Sources[i]
		m.Links = append(m.Links, g.links(s)...)
		for _, cause := range s.Causes {
			joined := causes.add(cause, netip.Addr{}, extentOf(&cause))
			joined.PEs = cause.PEs
			joined.EVIs = cause.EVIs
			joined.Targets = cause.Targets
			joined.From = append(joined.From, s.Name)
		}
	}
	m.Causes = append([]Cause{}, causes.causes...)
	for _, cause := range m.Causes {
		m.Findings = append(m.Findings, cause.Finding)
	}
	m.OK = len(m.Causes) == 0 && len(sources) > 0 && !slices.ContainsFunc(sources, func(s Source) bool { return !s.OK })
	return m
}

func extentOf(c *Cause) string {
	if c.Count == 0 {
		return c.Message
	}
	return fmt.Sprint(c.PEs, c.EVIs, c.Targets)
}

// Verdicts returns a line for each agent and cause, without times or words that
// change by themselves: two runs that found the same have the same lines.
func (m *Mesh) Verdicts() (lines []string) {
	for _, s := range m.Sources {
		total, failed := s.Count()
		lines = append(lines, fmt.Sprint(s.Name, " ", total, failed))
	}
	for _, c := range m.Causes {
		lines = append(lines, fmt.Sprint(c.Code, c.Degraded, c.From, c.PEs, c.EVIs, c.Targets))
	}
	return lines
}
