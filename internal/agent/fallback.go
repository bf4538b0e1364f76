package agent

import (
	"context"

	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// Fallback probes through an agent. If that runs on this host and does not
// admit the PE, it probes [Alone], with the caller's own privileges.
type Fallback struct {
	Client *api.Client
	// Notify is told why the agent is left out.
	Notify func(string)
}

// Ping implements [api.Prober].
func (f Fallback) Ping(ctx context.Context, spec probe.Spec, emit func(probe.Event)) (probe.Result, error) {
	result, err := f.Client.Ping(ctx, spec, emit)
	if f.goesAlone(ctx, err) {
		return Alone{}.Ping(ctx, spec, emit)
	}
	return result, err
}

// Trace implements [api.Prober].
func (f Fallback) Trace(ctx context.Context, spec probe.Spec, emit func(probe.Event)) (probe.Trace, error) {
	trace, err := f.Client.Trace(ctx, spec, emit)
	if f.goesAlone(ctx, err) {
		return Alone{}.Trace(ctx, spec, emit)
	}
	return trace, err
}

func (f Fallback) goesAlone(ctx context.Context, err error) bool {
	if !api.HasCode(err, api.NotAdmitted) || f.Client.CheckLocal(ctx) != nil {
		return false
	}
	f.Notify(err.Error() + "; probing without the agent")
	return true
}
