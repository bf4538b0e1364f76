package health

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// A Cause is one reason for any number of failures. Its words are those of the
// first. With a Count of 0 it is a fault of the check as a whole.
type Cause struct {
	finding.Finding
	Count int `json:"count"`
	// Degraded tells that some paths still deliver.
	Degraded bool `json:"degraded,omitempty"`
	// The failed cells are those of every PE in every EVI.
	PEs     []netip.Addr `json:"pes,omitempty"`
	EVIs    []string     `json:"evis,omitempty"`
	Targets []string     `json:"targets,omitempty"`
	// From lists the PEs that found it, in a [Mesh].
	From []string `json:"from,omitempty"`
}

type causeKey struct {
	code         finding.Code
	where        finding.Where
	acknowledged string
	degraded     bool
	pe           netip.Addr
	// rest is whatever else must agree.
	rest string
}

// A grouping keeps causes in the order in which they first came.
type grouping struct {
	causes []Cause
	index  map[causeKey]int
}

// add joins a cause to the earlier one of its kind, PE and rest. It returns the joined one, valid until the next call.
func (g *grouping) add(cause Cause, pe netip.Addr, rest string) *Cause {
	key := causeKey{cause.Code, cause.Where, cause.Acknowledged, cause.Degraded, pe, rest}
	if _, known := g.index[key]; !known {
		if g.index == nil {
			g.index = map[causeKey]int{}
		}
		g.index[key] = len(g.causes)
		g.causes = append(g.causes, Cause{Finding: cause.Finding, Degraded: cause.Degraded})
	}
	joined := &g.causes[g.index[key]]
	joined.Count += cause.Count
	return joined
}

// cause returns what a failure or an acknowledged one adds to the causes.
func (o *Outcome) cause() (Cause, bool) {
	if o.OK && !o.Acknowledged {
		return Cause{}, false
	}
	return Cause{Finding: o.Cause(), Count: 1, Degraded: o.Degraded}, true
}

// cellCauses makes one cause of the like failures of a PE, and one of a fault on this
// side that hits several PEs alike. The widest comes first, but none that is only degraded.
func cellCauses(cells []Cell) []Cause {
	var rows, all grouping
	for _, cell := range cells {
		if cause, failed := cell.cause(); failed {
			row := rows.add(cause, cell.PE, "")
			row.PEs = []netip.Addr{cell.PE}
			row.EVIs = append(row.EVIs, cell.EVI)
		}
	}
	for _, row := range rows.causes {
		pe := row.PEs[0]
		if row.Where == finding.Local {
			pe = netip.Addr{}
		}
		joined := all.add(row, pe, strings.Join(row.EVIs, " "))
		joined.PEs = append(joined.PEs, row.PEs[0])
		joined.EVIs = row.EVIs
	}
	slices.SortStableFunc(all.causes, func(a, b Cause) int {
		return cmp.Or(falseFirst(a.Degraded, b.Degraded), b.Count-a.Count)
	})
	return all.causes
}

// targetCauses keeps targets apart unless their PE is silent, or the words are the same.
func targetCauses(targets []Target) []Cause {
	var all grouping
	for _, target := range targets {
		cause, failed := target.cause()
		if !failed {
			continue
		}
		words := cause.Message
		if isSilence(cause.Finding) {
			words = ""
		}
		joined := all.add(cause, target.PE, words)
		joined.Targets = append(joined.Targets, target.Name)
	}
	return all.causes
}

func falseFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	}
	return 1
}
