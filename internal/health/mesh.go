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
	// Degraded counts some of the cells that failed, NotChecked and Acknowledged some of the others.
	Degraded     int `json:"degraded,omitempty"`
	NotChecked   int `json:"not_checked,omitempty"`
	Acknowledged int `json:"acknowledged,omitempty"`
	// OneWay marks a failure in an EVI that works in one of its two directions.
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
	if cell.Acknowledged {
		l.Acknowledged++
	}
}

// A Mesh is the reports of several PEs, taken together.
type Mesh struct {
	OK bool `json:"ok"`
	// Findings are those of Causes, and then those of Acknowledged.
	Findings []finding.Finding `json:"findings"`
	Links    []Link            `json:"links"`
	Causes   []Cause           `json:"causes"`
	// Acknowledged are joined as Causes are, and fail nothing.
	Acknowledged []Cause  `json:"acknowledged,omitempty"`
	Sources      []Source `json:"sources"`
}

// Merge joins the reports of agents, and fills in their names.
func Merge(sources []Source) Mesh {
	m := Mesh{Sources: slices.Clone(sources), Findings: []finding.Finding{}, Links: []Link{}}
	g := newGraph(m.Sources)
	g.addUnseen()
	var causes, acknowledged grouping
	for i := range m.Sources {
		s := &m.Sources[i]
		m.Links = append(m.Links, g.links(s)...)
		causes.addFrom(s, s.Causes)
		acknowledged.addFrom(s, s.Acknowledged)
	}
	m.Causes = append([]Cause{}, causes.causes...)
	m.Acknowledged = acknowledged.causes
	for _, cause := range slices.Concat(m.Causes, m.Acknowledged) {
		m.Findings = append(m.Findings, cause.Finding)
	}
	m.OK = len(m.Causes) == 0 && len(sources) > 0 && !slices.ContainsFunc(sources, func(s Source) bool { return !s.OK })
	return m
}

// addFrom joins the causes that a PE has found to those that others have.
func (g *grouping) addFrom(s *Source, causes []Cause) {
	for _, cause := range causes {
		joined := g.add(cause, netip.Addr{}, extentOf(&cause, s.Addresses))
		joined.PEs = cause.PEs
		joined.Targets = cause.Targets
		joined.EVIs = slices.Concat(joined.EVIs, cause.EVIs)
		slices.SortFunc(joined.EVIs, compareEVIs)
		joined.EVIs = slices.Compact(joined.EVIs)
		joined.From = appendNew(joined.From, s.Name)
	}
}

// extentOf returns what must agree for two PEs to have found one cause. A fault
// of one far PE is the same for all, whichever EVIs they share with it.
func extentOf(c *Cause, witness []netip.Addr) string {
	switch {
	case c.Count == 0:
		return c.Message
	case len(c.PEs) == 1 && (isSilence(c.Finding) || c.Code == finding.PEMissing):
		return c.PEs[0].String()
	case len(c.PEs) == 1 && c.Where == finding.Remote && c.Subjects != finding.Subjects{}:
		return fmt.Sprint(c.PEs, c.Node, c.Subjects.Without(witness))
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
