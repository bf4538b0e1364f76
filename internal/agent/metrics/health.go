package metrics

import (
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/lsp-ping/lsp-ping/internal/health"
)

// Over all checks, this many PEs and this many failing cells get series of their own.
const (
	maxRows         = 2000
	maxFailingCells = 1000
)

// Health collects the continuous checks. A cell has a series only while it fails.
func Health(statuses func() []health.Status) prometheus.Collector {
	return collector(func(s sink) {
		rows, cells := maxRows, maxFailingCells
		for _, status := range statuses() {
			s.check(&status)
			status.Rows = takeUpTo(status.Rows, &rows)
			status.FailingCells = takeUpTo(status.FailingCells, &cells)
			s.matrix(&status)
		}
	})
}

func takeUpTo[T any](list []T, budget *int) []T {
	list = list[:min(len(list), *budget)]
	*budget -= len(list)
	return list
}

func (s sink) check(c *health.Status) {
	check := []string{"check", c.Name}
	s.gauge("check_failing", "Whether the check has failed often enough, and not yet recovered.",
		zeroOrOne(c.State == health.Failing), "check", c.Name, "kind", string(c.Kind))
	s.gauge("check_degraded", "Whether the check is failing while some paths or PEs still deliver.",
		zeroOrOne(c.State == health.Failing && c.Degraded), check...)
	if c.State == health.Failing {
		s.gauge("check_cause", "The most likely cause of a failing check.", 1, "check", c.Name, "code", string(c.Code))
	}
	s.counter("check_runs", "Runs of the check.", c.Passed, "check", c.Name, "result", "passed")
	s.counter("check_runs", "Runs of the check.", c.Failed, "check", c.Name, "result", "failed")
	s.gauge("check_interval_seconds", "The configured time between runs.", c.Interval.Seconds(), check...)
	if !c.LastRun.IsZero() {
		s.gauge("check_last_run_timestamp_seconds", "When the last run ended.",
			float64(c.LastRun.UnixMilli())/1000, check...)
		s.gauge("check_duration_seconds", "How long the last run took.", c.Duration.Seconds(), check...)
		s.gauge("check_late_seconds", "How long the last run waited for other probes, if over a tenth of the interval.",
			c.Late.Seconds(), check...)
	}
	for code, count := range c.Findings {
		s.gauge("audit_findings", "Disagreements between BGP and the kernel in the last audit.",
			float64(count), "check", c.Name, "code", string(code))
	}
	if c.Kind == health.KindAudit {
		return
	}
	s.counter("check_requests", "Echo requests sent.", c.Requests, check...)
	s.counter("check_requests_lost", "Echo requests that got no reply in time.", c.Losses, check...)
	s <- c.RoundTrips
	s <- c.Loss
}

func (s sink) matrix(c *health.Status) {
	for _, row := range c.Rows {
		labels := []string{"check", c.Name, "pe", row.PE.String()}
		s.gauge("check_cells", "EVIs shared with the PE.", float64(row.Cells), labels...)
		s.gauge("check_cells_failing", "EVIs shared with the PE that are failing.", float64(row.Failing), labels...)
		s.gauge("check_cells_degraded", "EVIs shared with the PE that fail on some paths.", float64(row.Degraded), labels...)
		s.gauge("check_cells_not_checked", "EVIs shared with the PE that no agent confirms.",
			float64(row.NotChecked), labels...)
	}
	for _, cell := range c.FailingCells {
		labels := []string{
			"check", c.Name, "pe", cell.PE.String(), "evi", strings.ToValidUTF8(cell.EVI, "?"), "code", string(cell.Code),
		}
		if cell.Degraded {
			s.gauge("check_cell_degraded", "A PE and EVI that fails on some paths, with the cause.", 1, labels...)
		} else {
			s.gauge("check_cell_failing", "A PE and EVI that is failing, with the most likely cause.", 1, labels...)
		}
	}
}
