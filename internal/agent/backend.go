package agent

import (
	"context"
	"net/http"

	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/agent/metrics"
	"github.com/lsp-ping/lsp-ping/internal/agent/show"
	"github.com/lsp-ping/lsp-ping/internal/doctor"
	"github.com/lsp-ping/lsp-ping/internal/flow"
)

func (a *agent) backend() api.Backend {
	hops := newHops(a.members.Local, a.mirror, a.config.Load, a.log)
	return api.Backend{
		Prober: a.quotingProber(), Lookup: a.lookup, Members: a.members,
		Flows: flow.New(api.FlowFleet{Members: a.members, Own: hops}, a.log), Hops: hops,
		Doctor: func(ctx context.Context) (doctor.Report, error) {
			return Examine(ctx, ExamineOptions{ConfigFile: a.options.ConfigFile})
		},
		Status: a.status, Metrics: a.metrics(), Reports: a.reports, Health: a.checks.checker,
		Explain: a.explainer.Answer,
		Tables: show.Source{
			Speaker: a.speaker, Directory: a.directory, Mirror: a.mirror, Explainer: a.explainer,
		},
	}
}

func (a *agent) metrics() http.Handler {
	return metrics.Handler(
		metrics.Agent(func() metrics.AgentState {
			return metrics.AgentState{Version: Version(), Ready: len(a.notReady()) == 0, ReloadFailed: a.reloadError.Load() != nil}
		}),
		metrics.Responder(a.responder),
		metrics.BGP(a.speaker, a.view),
		metrics.FIB(a.mirror),
		metrics.Health(a.checks.monitor.Statuses),
		metrics.Unreachability(a.reports),
	)
}
