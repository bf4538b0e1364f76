package health

import (
	"net/netip"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// Status describes a continuous check.
type Status struct {
	Name  string
	Kind  probe.Kind
	State State
	// Code is the cause of the last run that failed. Degraded tells that some paths or PEs delivered in it.
	Code             finding.Code
	Degraded         bool
	Passed, Failed   uint64 // runs
	Requests, Losses uint64
	LastRun          time.Time
	Interval         time.Duration
	Duration         time.Duration
	// Late is how long the last run waited for its PEs' budget, if that was over a tenth of the interval.
	Late time.Duration
	// RoundTrips are in seconds. Loss has the share of requests that each run lost.
	RoundTrips, Loss prometheus.Histogram

	// Rows and FailingCells are those of a fabric check, in order.
	Rows         []Row
	FailingCells []FailingCell
	// Findings are those of the last audit.
	Findings map[finding.Code]int
}

// A Row counts the cells of one PE. A cell that is degraded does not count as failing.
type Row struct {
	PE                                   netip.Addr
	Cells, Failing, Degraded, NotChecked int
}

// A FailingCell has failed often enough, and not yet recovered.
type FailingCell struct {
	Place
	Code     finding.Code
	Degraded bool
}

// NewStatus returns the status of a check that has not run yet.
func NewStatus(check *Check) Status {
	histogram := func(name, help string, bounds ...float64) prometheus.Histogram {
		return prometheus.NewHistogram(prometheus.HistogramOpts{
			Name: name, Help: help, Buckets: bounds, ConstLabels: prometheus.Labels{"check": check.Name},
		})
	}
	return Status{
		Name: check.Name, Kind: check.Spec.Kind, Interval: check.Interval,
		RoundTrips: histogram("lsp_ping_check_rtt_seconds", "Round-trip times.",
			.0001, .00025, .0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1),
		Loss: histogram("lsp_ping_check_loss_ratio", "The share of its requests that each run lost.",
			0, .001, .01, .05, .2, .5, .99),
	}
}

func (s *Status) countRun(run *observation, took time.Duration) {
	s.LastRun = time.Now()
	s.Duration = took
	s.Findings = run.counts
	s.Late = time.Duration(run.WaitedSeconds * float64(time.Second))
	if s.Late <= s.Interval/10 {
		s.Late = 0
	}
	if run.OK {
		s.Passed++
	} else {
		s.Failed++
	}
	if run.Sent > 0 {
		lost := run.Sent - run.Received
		s.Requests += uint64(run.Sent)
		s.Losses += uint64(lost)
		s.Loss.Observe(float64(lost) / float64(run.Sent))
	}
	for _, seconds := range run.roundTrips {
		s.RoundTrips.Observe(seconds)
	}
}

// countCell takes the cells in the order of their PEs.
func (s *Status) countCell(cell *Cell, t *threshold) {
	if len(s.Rows) == 0 || s.Rows[len(s.Rows)-1].PE != cell.PE {
		s.Rows = append(s.Rows, Row{PE: cell.PE})
	}
	row := &s.Rows[len(s.Rows)-1]
	row.Cells++
	switch {
	case t.state == Failing && t.degraded:
		row.Degraded++
	case t.state == Failing:
		row.Failing++
	case cell.NotChecked:
		row.NotChecked++
	}
	if t.state == Failing {
		s.FailingCells = append(s.FailingCells, FailingCell{cell.Place, t.code, t.degraded})
	}
}
