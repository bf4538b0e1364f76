package health

import (
	"context"
	"net/netip"
	"slices"
	"sync"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// An underlay is all the paths to a PE in one encapsulation.
type underlay struct {
	pe  netip.Addr
	via probe.Via
}

// coverPaths tries every underlay path of each PE once, since a job takes only the one that its hash picks.
func (c *Checker) coverPaths(ctx context.Context, jobs []*job, tally *tally) {
	sharing := map[underlay][]*job{}
	for _, j := range jobs {
		if j.takesAnyPath() {
			key := underlay{j.pe, j.outcome.Via}
			sharing[key] = append(sharing[key], j)
		}
	}
	var running sync.WaitGroup
	for _, jobs := range sharing {
		running.Go(func() {
			c.coverUnderlay(ctx, jobs)
			tally.repeat()
		})
	}
	running.Wait()
}

// takesAnyPath reports whether a job's outcome may depend on which path the kernel happened to pick.
func (j *job) takesAnyPath() bool {
	o := &j.outcome
	chosen := len(j.spec.Labels) > 0 || j.spec.NextHop.IsValid() || j.spec.Flows > 1
	if chosen || !j.pe.IsValid() || o.Via == probe.UDP || o.NotChecked {
		return false
	}
	return o.OK || j.unanswered && o.Cause().Code != finding.NoResponder
}

// coverUnderlay degrades the jobs of one PE if some of its paths lose requests.
func (c *Checker) coverUnderlay(ctx context.Context, jobs []*job) {
	first := jobs[max(0, slices.IndexFunc(jobs, func(j *job) bool { return j.outcome.OK }))]
	paths := c.pingAllPaths(ctx, first)
	lossy := paths.Degraded || first.outcome.OK && !paths.OK && paths.Received < paths.Sent
	// If a job is unanswered and all its paths work now, the PE has come back or was never dead.
	revived := first.unanswered && paths.OK
	for _, j := range jobs {
		j.outcome.leftOpen = slices.DeleteFunc(j.outcome.leftOpen, func(s string) bool { return s == probe.OtherPaths })
	}
	if ctx.Err() != nil || !lossy && !revived {
		return
	}
	inParallel(ctx, jobs, func(ctx context.Context, j *job) {
		if j.outcome.Degraded && lossy {
			j.outcome.Findings = paths.Findings // they rest on more flows than its own
			return
		}
		if j.outcome.OK {
			j.outcome.add(Outcome{Degraded: true, Findings: paths.Findings})
			return
		}
		// Only all its paths tell a job that was unlucky from one with a fault of its own.
		if again := c.pingAllPaths(ctx, j); ctx.Err() == nil {
			again.Sent += j.outcome.Sent
			again.Received += j.outcome.Received
			j.outcome = again
		}
	})
}

func (c *Checker) pingAllPaths(ctx context.Context, j *job) Outcome {
	spec := j.spec
	spec.AllPaths = true
	spec.Count = 1
	outcome, _ := c.ping(ctx, spec)
	return outcome
}
