package health

import (
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// State is the verdict on a check or cell over its last runs.
type State uint8

// The states. A check is pending until it has passed once, or failed often enough.
const (
	Pending State = iota
	Healthy
	Failing
)

// How long the signs of an agent's restart must last to be a failure.
const (
	// Requests are lost while it stops and starts.
	silenceGrace = 5 * time.Second
	// Then it reads the kernel's tables and opens its BGP session.
	startGrace = 20 * time.Second
	// Then it gets its routes.
	loadingGrace = 2 * time.Minute
)

// A threshold keeps a state from flapping.
type threshold struct {
	state State
	// code and degraded describe the last run that failed.
	code     finding.Code
	degraded bool
	// against counts the runs in a row that spoke against the state, and since is the end of the first.
	against int
	since   time.Time
	// grace is the longest that one of these runs has earned.
	grace time.Duration
}

// observe takes note of a run that has just ended.
func (t *threshold) observe(run *Outcome, check *Check) (changed bool) {
	next := Healthy
	if !run.OK {
		next = Failing
		t.code = run.Cause().Code
		t.degraded = run.Degraded
	}
	if next == t.state {
		t.against = 0
		return false
	}
	if t.against == 0 {
		t.since = time.Now()
		t.grace = 0
	}
	t.against++
	if run.OK {
		changed = t.against >= check.RecoverAfter || t.state == Pending
	} else {
		changed = !t.mayBeRestart(run) && t.against >= check.FailAfter
	}
	if changed {
		t.state = next
		t.against = 0
	}
	return changed
}

func (t *threshold) mayBeRestart(run *Outcome) bool {
	if t.graceFor(run.Cause()) == 0 {
		return false
	}
	for _, f := range run.Findings {
		t.grace = max(t.grace, t.graceFor(f))
	}
	return time.Since(t.since) < t.grace
}

func (t *threshold) graceFor(f finding.Finding) time.Duration {
	switch f.Code {
	case finding.PacketLoss, finding.NoReply, finding.PathBroken:
		return silenceGrace
	case finding.NoResponder, finding.FIBStale:
		return startGrace
	case finding.BGPDown:
		// This agent has just started only while its checks are pending.
		if f.Where == finding.Remote || t.state == Pending {
			return startGrace
		}
	case finding.BGPIncomplete:
		return loadingGrace
	}
	return 0
}
