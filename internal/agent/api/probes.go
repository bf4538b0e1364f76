package api

import (
	"context"
	"errors"
	"net/http"

	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// Ping has the agent ping.
func (c *Client) Ping(ctx context.Context, spec probe.Spec, emit func(probe.Event)) (probe.Result, error) {
	return runJob[probe.Event, probe.Result](ctx, c, "/v1/probes", spec, emit)
}

// Trace has the agent trace.
func (c *Client) Trace(ctx context.Context, spec probe.Spec, emit func(probe.Event)) (probe.Trace, error) {
	return runJob[probe.Event, probe.Trace](ctx, c, "/v1/traces", spec, emit)
}

func (s *Server) ping(w http.ResponseWriter, r *http.Request) error {
	return serveProbe(s, w, r, s.backend.Prober.Ping)
}

func (s *Server) trace(w http.ResponseWriter, r *http.Request) error {
	return serveProbe(s, w, r, s.backend.Prober.Trace)
}

func serveProbe[R any](
	s *Server, w http.ResponseWriter, r *http.Request, run func(context.Context, probe.Spec, func(probe.Event)) (R, error),
) error {
	spec, err := readJSON[probe.Spec](s, w, r)
	if err != nil {
		return err
	}
	return serveJob(s, w, r, func(ctx context.Context, emit func(probe.Event)) (R, error) {
		result, err := run(ctx, spec, emit)
		return result, probeError(err)
	})
}

// probeError gives each of the prober's refusals its status.
func probeError(err error) error {
	if over, ok := errors.AsType[*probe.LimitError](err); ok {
		return overLimit(http.StatusUnprocessableEntity, "api.limits."+string(over.Limit), over.Most, "%v", err)
	}
	switch {
	case errors.Is(err, probe.ErrNotAdmitted):
		return refuse(http.StatusForbidden, NotAdmitted, "%v", err)
	case errors.Is(err, probe.ErrBusy):
		return refuse(http.StatusTooManyRequests, OverLimit, "%v", err)
	case errors.Is(err, probe.ErrUsage):
		return badRequest(err)
	}
	return err
}
