package api

import (
	"context"
	"net/http"

	"github.com/lsp-ping/lsp-ping/internal/doctor"
)

const doctorPath = "/v1/doctor"

// Doctor has the agent examine itself.
func (c *Client) Doctor(ctx context.Context) (doctor.Report, error) {
	return get[doctor.Report](ctx, c, doctorPath, nil)
}

// Doctor is the question of [Client.Doctor].
func Doctor() Question[doctor.Report] { return Question[doctor.Report]{path: doctorPath} }

func (s *Server) doctor(w http.ResponseWriter, r *http.Request) error {
	return serveJob(s, w, r, func(ctx context.Context, _ func(struct{})) (doctor.Report, error) {
		return s.backend.Doctor(ctx)
	})
}
