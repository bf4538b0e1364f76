package health

import (
	"reflect"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

const (
	// widestSpacing bounds the time between the first runs of two checks, so that a few need not wait for long.
	widestSpacing       = time.Second
	lateWarningInterval = 10 * time.Minute
)

// A Monitor repeats the configured checks.
type Monitor struct {
	checker *Checker
	// changed hears of each check that begins to fail or recovers.
	changed     func(Change)
	lateWarning rate.Sometimes

	mu      sync.Mutex
	watches []*watch
}

// A Change tells that a check has begun to fail, or has recovered.
type Change struct {
	Check string
	OK    bool
	// Cause is the one with which it began to fail.
	Cause finding.Finding
}

// NewMonitor returns a Monitor with no checks. It calls changed, which may be nil, from any goroutine.
func NewMonitor(checker *Checker, changed func(Change)) *Monitor {
	if changed == nil {
		changed = func(Change) {}
	}
	return &Monitor{checker: checker, changed: changed, lateWarning: rate.Sometimes{Interval: lateWarningInterval}}
}

// Configure replaces the checks, which have passed [Check.Validate]. One that has
// not changed keeps its state and its schedule. With none, it stops the Monitor.
func (m *Monitor) Configure(checks []Check) {
	m.mu.Lock()
	defer m.mu.Unlock()
	old := map[string]*watch{}
	for _, w := range m.watches {
		old[w.Name] = w
	}
	m.watches = nil
	var added []*watch
	for _, check := range checks {
		w := old[check.Name]
		if w != nil && reflect.DeepEqual(w.Check, check) {
			delete(old, check.Name)
		} else {
			w = newWatch(check, m)
			added = append(added, w)
		}
		m.watches = append(m.watches, w)
	}
	for _, w := range old {
		w.stop()
	}
	m.spread(added)
}

// spread starts checks evenly over their interval, so that their requests do not come all at once.
func (m *Monitor) spread(watches []*watch) {
	for i, w := range watches {
		spacing := min(w.Interval/time.Duration(len(watches)), widestSpacing)
		w.start(time.Duration(i) * spacing)
	}
}

// Statuses describes the checks, in the order of the configuration.
func (m *Monitor) Statuses() []Status {
	m.mu.Lock()
	watches := slices.Clone(m.watches)
	m.mu.Unlock()
	statuses := make([]Status, len(watches))
	for i, w := range watches {
		statuses[i] = w.status()
	}
	return statuses
}
