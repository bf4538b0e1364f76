package agent

import (
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/health"
)

// checks are the parts that judge the fabric, on request and continuously.
type checks struct {
	checker *health.Checker
	monitor *health.Monitor
}

func (a *agent) buildChecks() checks {
	checker := health.New(a.view, a.mirror, a.prober)
	return checks{checker, health.NewMonitor(checker, a.log)}
}

func (c checks) configure(next *config.Config) {
	c.checker.Remember(next.Fabric.Remember.Std())
	c.monitor.Configure(next.Checks)
}

func (c checks) stop() { c.monitor.Configure(nil) }
