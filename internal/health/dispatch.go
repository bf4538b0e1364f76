package health

import (
	"cmp"
	"context"
	"net/netip"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

const (
	// attempts is how often a probe is sent before its loss counts.
	attempts = 3
	// deadAfter is how many attempts in a row, each followed up over plain UDP, make a PE dead.
	deadAfter = 2

	// The prober paces the requests. These bound the probes that wait for it, or for a reply.
	maxUnderWay      = 1024
	maxUnderWayPerPE = 128
)

// A job is one probe of a check.
type job struct {
	spec probe.Spec
	// pe is the one that the probe found.
	pe      netip.Addr
	outcome Outcome
	// unanswered tells that its requests were all lost, or that its PE was taken for dead.
	unanswered bool
}

// isCell reports whether a job speaks for its PE. A target may have a source or path of its own.
func (j *job) isCell() bool { return j.spec.Instance != nil }

// dispatch gives each job its outcome.
func (c *Checker) dispatch(ctx context.Context, jobs []*job, progress func(Progress)) {
	tally := newTally(len(jobs), progress)
	byPE := map[netip.Addr][]*job{}
	for _, j := range jobs {
		j.pe = j.spec.PE
		j.outcome = failure(finding.CheckStopped().At(finding.Local))
		byPE[j.pe] = append(byPE[j.pe], j)
	}
	var queues sync.WaitGroup
	for _, jobs := range byPE {
		q := &peQueue{Checker: c, tally: tally, open: make(chan struct{})}
		queues.Go(func() { q.runAll(ctx, jobs) })
	}
	queues.Wait()
	c.coverPaths(ctx, jobs, tally)
}

// ping sends one probe when there is room for it.
func (c *Checker) ping(ctx context.Context, spec probe.Spec) (Outcome, netip.Addr) {
	if c.underWay.Acquire(ctx, 1) != nil {
		return failure(finding.CheckStopped().At(finding.Local)), netip.Addr{}
	}
	defer c.underWay.Release(1)
	c.awaitProcessor()
	var result probe.Result
	err := c.guarded(func() (err error) {
		result, err = c.prober.Ping(ctx, spec, nil)
		return err
	})
	if err != nil {
		return failureOf(err, finding.CheckCannotSend), netip.Addr{}
	}
	return outcomeOf(&result), result.PE
}

// awaitProcessor lets one probe start each time that the work before it is done. A thousand
// that started at once would keep the responder waiting, and other PEs would call that loss.
func (c *Checker) awaitProcessor() {
	c.starting.Lock()
	defer c.starting.Unlock()
	runtime.Gosched()
}

// A peQueue runs the jobs of one PE, or those that find their own. The first cell goes
// alone, so that a dead PE costs the time-outs of one probe however many EVIs it has.
type peQueue struct {
	*Checker
	tally *tally
	// open is closed when the other jobs may follow the first.
	open     chan struct{}
	openOnce sync.Once
	// heard counts the signs of life.
	heard atomic.Int64
	dead  atomic.Pointer[Outcome]
}

func (q *peQueue) runAll(ctx context.Context, jobs []*job) {
	if jobs[0].isCell() {
		var first sync.WaitGroup
		defer first.Wait()
		first.Go(func() {
			defer q.letFollow()
			q.run(ctx, jobs[0])
		})
		<-q.open
		inParallel(ctx, jobs[1:], q.run)
		return
	}
	inParallel(ctx, jobs, q.run)
}

// inParallel runs as many jobs at once as one PE may have, until ctx ends.
func inParallel(ctx context.Context, jobs []*job, run func(context.Context, *job)) {
	var running sync.WaitGroup
	defer running.Wait()
	window := semaphore.NewWeighted(maxUnderWayPerPE)
	for _, j := range jobs {
		if window.Acquire(ctx, 1) != nil {
			return
		}
		running.Go(func() {
			defer window.Release(1)
			run(ctx, j)
		})
	}
}

func (q *peQueue) letFollow() { q.openOnce.Do(func() { close(q.open) }) }

func (q *peQueue) run(ctx context.Context, j *job) {
	defer func() { q.tally.add(j.outcome.OK) }()
	if dead := q.dead.Load(); dead != nil {
		j.outcome = *dead
		j.unanswered = true
		return
	}
	heardBefore := q.heard.Load()
	var sent, received int
	for attempt := 1; ; attempt++ {
		o, pe := q.ping(ctx, j.spec)
		if ctx.Err() != nil && !o.OK {
			return
		}
		sent += o.Sent
		received += o.Received
		j.pe = cmp.Or(pe, j.pe)
		j.unanswered = !o.OK && o.Sent > 0 && o.Received == 0
		j.outcome = o
		j.outcome.Sent = sent
		j.outcome.Received = received

		q.noteLife(j, attempt, heardBefore)
		// Several requests are meant to measure loss.
		single := j.spec.Count == 1 && j.spec.Flows <= 1
		// Where other flows get through, a second attempt tells a stray loss from a dead path.
		isLast := attempt == attempts || o.Degraded && attempt > 1
		if !j.unanswered || !single || isLast || q.dead.Load() != nil {
			return
		}
	}
}

// noteLife decides from a job's last attempt whether the PE is alive or dead.
func (q *peQueue) noteLife(j *job, attempt int, heardBefore int64) {
	o := &j.outcome
	silence := slices.IndexFunc(o.Findings, isSilence)
	switch {
	case o.Sent == 0:
	case o.Received > 0 || silence < 0:
		q.heard.Add(1)
		q.letFollow()
	case attempt >= deadAfter && q.heard.Load() == heardBefore && j.isCell():
		// What the probe found of its own EVI does not hold for the others.
		ofPE := slices.DeleteFunc(slices.Clone(o.Findings), func(f finding.Finding) bool { return !isAboutPE(f) })
		q.dead.Store(&Outcome{Via: o.Via, Findings: ofPE})
	}
}
