package health

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// A graph finds the cell that is the reverse of another.
type graph struct {
	sources []Source
	owners  map[netip.Addr]*Source
	// passed has an entry for each cell: whether its requests arrived.
	passed map[edge]bool
}

type edge struct{ from, to, evi string }

// newGraph names the sources, which it goes on to change.
func newGraph(sources []Source) *graph {
	g := &graph{sources: sources, owners: map[netip.Addr]*Source{}, passed: map[edge]bool{}}
	for i := range sources {
		s := &sources[i]
		s.Name = s.Agent
		// Of PEs that share a VTEP address, the first stands for it.
		for _, address := range slices.Backward(s.Addresses) {
			if g.owners[address] == nil {
				g.owners[address] = s
				s.Name = address.String()
			}
		}
	}
	for _, s := range sources {
		for _, cell := range s.Cells {
			g.passed[edge{s.Name, g.nameOf(cell.PE), cell.EVI}] = cell.OK || cell.failsOnlyBack()
		}
	}
	return g
}

func (g *graph) nameOf(pe netip.Addr) string {
	if owner := g.owners[pe]; owner != nil {
		return owner.Name
	}
	return pe.String()
}

// addUnseen fails a PE that has no route of another which shares a bridge with
// it. Neither can tell by itself: one sees no pair, the other a working one.
func (g *graph) addUnseen() {
	unseen := map[*Source][]Cell{}
	for i := range g.sources {
		from := &g.sources[i]
		if len(from.Addresses) == 0 || g.owners[from.Addresses[0]] != from {
			continue
		}
		for _, cell := range from.Cells {
			to := g.owners[cell.PE]
			if to == nil || !cell.OK || !cell.Bridged || !to.isWhole() {
				continue
			}
			if _, seen := g.passed[edge{to.Name, from.Name, cell.EVI}]; !seen {
				outcome := failure(finding.CellUnseen(from.Name, cell.EVI, to.Name).At(finding.BGP))
				place := Place{from.Addresses[0], cell.EVI}
				unseen[to] = append(unseen[to], Cell{Place: place, Bridged: true, Outcome: outcome})
			}
		}
	}
	for s, cells := range unseen {
		s.Cells = slices.Concat(s.Cells, cells)
		slices.SortFunc(s.Cells, func(a, b Cell) int { return a.compare(b.Place) })
		s.conclude(nil)
	}
}

// isWhole reports whether a cell that the report lacks is one that its PE lacks.
func (r *Report) isWhole() bool { return !r.Confined && (len(r.Causes) == 0 || r.Causes[0].Count > 0) }

func (g *graph) links(s *Source) (links []Link) {
	index := map[string]int{}
	for _, cell := range s.Cells {
		to := g.nameOf(cell.PE)
		if _, known := index[to]; !known {
			index[to] = len(links)
			links = append(links, Link{From: s.Name, To: to})
		}
		link := &links[index[to]]
		link.Add(&cell)
		link.OneWay = link.OneWay || cell.failsOnlyBack() || !cell.OK && g.passed[edge{to, s.Name, cell.EVI}]
	}
	return links
}

func (c *Cell) failsOnlyBack() bool { return !c.OK && c.Cause().Subjects.Direction == finding.Return }
