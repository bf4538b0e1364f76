package api

import (
	"cmp"
	"context"
	"fmt"
	"net/http"

	"github.com/lsp-ping/lsp-ping/internal/health"
)

// Check has the agent check the fabric.
func (c *Client) Check(ctx context.Context, request health.Request, emit func(health.Progress)) (health.Report, error) {
	return runJob[health.Progress, health.Report](ctx, c, "/v1/checks", request, emit)
}

// Audit has the agent compare its BGP view with its kernel.
func (c *Client) Audit(ctx context.Context, request health.AuditRequest) (health.Audit, error) {
	return runJob[struct{}, health.Audit](ctx, c, "/v1/audits", request, nil)
}

// check needs no admission for the matrix, whose PEs all come from the view.
func (s *Server) check(w http.ResponseWriter, r *http.Request) error {
	request, err := readJSON[health.Request](s, w, r)
	if err != nil {
		return err
	}
	if err := request.Validate(); err != nil {
		return badRequest(err)
	}
	if limit := s.policy.Load().Limits.Size; request.Size > limit {
		return overLimit(http.StatusUnprocessableEntity, "api.limits.size", limit, "a size of %d bytes is too large", request.Size)
	}
	requests := 0
	for i := range request.Targets {
		if err := probeError(s.backend.Permit(request.Targets[i])); err != nil {
			refusal := *asError(err)
			refusal.Message = fmt.Sprintf("target %d: %s", i+1, refusal.Message)
			return &refusal
		}
		requests += cmp.Or(request.Targets[i].Count, 1) * cmp.Or(request.Targets[i].Flows, 1)
	}
	if limit := s.policy.Load().Limits.Count; requests > limit {
		return overLimit(http.StatusUnprocessableEntity, "api.limits.count", limit, "the targets come to %d requests", requests)
	}
	return serveJob(s, w, r, func(ctx context.Context, emit func(health.Progress)) (health.Report, error) {
		return s.backend.Health.Check(ctx, request, emit)
	})
}

func (s *Server) audit(w http.ResponseWriter, r *http.Request) error {
	request, err := readJSON[health.AuditRequest](s, w, r)
	if err != nil {
		return err
	}
	if err := request.Validate(); err != nil {
		return badRequest(err)
	}
	return serveJob(s, w, r, func(ctx context.Context, _ func(struct{})) (health.Audit, error) {
		return s.backend.Health.Audit(ctx, request)
	})
}
