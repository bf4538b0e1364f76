package agent

import (
	"net/http"
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/api"
	"github.com/lsp-ping/lsp-ping/internal/config"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/metrics"
	"github.com/lsp-ping/lsp-ping/internal/show"
)

// formerPETime is how long a PE can still be probed after its routes have gone.
const formerPETime = time.Hour

func (a *agent) backend() api.Backend {
	return api.Backend{
		Prober: a.prober, Admits: a.admits, Status: a.status, Metrics: a.metrics(), Reports: a.reports,
		Health: a.checks.checker,
		Explain: func(request explain.Request) (explain.Explanation, error) {
			return a.reports.Explainer().Answer(request, a.config.Load().EVIs)
		},
		Tables: show.Source{
			Speaker: a.speaker, View: a.view, Mirror: a.mirror, Explainer: a.reports.Explainer(),
			Names: func() []config.EVI { return a.config.Load().EVIs },
		},
	}
}

// admits also accepts a PE that has just vanished: that is when people probe it.
func (a *agent) admits(pe netip.Addr) bool {
	return a.responder.Admits(pe) ||
		pe.IsValid() && len(a.view.Withdrawals(bgpview.WithdrawalQuery{NextHop: pe, Since: time.Now().Add(-formerPETime), Limit: 1})) > 0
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
		metrics.Unreachability(a.reports.Explainer().Reports, a.reports.Explainer().UPAs),
	)
}
