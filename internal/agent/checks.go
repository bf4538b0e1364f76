package agent

import (
	"context"
	"fmt"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/health"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// checks are the parts that judge the fabric, on request and continuously.
type checks struct {
	checker *health.Checker
	monitor *health.Monitor
}

func (a *agent) buildChecks() checks {
	checker := health.New(health.Options{Directory: a.directory, Mirror: a.mirror, Daemon: &a.explainer.Daemon,
		Prober: a.prober, Logger: a.log})
	return checks{checker, health.NewMonitor(checker, a.recordCheck)}
}

func (c checks) configure(next *config.Config) {
	c.checker.Configure(health.Settings{Remember: next.Fabric.Remember.Std(), Acknowledged: next.Fabric.Acknowledged})
	var scheduled []health.Check
	for _, check := range next.Checks {
		scheduled = append(scheduled, check.Scheduled())
	}
	c.monitor.Configure(scheduled)
}

// followDaemon keeps the explainer told of FRR's VNIs.
func (a *agent) followDaemon(ctx context.Context) error {
	a.explainer.Daemon.Follow(ctx, func() (generation uint64) {
		a.mirror.Read(func(state *netlinkfib.State) { generation = state.Generation() })
		return generation
	})
	return nil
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
