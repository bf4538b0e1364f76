package health

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/validate"
)

// A Cause is one reason for any number of failures. Its words are those of the
// first. With a Count of 0 it is a fault of the check as a whole.
type Cause struct {
	explain.Finding
	Count int `json:"count"`
	// The failed cells are those of every PE in every EVI.
	PEs     []netip.Addr `json:"pes,omitempty"`
	EVIs    []string     `json:"evis,omitempty"`
	Targets []string     `json:"targets,omitempty"`
	// From lists the PEs that found it, in a [Mesh].
	From []string `json:"from,omitempty"`
}

type causeKey struct {
	code  validate.Code
	where explain.Where
	pe    netip.Addr
	// rest is whatever else must agree.
	rest string
}

// A grouping keeps causes in the order in which they first came.
type grouping struct {
	causes []Cause
	index  map[causeKey]int
}

// of returns the cause for a key, valid until the next call.
func (g *grouping) of(f explain.Finding, pe netip.Addr, rest string) *Cause {
	key := causeKey{f.Code, f.Where, pe, rest}
	if _, known := g.index[key]; !known {
		if g.index == nil {
			g.index = map[causeKey]int{}
		}
		g.index[key], g.causes = len(g.causes), append(g.causes, Cause{Finding: f})
	}
	return &g.causes[g.index[key]]
}

// cellCauses makes one cause of the like failures of a PE, and one of a fault
// on this side that hits several PEs alike. The widest comes first.
func cellCauses(cells []Cell) []Cause {
	var rows, joined grouping
	for _, cell := range cells {
		if !cell.OK {
			cause := rows.of(cell.Cause(), cell.PE, "")
			cause.Count, cause.PEs, cause.EVIs = cause.Count+1, []netip.Addr{cell.PE}, append(cause.EVIs, cell.EVI)
		}
	}
	for _, row := range rows.causes {
		pe := row.PEs[0]
		if row.Where == explain.Local {
			pe = netip.Addr{}
		}
		cause := joined.of(row.Finding, pe, strings.Join(row.EVIs, " "))
		cause.Count, cause.PEs, cause.EVIs = cause.Count+row.Count, append(cause.PEs, row.PEs[0]), row.EVIs
	}
	slices.SortStableFunc(joined.causes, func(a, b Cause) int { return b.Count - a.Count })
	return joined.causes
}

// targetCauses keeps targets apart unless their PE is silent, or the words are the same.
func targetCauses(targets []Target) []Cause {
	var g grouping
	for _, target := range targets {
		if target.OK {
			continue
		}
		f := target.Cause()
		words := f.Message
		if isSilence(f) {
			words = ""
		}
		cause := g.of(f, target.PE, words)
		cause.Count, cause.Targets = cause.Count+1, append(cause.Targets, target.Name)
	}
	return g.causes
}
