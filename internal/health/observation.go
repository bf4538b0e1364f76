package health

import (
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// An observation is what one run of a check has shown, whatever its kind.
type observation struct {
	Outcome
	// causes counts those that the Outcome leaves out too.
	causes     int
	roundTrips []float64
	cells      []Cell
	counts     map[finding.Code]int
}

func observePing(result *probe.Result) observation {
	seen := observation{Outcome: outcomeOf(result), causes: len(result.Findings)}
	for _, reply := range result.Replies {
		if !reply.Late && !reply.Duplicate {
			seen.roundTrips = append(seen.roundTrips, reply.RTTSeconds)
		}
	}
	return seen
}

func observeReport(report *Report) observation {
	seen := observation{
		Outcome: Outcome{OK: report.OK, Degraded: report.Degraded, Findings: report.Findings},
		causes:  len(report.Causes),
		cells:   report.Cells,
	}
	for _, cell := range report.Cells {
		seen.WaitedSeconds = max(seen.WaitedSeconds, cell.WaitedSeconds)
		seen.Sent += cell.Sent
		seen.Received += cell.Received
		if cell.RTTSeconds > 0 {
			seen.roundTrips = append(seen.roundTrips, cell.RTTSeconds)
		}
	}
	return seen
}

func observeAudit(audit *Audit) observation {
	return observation{
		Outcome: Outcome{OK: audit.OK, Findings: audit.Findings},
		causes:  audit.Total(),
		counts:  audit.Counts,
	}
}
