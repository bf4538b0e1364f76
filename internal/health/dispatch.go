package health

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/validate"
)

const (
	// attempts is how often a probe is sent before its loss counts.
	attempts = 3
	// deadAfter is how many attempts in a row, each followed up over plain UDP, make a PE dead.
	deadAfter = 2

	progressInterval = 100 * time.Millisecond
)

// A job is one probe of a check.
type job struct {
	spec probe.Spec
	// pe is the one that the probe found.
	pe      netip.Addr
	outcome Outcome
}

// A lane runs the jobs of one PE. The first goes alone, so that a dead PE costs
// the time-outs of one probe however many EVIs it has.
type lane struct {
	*Checker
	tally *tally
	// pe is zero for the targets that find their own.
	pe netip.Addr
	// open is closed when the other jobs may follow the first.
	open     chan struct{}
	openOnce sync.Once
	// heard counts the signs of life.
	heard atomic.Int64
	dead  atomic.Pointer[Outcome]
}

func (c *Checker) dispatch(ctx context.Context, jobs []*job, progress func(Progress)) {
	defer c.pacer.tidy()
	t := &tally{Progress: Progress{Total: len(jobs)}, emit: progress, often: rate.Sometimes{Interval: progressInterval}}
	t.tell()
	byPE := map[netip.Addr][]*job{}
	for _, j := range jobs {
		j.pe, j.outcome = j.spec.PE, failure(stopped)
		byPE[j.pe] = append(byPE[j.pe], j)
	}
	var lanes sync.WaitGroup
	for pe, jobs := range byPE {
		l := &lane{Checker: c, tally: t, pe: pe, open: make(chan struct{})}
		lanes.Go(func() { l.runAll(ctx, jobs) })
	}
	lanes.Wait()
}

var stopped = finding(validate.NotValidated, explain.Local, "", "the check was stopped before this was probed")

func (l *lane) runAll(ctx context.Context, jobs []*job) {
	var running sync.WaitGroup
	defer running.Wait()
	window := make(slots, maxUnderWayPerPE)
	for _, j := range jobs {
		if !window.take(ctx) {
			return
		}
		// Waiting for the first attempt here keeps a large check from being as many goroutines.
		done, ok := l.admit(ctx, j)
		if !ok {
			return
		}
		running.Go(func() {
			defer window.release()
			defer l.letFollow()
			l.run(ctx, j, done)
			l.tally.add(j.outcome.OK)
		})
		if j.spec.Instance != nil {
			<-l.open
		}
	}
}

func (l *lane) letFollow() { l.openOnce.Do(func() { close(l.open) }) }

// admit waits for the turn of an attempt, which towards a dead PE sends nothing.
func (l *lane) admit(ctx context.Context, j *job) (done func(), ok bool) {
	if l.dead.Load() != nil {
		return func() {}, true
	}
	done = l.pacer.admit(ctx, l.pe, j.spec.Count*cmp.Or(j.spec.Flows, 1))
	return done, done != nil
}

// run carries out a job whose first attempt has been admitted.
func (l *lane) run(ctx context.Context, j *job, done func()) {
	heard, earlier := l.heard.Load(), Outcome{}
	for attempt, ok := 1, true; ok; attempt++ {
		o := l.attempt(ctx, j)
		done()
		if ctx.Err() != nil && !o.OK {
			return
		}
		j.outcome = o
		j.outcome.Sent, j.outcome.Received = o.Sent+earlier.Sent, o.Received+earlier.Received
		if earlier = j.outcome; !l.retries(j, &o, attempt, heard) {
			return
		}
		done, ok = l.admit(ctx, j)
	}
}

func (l *lane) attempt(ctx context.Context, j *job) Outcome {
	if dead := l.dead.Load(); dead != nil {
		return *dead
	}
	result, err := l.pinger.Ping(ctx, j.spec, nil)
	if err != nil {
		return failure(finding(validate.NotValidated, explain.Local, "", "the probe could not be sent: %v", err))
	}
	j.pe = cmp.Or(result.PE, j.pe)
	return outcomeOf(&result)
}

// retries takes note of an attempt, and reports whether another is due. Heard
// is the lane's count from before the first.
func (l *lane) retries(j *job, o *Outcome, attempt int, heard int64) bool {
	if o.Sent == 0 {
		return false
	}
	if o.Received > 0 || !slices.ContainsFunc(o.Findings, isSilence) {
		l.heard.Add(1)
		l.letFollow()
	} else if attempt >= deadAfter && l.heard.Load() == heard && j.spec.Instance != nil {
		// Only a cell of the matrix speaks for the others: a target may have a source or path of its own.
		l.dead.Store(&Outcome{Via: o.Via, Findings: slices.DeleteFunc(slices.Clone(o.Findings), func(f explain.Finding) bool { return silenceRank(f) > 1 })})
		return false
	}
	// Several requests are meant to measure loss.
	return !o.OK && o.Received < o.Sent && attempt < attempts && j.spec.Count == 1 && j.spec.Flows <= 1
}

// A tally reports the progress of all lanes.
type tally struct {
	mu sync.Mutex
	Progress
	emit  func(Progress)
	often rate.Sometimes
}

func (t *tally) add(ok bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.Done++; !ok {
		t.Failed++
	}
	if t.Done == t.Total {
		t.tell()
	} else {
		t.often.Do(t.tell)
	}
}

func (t *tally) tell() {
	if t.emit != nil {
		t.emit(t.Progress)
	}
}
