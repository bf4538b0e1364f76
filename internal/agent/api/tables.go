package api

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/agent/show"
)

// maxTableStreams bounds the tables that are streamed at once, since each holds an index of its rows.
const maxTableStreams = 2

// tableRoute serves one page of a table or, to a caller that asks for a stream, every page on a line of its own.
// Scans take turns, so that callers can neither take all processors from the responder nor pile up copies of a table.
func tableRoute[R any](s *Server, table show.Table, list func(show.Filter) show.Pages[R]) route {
	return route{http.MethodGet, "/v1/" + table.Name, read, func(w http.ResponseWriter, r *http.Request) error {
		query, err := url.ParseQuery(r.URL.RawQuery)
		if err != nil {
			return badRequest(err)
		}
		filter, err := table.ParseFilter(query)
		if err != nil {
			return badRequest(err)
		}
		contentType := jsonType
		// Where there is no room for a stream, the caller gets one page and asks for the next.
		if strings.Contains(r.Header.Get("Accept"), streamType) && s.streaming.TryAcquire(1) {
			defer s.streaming.Release(1)
			filter.All = true
			contentType = streamType
		}
		pages, err := inTurn(r.Context(), s, func() show.Pages[R] { return list(filter) })
		if err != nil {
			return err
		}
		w.Header().Set("Content-Type", contentType)
		for page := range pages {
			allowWrite(w)
			if json.NewEncoder(w).Encode(page) != nil {
				break // The caller has left.
			}
		}
		return nil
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

// EachPage yields the pages to the end of a table, or to an error. Where an answer ends
// sooner, as that of an agent which does not stream, it asks for what follows.
func EachPage[R any](
	ctx context.Context, c *Client, table show.Table, query url.Values,
) iter.Seq2[show.Page[R], error] {
	return func(yield func(show.Page[R], error) bool) {
		next := url.Values{"limit": {strconv.Itoa(show.MaxLimit)}}
		maps.Copy(next, query)
		for done := false; !done; {
			after := next.Get("after")
			err := readPages(ctx, c, "/v1/"+table.Name+"?"+next.Encode(), func(page show.Page[R]) bool {
				next.Set("after", page.Next)
				done = !yield(page, nil) || page.Next == ""
				return !done
			})
			if !done && next.Get("after") == after {
				yield(show.Page[R]{}, err)
				return
			}
		}
	}
}

// readPages reads the pages of one answer. The agent has a limited time for each.
func readPages[R any](ctx context.Context, c *Client, path string, take func(show.Page[R]) bool) error {
	ctx, hangUp := context.WithCancelCause(ctx)
	defer hangUp(nil)
	waiting := time.AfterFunc(callTimeout, func() { hangUp(c.stuckFor(callTimeout)) })
	defer waiting.Stop()
	response, err := c.send(ctx, http.MethodGet, path, streamType, nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body := &io.LimitedReader{R: response.Body}
	for decoder := json.NewDecoder(body); ; waiting.Reset(callTimeout) {
		body.N = maxAnswer
		var page show.Page[R]
		if err := decoder.Decode(&page); err != nil {
			return fmt.Errorf("the answer of %s broke off: %w", c, err)
		}
		waiting.Stop()
		if !take(page) {
			return nil
		}
	}
}

// AllPages joins the pages to the end of a table.
func AllPages[R any](ctx context.Context, c *Client, table show.Table, query url.Values) (show.Page[R], error) {
	all := show.Page[R]{Rows: []R{}}
	for page, err := range EachPage[R](ctx, c, table, query) {
		if err != nil {
			return all, err
		}
		page.Rows = append(all.Rows, page.Rows...)
		all = page
	}
	return all, nil
}

// Peers returns all BGP sessions of the agent.
func (c *Client) Peers(ctx context.Context) ([]show.Peer, error) {
	page, err := AllPages[show.Peer](ctx, c, show.PeerTable, nil)
	return page.Rows, err
}
