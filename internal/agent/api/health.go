package api

import (
	"context"
	"errors"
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

func (s *Server) check(w http.ResponseWriter, r *http.Request) error {
	request, err := readJSON[health.Request](s, w, r)
	if err != nil {
		return err
	}
	return serveJob(s, w, r, func(ctx context.Context, emit func(health.Progress)) (health.Report, error) {
		report, err := s.backend.Health.Check(ctx, request, emit)
		return report, healthError(err)
	})
}

func (s *Server) audit(w http.ResponseWriter, r *http.Request) error {
	request, err := readJSON[health.AuditRequest](s, w, r)
	if err != nil {
		return err
	}
	return serveJob(s, w, r, func(ctx context.Context, _ func(struct{})) (health.Audit, error) {
		audit, err := s.backend.Health.Audit(ctx, request)
		return audit, healthError(err)
	})
}

// healthError gives each of the checker's refusals its status.
func healthError(err error) error {
	if _, bad := errors.AsType[health.RequestError](err); bad {
		return badRequest(err)
	}
	return probeError(err)
}
