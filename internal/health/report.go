package health

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// Report is the outcome of a check on one PE.
type Report struct {
	OK bool `json:"ok"`
	// Degraded tells that whatever failed still delivers on some paths.
	Degraded bool `json:"degraded,omitempty"`
	// Findings are those of Causes, and then those of Acknowledged.
	Findings []finding.Finding `json:"findings"`
	// Addresses are those by which the others know this PE.
	Addresses       []netip.Addr `json:"addresses"`
	Time            time.Time    `json:"time"`
	DurationSeconds float64      `json:"duration_seconds"`
	// Confined tells that only the rows of some PEs were asked for.
	Confined bool `json:"confined,omitempty"`
	// Cells are in the order of PE and EVI, Targets in that of the request.
	Cells   []Cell   `json:"cells"`
	Targets []Target `json:"targets,omitempty"`
	// Causes sum up all that failed: the check as a whole first, then the cells.
	Causes []Cause `json:"causes"`
	// Acknowledged are the causes that the configuration lists as known. They fail nothing.
	Acknowledged []Cause `json:"acknowledged,omitempty"`
	// NotChecked lists what the cells and targets that passed do not speak for.
	NotChecked []string `json:"not_checked,omitempty"`
	// Notes limit what the verdict proves; they are no faults.
	Notes []string `json:"notes,omitempty"`
}

// A Place is one cell of the matrix: another PE, and an EVI by its VNI or,
// under MPLS, by the name of its VRF or bridge here.
type Place struct {
	PE  netip.Addr `json:"pe"`
	EVI string     `json:"evi"`
}

func (p Place) compare(other Place) int {
	return cmp.Or(p.PE.Compare(other.PE), compareEVIs(p.EVI, other.EVI))
}

// compareEVIs puts numbers in their order.
func compareEVIs(a, b string) int { return cmp.Or(len(a)-len(b), cmp.Compare(a, b)) }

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

// Count returns how many cells and targets there are, and how many failed.
func (r *Report) Count() (total, failed int) {
	return len(r.Cells) + len(r.Targets), r.CountIf(func(o *Outcome) bool { return !o.OK })
}

// CountIf returns how many cells and targets fit.
func (r *Report) CountIf(fits func(*Outcome) bool) (count int) {
	for o := range r.outcomes {
		if fits(o) {
			count++
		}
	}
	return count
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

// conclude gives the verdict, with the faults of the check as a whole.
func (r *Report) conclude(general []finding.Finding) {
	var causes []Cause
	for _, f := range general {
		causes = append(causes, Cause{Finding: f})
	}
	r.Causes = []Cause{}
	r.Acknowledged = nil
	for _, cause := range slices.Concat(causes, cellCauses(r.Cells), targetCauses(r.Targets)) {
		if isNew(cause.Finding) {
			r.Causes = append(r.Causes, cause)
		} else {
			r.Acknowledged = append(r.Acknowledged, cause)
		}
	}
	r.Findings = []finding.Finding{}
	for _, cause := range slices.Concat(r.Causes, r.Acknowledged) {
		r.Findings = append(r.Findings, cause.Finding)
	}
	r.OK = len(r.Causes) == 0
	r.Degraded = !r.OK && !slices.ContainsFunc(r.Causes, func(c Cause) bool { return !c.Degraded })
}

// maxNotChecked bounds the list of what a report does not speak for.
const maxNotChecked = 8

// noteLimits says what the verdict leaves open.
func (r *Report) noteLimits(request *Request) {
	for o := range r.outcomes {
		if o.Via == probe.UDP && !o.NotChecked {
			r.Notes = []string{"plain UDP checks the PEs' state, not the paths that traffic takes"}
		}
		if r.OK && len(r.NotChecked) < maxNotChecked {
			r.NotChecked = appendNew(r.NotChecked, o.leftOpen...)
		}
	}
	if r.OK && len(r.Cells) > 0 && !request.Deep {
		r.NotChecked = append(r.NotChecked, "hosts and prefixes (--deep)")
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
		m.PEs = append(m.PEs, cell.PE)
		m.EVIs = append(m.EVIs, cell.EVI)
		m.Cells[cell.Place] = cell
	}
	slices.SortFunc(m.PEs, netip.Addr.Compare)
	slices.SortFunc(m.EVIs, compareEVIs)
	m.PEs = slices.Compact(m.PEs)
	m.EVIs = slices.Compact(m.EVIs)
	return m
}
