package health

import (
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/validate"
)

// An observation is what one run of a check has shown, whatever its kind.
type observation struct {
	ok bool
	// cause is the most likely one of a failure, and causes their number.
	cause          explain.Finding
	causes         int
	sent, received int
	roundTrips     []float64
	cells          []Cell
	counts         map[validate.Code]int
}

func observeError(err error) observation {
	return observation{cause: finding(validate.NotValidated, explain.Local, "", "the check could not run: %v", err), causes: 1}
}

func observePing(result probe.Result, err error) observation {
	if err != nil {
		return observeError(err)
	}
	o := observation{ok: result.OK, cause: outcomeOf(&result).Cause(), causes: len(result.Findings), sent: result.Sent, received: result.Received}
	for _, reply := range result.Replies {
		if !reply.Late && !reply.Duplicate {
			o.roundTrips = append(o.roundTrips, reply.RTTSeconds)
		}
	}
	return o
}

func observeReport(report Report, err error) observation {
	if err != nil {
		return observeError(err)
	}
	o := observation{ok: report.OK, causes: len(report.Causes), cells: report.Cells}
	if o.causes > 0 {
		o.cause = report.Causes[0].Finding
	}
	for _, cell := range report.Cells {
		if o.sent, o.received = o.sent+cell.Sent, o.received+cell.Received; cell.RTTSeconds > 0 {
			o.roundTrips = append(o.roundTrips, cell.RTTSeconds)
		}
	}
	return o
}

func observeAudit(audit Audit, err error) observation {
	if err != nil {
		return observeError(err)
	}
	return observation{ok: audit.OK, cause: Outcome{Findings: audit.Findings}.Cause(), causes: audit.Total(), counts: audit.Counts}
}
