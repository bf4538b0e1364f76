package api

import (
	"context"
	"maps"
	"net/http"
	"net/url"
	"strconv"

	"github.com/lsp-ping/lsp-ping/internal/agent/show"
)

// tableRoute serves one table. Scans take turns, so that callers can neither
// take all processors from the responder nor pile up copies of a table.
func tableRoute[R any](s *Server, table show.Table, list func(show.Filter) show.Page[R]) route {
	return route{http.MethodGet, "/v1/" + table.Name, read, func(w http.ResponseWriter, r *http.Request) error {
		query, err := url.ParseQuery(r.URL.RawQuery)
		if err != nil {
			return badRequest(err)
		}
		filter, err := table.ParseFilter(query)
		if err != nil {
			return badRequest(err)
		}
		page, err := inTurn(r.Context(), s, func() show.Page[R] { return list(filter) })
		if err != nil {
			return err
		}
		return writeJSON(w, http.StatusOK, page)
	}}
}

func inTurn[R any](ctx context.Context, s *Server, scan func() R) (result R, _ error) {
	select {
	case s.scanning <- struct{}{}:
		defer func() { <-s.scanning }()
		return scan(), nil
	case <-ctx.Done():
		return result, context.Cause(ctx)
	}
}

// Page returns one page of a table, whose rows must be of type R.
func Page[R any](ctx context.Context, c *Client, table show.Table, query url.Values) (show.Page[R], error) {
	return get[show.Page[R]](ctx, c, "/v1/"+table.Name, query)
}

// AllPages is like [Page], but joins the pages to the end of the table.
func AllPages[R any](ctx context.Context, c *Client, table show.Table, query url.Values) (show.Page[R], error) {
	next := url.Values{"limit": {strconv.Itoa(show.MaxLimit)}}
	maps.Copy(next, query)
	rows := []R{}
	for {
		page, err := Page[R](ctx, c, table, next)
		rows = append(rows, page.Rows...)
		if err != nil || page.Next == "" || len(page.Rows) == 0 {
			page.Rows = rows
			return page, err
		}
		next.Set("after", page.Next)
	}
}

// Peers returns all BGP sessions of the agent.
func (c *Client) Peers(ctx context.Context) ([]show.Peer, error) {
	page, err := AllPages[show.Peer](ctx, c, show.PeerTable, nil)
	return page.Rows, err
}
