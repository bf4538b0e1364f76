package api

import (
	"context"
	"net/http"

	"github.com/lsp-ping/lsp-ping/internal/explain"
)

// Explain asks the agent what speaks against reaching a target.
func (c *Client) Explain(ctx context.Context, request explain.Request) (explain.Explanation, error) {
	return post[explain.Explanation](ctx, c, "/v1/explain", request)
}

func (s *Server) explain(w http.ResponseWriter, r *http.Request) error {
	request, err := readJSON[explain.Request](s, w, r)
	if err != nil {
		return err
	}
	explanation, err := s.backend.Explain(r.Context(), request)
	if err != nil {
		return badRequest(err)
	}
	return writeJSON(w, http.StatusOK, explanation)
}
