package agent

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/internal/input"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// checks are the parts that judge the fabric, on request and continuously.
type checks struct {
	checker *health.Checker
	monitor *health.Monitor
}

func (a *agent) buildChecks() checks {
	checker := health.New(health.Options{View: a.view, Mirror: a.mirror, Prober: a.prober, Logger: a.log})
	return checks{checker, health.NewMonitor(checker, nil)}
}

func (c checks) configure(next *config.Config) {
	c.checker.Configure(health.Settings{Remember: next.Fabric.Remember.Std()})
	var scheduled []health.Check
	for _, check := range next.Checks {
		scheduled = append(scheduled, scheduledCheck(check))
	}
	c.monitor.Configure(scheduled)
}

// warnings tells of a schedule that does not fit.
func (c checks) warnings() []string {
	late := 0
	for _, status := range c.monitor.Statuses() {
		if status.Late > 0 {
			late++
		}
	}
	if late == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%d checks run late: together they need more requests than one PE may be sent", late)}
}

func (c checks) stop() { c.monitor.Configure(nil) }

func scheduledCheck(c config.Check) health.Check {
	kind := probe.Kind(c.Kind)
	c.Kind = ""
	spec, _ := specOf(c.Probe) // The configuration's reader has checked each value.
	spec.Kind = kind
	return health.Check{
		Name: c.Name, Spec: spec, Deep: c.Deep, Interval: c.Interval.Std(), Jitter: c.Jitter.Std(),
		FailAfter: c.FailAfter, RecoverAfter: c.RecoverAfter,
	}
}

func validateChecks(file string, checks []config.Check) error {
	var errs []error
	for _, check := range checks {
		if err := new(scheduledCheck(check)).Validate(); err != nil {
			errs = append(errs, input.Errorf(file, check.Line, "check %q: %v", check.Name, err))
		}
	}
	return errors.Join(errs...)
}

func specOf(p config.Probe) (spec probe.Spec, _ error) {
	encoded, err := json.Marshal(p)
	if err != nil {
		return spec, err
	}
	return spec, json.Unmarshal(encoded, &spec)
}
