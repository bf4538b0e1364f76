package health

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/validate"
)

// A watch repeats one check.
type watch struct {
	config.Check
	log  *slog.Logger
	stop func()

	mu      sync.Mutex
	current Status
	whole   threshold
	cells   map[Place]cellState

	announced validate.Code // the cause that "check failing" gave; the last one is often only a step of the repair
}

type cellState struct {
	threshold
	code validate.Code
}

func newWatch(check config.Check, log *slog.Logger) *watch {
	return &watch{Check: check, log: log.With("check", check.Name), current: Status{
		Name: check.Name, Kind: check.Kind, Interval: check.Interval.Std(),
		RoundTrips: newHistogram(.0001, .00025, .0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1),
		Loss:       newHistogram(0, .001, .01, .05, .2, .5, .99),
	}}
}

func (w *watch) start(try func(context.Context) observation) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	w.stop = func() {
		cancel()
		running.Wait()
	}
	running.Go(func() {
		for pause := w.jitter(); sleep(ctx, pause); pause = w.Interval.Std() + w.jitter() {
			start := time.Now()
			if o := try(ctx); ctx.Err() == nil {
				w.record(&o, time.Since(start))
			}
		}
	})
}

func (w *watch) jitter() time.Duration { return rand.N(w.Jitter.Std() + 1) }

func (w *watch) status() Status {
	w.mu.Lock()
	defer w.mu.Unlock()
	s := w.current
	s.RoundTrips, s.Loss = s.RoundTrips.clone(), s.Loss.clone()
	return s
}

func (w *watch) record(o *observation, took time.Duration) {
	w.mu.Lock()
	w.count(o, took)
	before := w.whole.state
	changed := w.whole.observe(o.ok, &w.Check)
	w.current.State = w.whole.state
	failed, recovered := w.recordCells(o.cells)
	w.mu.Unlock()

	for _, cause := range cellCauses(failed) {
		w.log.Warn("cells failing", append(attributes(cause.Finding), "cells", cause.Count, "pes", abridge(cause.PEs), "evis", abridge(cause.EVIs))...)
	}
	if len(recovered) > 0 {
		w.log.Info("cells recovered", "cells", len(recovered), "first_pe", recovered[0].PE, "first_evi", recovered[0].EVI)
	}
	switch {
	case !changed:
	case !o.ok:
		w.announced = o.cause.Code
		w.log.Warn("check failing", append(attributes(o.cause), "causes", o.causes)...)
	case before == Failing:
		w.log.Info("check recovered", "was", w.announced)
	default:
		w.log.Info("check healthy")
	}
}

func (w *watch) count(o *observation, took time.Duration) {
	s := &w.current
	s.LastRun, s.Duration, s.Findings = time.Now(), took, o.counts
	if o.ok {
		s.Passed++
	} else {
		s.Failed, s.Code = s.Failed+1, o.cause.Code
	}
	if lost := o.sent - o.received; o.sent > 0 {
		s.Requests, s.Losses = s.Requests+uint64(o.sent), s.Losses+uint64(lost)
		s.Loss.add(float64(lost) / float64(o.sent))
	}
	for _, seconds := range o.roundTrips {
		s.RoundTrips.add(seconds)
	}
}

// recordCells gives each cell thresholds of its own, so that a second fault shows beside the first.
func (w *watch) recordCells(cells []Cell) (failed []Cell, recovered []Place) {
	s, states := &w.current, make(map[Place]cellState, len(cells))
	s.Rows, s.FailingCells = nil, nil
	for _, cell := range cells {
		state := w.cells[cell.Place]
		before := state.state
		if changed := state.observe(cell.OK, &w.Check); changed && !cell.OK {
			failed = append(failed, cell)
		} else if changed && before == Failing {
			recovered = append(recovered, cell.Place)
		}
		if !cell.OK {
			state.code = cell.Cause().Code
		}
		if states[cell.Place] = state; len(s.Rows) == 0 || s.Rows[len(s.Rows)-1].PE != cell.PE {
			s.Rows = append(s.Rows, Row{PE: cell.PE})
		}
		row := &s.Rows[len(s.Rows)-1]
		if row.Cells++; state.state == Failing {
			row.Failing++
			s.FailingCells = append(s.FailingCells, FailingCell{cell.Place, state.code})
		}
	}
	w.cells = states
	return failed, recovered
}

func attributes(f explain.Finding) []any {
	attrs := []any{"code", f.Code, "where", f.Where, "explanation", f.Message}
	if f.Node.IsValid() {
		attrs = append(attrs, "node", f.Node)
	}
	if f.Next != "" {
		attrs = append(attrs, "next", f.Next)
	}
	return attrs
}

// abridge keeps a log line short.
func abridge[T any](list []T) []T { return list[:min(len(list), 10)] }
