package health

import (
	"maps"
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/validate"
)

// State is the verdict on a check or cell over its last runs.
type State uint8

// The states. A check is pending until it has passed once, or failed often enough.
const (
	Pending State = iota
	Healthy
	Failing
)

// A threshold keeps a state from flapping.
type threshold struct {
	state State
	// against counts the runs in a row that spoke against the state.
	against int
}

func (t *threshold) observe(ok bool, check *config.Check) (changed bool) {
	next, need := Failing, check.FailAfter
	if ok {
		next, need = Healthy, check.RecoverAfter
	}
	if t.against++; next == t.state {
		t.against = 0
	} else if t.against >= need || ok && t.state == Pending {
		*t, changed = threshold{state: next}, true
	}
	return changed
}

// Status describes a continuous check.
type Status struct {
	Name  string
	Kind  config.Kind
	State State
	// Code is the cause of the last run that failed.
	Code             validate.Code
	Passed, Failed   uint64 // runs
	Requests, Losses uint64
	LastRun          time.Time
	Interval         time.Duration
	Duration         time.Duration
	// RoundTrips are in seconds. Loss has the share of requests that each run lost.
	RoundTrips, Loss Histogram

	// Rows and FailingCells are those of a fabric check, in order.
	Rows         []Row
	FailingCells []FailingCell
	// Findings are those of the last audit.
	Findings map[validate.Code]int
}

// A Row counts the cells of one PE.
type Row struct {
	PE             netip.Addr
	Cells, Failing int
}

// A FailingCell has failed often enough, and not yet recovered.
type FailingCell struct {
	Place
	Code validate.Code
}

// A Histogram counts values as Prometheus does.
type Histogram struct {
	Count uint64
	Sum   float64
	// Buckets has the number of values up to each bound.
	Buckets map[float64]uint64
}

func newHistogram(bounds ...float64) Histogram {
	h := Histogram{Buckets: map[float64]uint64{}}
	for _, bound := range bounds {
		h.Buckets[bound] = 0
	}
	return h
}

func (h *Histogram) add(value float64) {
	h.Count, h.Sum = h.Count+1, h.Sum+value
	for bound := range h.Buckets {
		if value <= bound {
			h.Buckets[bound]++
		}
	}
}

func (h *Histogram) clone() Histogram { return Histogram{h.Count, h.Sum, maps.Clone(h.Buckets)} }
