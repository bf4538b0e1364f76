package api

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/config"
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
	return probeError(spec.Validate())
}

func checkLimits(spec probe.Spec, limits config.APILimits) error {
	count, flows := cmp.Or(spec.Count, probe.DefaultCount), cmp.Or(spec.Flows, 1)
	requests := float64(count) * float64(flows)
	if sweep := spec.Sweep; sweep.Step > 0 {
		requests = float64(cmp.Or(spec.Count, 1)) * float64((sweep.Max-sweep.Min)/sweep.Step+1)
	}
	interval := cmp.Or(spec.Interval.Std(), probe.DefaultInterval)
	const status = http.StatusUnprocessableEntity
	switch size := max(spec.Size, spec.Sweep.Max); {
	case requests > float64(limits.Count):
		return overLimit(status, "api.limits.count", limits.Count, "a count of %.0f requests is too high", requests)
	case size > limits.Size:
		return overLimit(status, "api.limits.size", limits.Size, "a size of %d bytes is too large", size)
	case interval > 0 && interval < time.Second/time.Duration(limits.Rate):
		return overLimit(status, "api.limits.rate", limits.Rate, "an interval of %s gives too many requests a second", interval)
	}
	return nil
}

func probeError(err error) error {
	switch {
	case errors.Is(err, probe.ErrNotAdmitted):
		return refuse(http.StatusForbidden, NotAdmitted,
			"%v (the agent probes its own host, BGP next hops, VTEPs and what responder.allow lists)", err)
	case errors.Is(err, probe.ErrUsage):
		return badRequest(err)
	}
	return err
}
