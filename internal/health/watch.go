package health

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// maxLogged bounds the PEs and EVIs of a log line.
const maxLogged = 10

// A watch repeats one check, and logs its changes of state.
type watch struct {
	Check
	monitor *Monitor
	log     *slog.Logger
	stop    func()

	whole threshold
	// Each cell has a threshold of its own, so that a second fault shows beside the first.
	cells map[Place]threshold
	// announced is the cause that "check failing" gave. The last one is often only a step of the repair.
	announced finding.Finding

	mu      sync.Mutex
	current Status
}

func newWatch(check Check, m *Monitor) *watch {
	return &watch{Check: check, monitor: m, log: m.checker.log.With("check", check.Name), current: NewStatus(&check)}
}

func (w *watch) start(delay time.Duration) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	w.stop = func() {
		cancel()
		running.Wait()
	}
	running.Go(func() {
		for pause := delay; sleep(ctx, pause+w.jitter()); pause = w.Interval {
			start := time.Now()
			run := w.monitor.checker.observe(ctx, &w.Check)
			if ctx.Err() == nil {
				w.record(&run, time.Since(start))
			}
		}
	})
}

func (w *watch) jitter() time.Duration { return rand.N(w.Jitter + 1) }

func (w *watch) status() Status {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.current
}

func (w *watch) record(run *observation, took time.Duration) {
	status := w.status()
	status.countRun(run, took)
	if status.Late > 0 {
		w.monitor.lateWarning.Do(func() {
			w.log.Warn("checks run late: together they need more requests than one PE may be sent",
				"waited", status.Late.Round(time.Millisecond), "interval", w.Interval)
		})
	}
	w.recordCells(run.cells, &status)
	w.recordWhole(run)
	status.State = w.whole.state
	status.Code = w.whole.code
	status.Degraded = w.whole.degraded

	w.mu.Lock()
	defer w.mu.Unlock()
	w.current = status
}

func (w *watch) recordWhole(run *observation) {
	before := w.whole.state
	switch changed := w.whole.observe(&run.Outcome, &w.Check); {
	case !changed:
	case !run.OK:
		w.announced = run.Cause()
		w.warn("check failing", run.Cause(), run.Degraded, slog.Int("causes", run.causes))
		w.monitor.changed(Change{Check: w.Name, Cause: w.announced})
	case before == Failing:
		w.log.Info("check recovered", "was", w.announced.Code)
		w.monitor.changed(Change{Check: w.Name, OK: true, Cause: w.announced})
	default:
		w.log.Info("check healthy")
	}
}

func (w *watch) recordCells(cells []Cell, status *Status) {
	var failed, recovered []Cell
	thresholds := make(map[Place]threshold, len(cells))
	status.Rows = nil
	status.FailingCells = nil
	for _, cell := range cells {
		t := w.cells[cell.Place]
		before := t.state
		switch changed := t.observe(&cell.Outcome, &w.Check); {
		case changed && !cell.OK:
			failed = append(failed, cell)
		case changed && before == Failing:
			recovered = append(recovered, cell)
		}
		thresholds[cell.Place] = t
		status.countCell(&cell, &t)
	}
	w.cells = thresholds

	for _, cause := range cellCauses(failed) {
		w.warn("cells failing", cause.Finding, cause.Degraded, slog.Int("cells", cause.Count),
			slog.Any("pes", firstOf(cause.PEs, maxLogged)), slog.Any("evis", firstOf(cause.EVIs, maxLogged)))
	}
	if len(recovered) > 0 {
		w.log.Info("cells recovered", "cells", len(recovered), "first_pe", recovered[0].PE, "first_evi", recovered[0].EVI)
	}
}

func (w *watch) warn(message string, cause finding.Finding, degraded bool, extent ...slog.Attr) {
	attrs := []slog.Attr{
		slog.Any("code", cause.Code), slog.Any("where", cause.Where), slog.String("explanation", cause.Message),
	}
	if cause.Node.IsValid() {
		attrs = append(attrs, slog.Any("node", cause.Node))
	}
	if cause.Next != "" {
		attrs = append(attrs, slog.String("next", cause.Next))
	}
	if degraded {
		attrs = append(attrs, slog.Bool("degraded", true))
	}
	w.log.LogAttrs(context.Background(), slog.LevelWarn, message, append(attrs, extent...)...)
}

func firstOf[T any](list []T, n int) []T { return list[:min(len(list), n)] }
