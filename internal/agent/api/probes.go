package api

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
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

func serveProbe[R any](s *Server, w http.ResponseWriter, r *http.Request, run func(context.Context, probe.Spec, func(probe.Event)) (R, error)) error {
	spec, err := readJSON[probe.Spec](s, w, r)
	if err != nil {
		return err
	}
	if err := s.confine(&spec); err != nil {
		return err
	}
	return serveJob(s, w, r, func(ctx context.Context, emit func(probe.Event)) (R, error) {
		result, err := run(ctx, spec, emit)
		return result, probeError(err)
	})
}

// confine holds a caller's probe against the limits, and lets it go only to
// admitted PEs.
func (s *Server) confine(spec *probe.Spec) error {
	spec.Admit = s.backend.Admits
	if err := checkLimits(*spec, s.policy.Load().Limits); err != nil {
		return err
	}
	if err := spec.Validate(); err != nil {
		return probeError(err)
	}
	if hop := spec.NextHop.Unmap(); hop.IsValid() && !s.backend.AdmitsNextHop(hop) {
		return refuse(http.StatusForbidden, NotAdmitted,
			"%s is not an admitted next hop: no route or label leads to it, and it is not under responder.allow", hop)
	}
	return nil
}

func checkLimits(spec probe.Spec, limits config.APILimits) error {
	requests, gap := spec.Load()
	const status = http.StatusUnprocessableEntity
	switch size := max(spec.Size, spec.Sweep.Max); {
	case requests > float64(limits.Count):
		return overLimit(status, "api.limits.count", limits.Count, "a count of %.0f requests is too high", requests)
	case size > limits.Size:
		return overLimit(status, "api.limits.size", limits.Size, "a size of %d bytes is too large", size)
	case gap > 0 && gap < time.Second/time.Duration(limits.Rate):
		return overLimit(status, "api.limits.rate", limits.Rate, "a request every %s is too many a second", gap)
	}
	return nil
}

func probeError(err error) error {
	switch {
	case errors.Is(err, probe.ErrNotAdmitted):
		return refuse(http.StatusForbidden, NotAdmitted, "%v", err)
	case errors.Is(err, probe.ErrUsage):
		return badRequest(err)
	}
	return err
}
