package api

import (
	"context"
	"errors"
	"net/http"

	"github.com/lsp-ping/lsp-ping/internal/lookup"
)

const lookupsPath = "/v1/lookups"

// A Looker lists another PE's routes or EVIs: this process, or an agent through a [Client].
type Looker interface {
	Lookup(context.Context, lookup.Request) (lookup.Result, error)
}

// Lookup has the agent ask another PE.
func (c *Client) Lookup(ctx context.Context, request lookup.Request) (lookup.Result, error) {
	return runJob[struct{}, lookup.Result](ctx, c, lookupsPath, request, nil)
}

// Lookup is the question of [Client.Lookup].
func Lookup(request lookup.Request) Question[lookup.Result] {
	return posted[lookup.Result](lookupsPath, request)
}

func (s *Server) lookup(w http.ResponseWriter, r *http.Request) error {
	request, err := readJSON[lookup.Request](s, w, r)
	if err != nil {
		return err
	}
	return serveJob(s, w, r, func(ctx context.Context, _ func(struct{})) (lookup.Result, error) {
		result, err := s.backend.Lookup(ctx, request)
		if errors.Is(err, lookup.ErrUsage) {
			return result, badRequest(err)
		}
		return result, probeError(err)
	})
}
