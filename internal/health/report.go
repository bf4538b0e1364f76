package health

import (
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/validate"
)

// Report is the outcome of a check on one PE.
type Report struct {
	OK bool `json:"ok"`
	// Addresses are those by which the others know this PE.
	Addresses       []netip.Addr `json:"addresses"`
	Time            time.Time    `json:"time"`
	DurationSeconds float64      `json:"duration_seconds"`
	// Confined tells that only the row of one PE was asked for.
	Confined bool `json:"confined,omitempty"`
	// Cells are in the order of PE and EVI, Targets in that of the request.
	Cells   []Cell   `json:"cells"`
	Targets []Target `json:"targets,omitempty"`
	// Causes sum up all that failed: the check as a whole first, then the cells.
	Causes []Cause `json:"causes"`
	// Notes limit what the verdict proves; they are no faults.
	Notes []string `json:"notes,omitempty"`
}

// Outcome is what the probes of a cell or target have shown.
type Outcome struct {
	OK  bool      `json:"ok"`
	Via probe.Via `json:"via,omitempty"`
	// Sent and Received count the requests of all attempts.
	Sent     int `json:"sent"`
	Received int `json:"received"`
	// RTTSeconds is the mean round trip, or 0 without a reply.
	RTTSeconds float64 `json:"rtt_seconds,omitempty"`
	// Findings are the causes of a failure, the most likely first.
	Findings []explain.Finding `json:"findings,omitempty"`
}

// Cause returns the most likely cause of a failure.
func (o Outcome) Cause() explain.Finding {
	if len(o.Findings) == 0 {
		return finding(validate.NotValidated, explain.Local, "", "nothing was validated")
	}
	return o.Findings[0]
}

// A Cell is the outcome for one PE and EVI.
type Cell struct {
	Place
	// Bridged marks a layer 2 VNI, which both PEs must know of.
	Bridged bool `json:"bridged,omitempty"`
	Outcome
}

// A Target is the outcome of one listed probe.
type Target struct {
	Name string     `json:"name"`
	PE   netip.Addr `json:"pe,omitzero"`
	Outcome
}

// Progress tells how many probes of a check have ended.
type Progress struct {
	Done   int `json:"done"`
	Failed int `json:"failed"`
	Total  int `json:"total"`
}

// Count returns how many cells and targets there are, and how many failed.
func (r *Report) Count() (total, failed int) {
	for o := range r.outcomes {
		if total++; !o.OK {
			failed++
		}
	}
	return total, failed
}

func (r *Report) outcomes(yield func(*Outcome) bool) {
	for i := range r.Cells {
		if !yield(&r.Cells[i].Outcome) {
			return
		}
	}
	for i := range r.Targets {
		if !yield(&r.Targets[i].Outcome) {
			return
		}
	}
}

// Matrix is the cells of a report by row and column.
type Matrix struct {
	PEs   []netip.Addr
	EVIs  []string
	Cells map[Place]*Cell
}

// Matrix arranges the cells.
func (r *Report) Matrix() Matrix {
	m := Matrix{Cells: make(map[Place]*Cell, len(r.Cells))}
	for i := range r.Cells {
		cell := &r.Cells[i]
		m.PEs, m.EVIs, m.Cells[cell.Place] = append(m.PEs, cell.PE), append(m.EVIs, cell.EVI), cell
	}
	slices.SortFunc(m.PEs, netip.Addr.Compare)
	slices.SortFunc(m.EVIs, compareEVIs)
	m.PEs, m.EVIs = slices.Compact(m.PEs), slices.Compact(m.EVIs)
	return m
}

// conclude gives the verdict, with the faults of the check as a whole.
func (r *Report) conclude(general []explain.Finding) {
	r.Causes = []Cause{}
	for _, f := range general {
		r.Causes = append(r.Causes, Cause{Finding: f})
	}
	r.Causes = append(append(r.Causes, cellCauses(r.Cells)...), targetCauses(r.Targets)...)
	r.OK = len(r.Causes) == 0
}
