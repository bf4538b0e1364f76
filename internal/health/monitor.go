package health

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"slices"
	"sync"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/input"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// A Monitor repeats the configured checks.
type Monitor struct {
	checker *Checker
	log     *slog.Logger

	mu      sync.Mutex
	watches []*watch
}

// NewMonitor returns a Monitor with no checks.
func NewMonitor(checker *Checker, log *slog.Logger) *Monitor {
	return &Monitor{checker: checker, log: log}
}

// ValidateChecks finds the faults that the configuration's own reader cannot.
func ValidateChecks(file string, checks []config.Check) error {
	var errs []error
	for _, check := range checks {
		if _, err := trialOf(check); err != nil {
			errs = append(errs, input.Errorf(file, check.Line, "check %q: %v", check.Name, err))
		}
	}
	return errors.Join(errs...)
}

// Configure replaces the checks, which have passed [ValidateChecks]. One that
// has not changed keeps its state and its schedule. With none, it stops the Monitor.
func (m *Monitor) Configure(checks []config.Check) {
	m.mu.Lock()
	defer m.mu.Unlock()
	old := map[string]*watch{}
	for _, w := range m.watches {
		old[w.Name] = w
	}
	m.watches = nil
	for _, check := range checks {
		check.Line = 0
		if w := old[check.Name]; w != nil && reflect.DeepEqual(w.Check, check) {
			m.watches = append(m.watches, w)
			delete(old, check.Name)
		} else if try, err := trialOf(check); err != nil {
			m.log.Error("check not started", "check", check.Name, "error", err)
		} else {
			w := newWatch(check, m.log)
			w.start(func(ctx context.Context) observation { return try(ctx, m.checker) })
			m.watches = append(m.watches, w)
		}
	}
	for _, w := range old {
		w.stop()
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

// A trial is one run of a check.
type trial func(context.Context, *Checker) observation

func trialOf(check config.Check) (trial, error) {
	p := check.Probe
	switch p.Kind {
	case config.KindAudit:
		if !reflect.DeepEqual(p, config.Probe{Kind: p.Kind}) {
			return nil, errors.New("an audit sends nothing, so it takes none of a probe's keys")
		}
		return func(ctx context.Context, c *Checker) observation { return observeAudit(c.Audit(ctx, AuditRequest{})) }, nil
	case config.KindFabric:
		if !reflect.DeepEqual(p, config.Probe{Kind: p.Kind, PE: p.PE, EVI: p.EVI, Via: p.Via, Scope: p.Scope, Timeout: p.Timeout, Size: p.Size}) {
			return nil, errors.New("of a probe's keys, a fabric check takes only pe, evi, via, scope, timeout and size")
		}
		r := Request{PE: p.PE, EVI: probe.EVIName(p.EVI), Via: probe.Via(p.Via), Scope: p.Scope, Timeout: p.Timeout, Size: p.Size, Deep: check.Deep}
		return func(ctx context.Context, c *Checker) observation { return observeReport(c.Check(ctx, r, nil)) }, r.Validate()
	}
	spec, err := SpecOf(p)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.Kind, err)
	}
	return func(ctx context.Context, c *Checker) observation { return observePing(c.pinger.Ping(ctx, spec, nil)) }, nil
}
