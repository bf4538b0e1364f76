package api

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/fleet"
)

// Status describes a running agent.
type Status struct {
	Version  string    `json:"version"`
	Hostname string    `json:"hostname"`
	Started  time.Time `json:"started"`
	// Namespace is the inode of the agent's network namespace, or 0 if unknown.
	Namespace uint64 `json:"network_namespace"`
	// NotReady says why verdicts cannot be trusted yet.
	NotReady []string `json:"not_ready,omitempty"`
	// Warnings say what the agent lacks, or why it refused its last reload.
	Warnings []string `json:"warnings,omitempty"`
	// Fleet is nil if the agent has no key.
	Fleet *fleet.Status `json:"fleet,omitempty"`
}

type healthy struct {
	OK bool `json:"ok"`
}

func (s *Server) healthz(w http.ResponseWriter, _ *http.Request) error {
	return writeJSON(w, http.StatusOK, healthy{true})
}

func (s *Server) readyz(w http.ResponseWriter, r *http.Request) error {
	if reasons := s.backend.Status().NotReady; len(reasons) > 0 {
		return refuse(http.StatusServiceUnavailable, Unavailable, "not ready: %s", strings.Join(reasons, "; "))
	}
	return s.healthz(w, r)
}

func (s *Server) status(w http.ResponseWriter, _ *http.Request) error {
	return writeJSON(w, http.StatusOK, s.backend.Status())
}

func (s *Server) metrics(w http.ResponseWriter, r *http.Request) error {
	allowWrite(w)
	s.backend.Metrics.ServeHTTP(w, r)
	return nil
}

// Status asks the agent about itself.
func (c *Client) Status(ctx context.Context) (Status, error) {
	ctx, cancel := c.within(ctx, statusTimeout)
	defer cancel()
	return get[Status](ctx, c, "/v1/status", nil)
}
