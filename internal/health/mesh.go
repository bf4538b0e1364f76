package health

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/validate"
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
	r.conclude([]explain.Finding{finding(validate.NotValidated, explain.Local, "", "%v", err)})
	return r
}

// A Link sums up the cells of one PE towards another, both by name.
type Link struct {
	From   string `json:"from"`
	To     string `json:"to"`
	Cells  int    `json:"cells"`
	Failed int    `json:"failed"`
	// OneWay marks a failure in an EVI whose check in the other direction passed.
	OneWay bool `json:"one_way,omitempty"`
	// RTTSeconds is that of the slowest cell.
	RTTSeconds float64 `json:"rtt_seconds,omitempty"`
}

// A Mesh is the reports of several PEs, taken together.
type Mesh struct {
	OK      bool     `json:"ok"`
	Links   []Link   `json:"links"`
	Causes  []Cause  `json:"causes"`
	Sources []Source `json:"sources"`
}

// Merge joins the reports of agents, and fills in their names.
func Merge(sources []Source) Mesh {
	m := Mesh{Sources: slices.Clone(sources), Links: []Link{}}
	owners := map[netip.Addr]*Source{}
	for i := range m.Sources {
		s := &m.Sources[i]
		s.Name, s.Cells, s.Causes = s.Agent, slices.Clone(s.Cells), slices.Clone(s.Causes)
		// Of PEs that share a VTEP address, the first stands for it.
		for _, addr := range slices.Backward(s.Addresses) {
			if owners[addr] == nil {
				owners[addr], s.Name = s, addr.String()
			}
		}
	}
	g := graph{owners: owners, cells: map[edge]*Cell{}}
	g.index(m.Sources)
	g.addUnseen(m.Sources)
	g.index(m.Sources)
	var causes grouping
	for i := range m.Sources {
		s := &m.Sources[i]
		m.Links = append(m.Links, g.links(s)...)
		for _, c := range s.Causes {
			joined := causes.of(c.Finding, netip.Addr{}, subjectOf(&c))
			joined.Count, joined.PEs, joined.EVIs, joined.Targets = joined.Count+c.Count, c.PEs, c.EVIs, c.Targets
			joined.From = append(joined.From, s.Name)
		}
	}
	m.Causes = append([]Cause{}, causes.causes...)
	m.OK = len(m.Causes) == 0 && len(sources) > 0 && !slices.ContainsFunc(sources, func(s Source) bool { return !s.OK })
	return m
}

func subjectOf(c *Cause) string {
	if c.Count == 0 {
		return c.Message
	}
	return fmt.Sprint(c.PEs, c.EVIs, c.Targets)
}

// graph finds the cell that is the reverse of another.
type graph struct {
	owners map[netip.Addr]*Source
	cells  map[edge]*Cell
}

type edge struct{ from, to, evi string }

func (g *graph) nameOf(pe netip.Addr) string {
	if owner := g.owners[pe]; owner != nil {
		return owner.Name
	}
	return pe.String()
}

func (g *graph) index(sources []Source) {
	for _, s := range sources {
		for i := range s.Cells {
			cell := &s.Cells[i]
			g.cells[edge{s.Name, g.nameOf(cell.PE), cell.EVI}] = cell
		}
	}
}

// addUnseen fails a PE that has no route of another which shares a bridge with
// it. Neither can tell by itself: one sees no pair, the other a working one.
func (g *graph) addUnseen(sources []Source) {
	unseen := map[*Source][]Cell{}
	for i := range sources {
		from := &sources[i]
		if len(from.Addresses) == 0 || g.owners[from.Addresses[0]] != from {
			continue
		}
		for _, cell := range from.Cells {
			if to := g.owners[cell.PE]; to != nil && cell.OK && cell.Bridged && to.isWhole() && g.cells[edge{to.Name, from.Name, cell.EVI}] == nil {
				f := finding(validate.NotInRIB, explain.BGP, "lsp-ping show routes --evi "+cell.EVI,
					"%s has VNI %s, but %s has none of its routes", from.Name, cell.EVI, to.Name)
				unseen[to] = append(unseen[to], Cell{Place: Place{from.Addresses[0], cell.EVI}, Bridged: true, Outcome: failure(f)})
			}
		}
	}
	for s, cells := range unseen {
		s.OK, s.Cells, s.Causes = false, append(s.Cells, cells...), append(s.Causes, cellCauses(cells)...)
		slices.SortFunc(s.Cells, func(a, b Cell) int { return a.compare(b.Place) })
	}
}

// isWhole reports whether a cell that the report lacks is one that its PE lacks.
func (r *Report) isWhole() bool { return !r.Confined && (len(r.Causes) == 0 || r.Causes[0].Count > 0) }

func (g *graph) links(s *Source) (links []Link) {
	for _, cell := range s.Cells {
		to := g.nameOf(cell.PE)
		i := slices.IndexFunc(links, func(l Link) bool { return l.To == to })
		if i < 0 {
			i, links = len(links), append(links, Link{From: s.Name, To: to})
		}
		link := &links[i]
		link.Cells, link.RTTSeconds = link.Cells+1, max(link.RTTSeconds, cell.RTTSeconds)
		if !cell.OK {
			reverse := g.cells[edge{to, s.Name, cell.EVI}]
			link.Failed, link.OneWay = link.Failed+1, link.OneWay || reverse != nil && reverse.OK
		}
	}
	return links
}

// Verdicts returns a line for each agent and cause, without times or words that
// change by themselves: two runs that found the same have the same lines.
func (m *Mesh) Verdicts() (lines []string) {
	for _, s := range m.Sources {
		total, failed := s.Count()
		lines = append(lines, fmt.Sprint(s.Name, " ", total, failed))
	}
	for _, c := range m.Causes {
		lines = append(lines, fmt.Sprint(c.Code, c.From, c.PEs, c.EVIs, c.Targets))
	}
	return lines
}
