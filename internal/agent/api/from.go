package api

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/fleet"
)

const (
	version  = "/v1/"
	fromPath = "/v1/from/"
)

// From returns a client whose calls the agent passes on to another member.
func (c *Client) From(pe netip.Addr) *Client {
	relayed := *c
	relayed.from = pe
	relayed.name = pe.String() + ", through " + c.name
	return &relayed
}

// pathTo returns where the agent serves a route of the member that the client is for.
func (c *Client) pathTo(path string) string {
	if !c.from.IsValid() {
		return path
	}
	return fromPath + url.PathEscape(c.from.String()) + "/" + strings.TrimPrefix(path, version)
}

// A passedOn is a caller's request as the members get it.
type passedOn struct {
	method, path string
	body         json.RawMessage
}

func (s *Server) readPassedOn(w http.ResponseWriter, r *http.Request) (passedOn, error) {
	request := passedOn{method: r.Method, path: version + url.PathEscape(r.PathValue("route"))}
	if r.Method == http.MethodDelete {
		request.path = jobsPath + url.PathEscape(r.PathValue("id"))
	}
	if r.URL.RawQuery != "" {
		request.path += "?" + r.URL.RawQuery
	}
	if r.Method != http.MethodPost {
		return request, nil
	}
	body, err := readJSON[json.RawMessage](s, w, r)
	request.body = body
	return request, err
}

// relay answers as a member does. The limits that hold are the member's.
func (s *Server) relay(w http.ResponseWriter, r *http.Request) error {
	request, err := s.readPassedOn(w, r)
	if err != nil {
		return err
	}
	members := s.backend.Members
	member, err := members.find(r.Context(), r.PathValue("pe"))
	if err != nil {
		return err
	}
	client := members.Client(member)
	ctx, hangUp := context.WithCancelCause(r.Context())
	defer hangUp(nil)
	silence := client.watchSilence(ctx, hangUp)
	defer silence.Stop()
	response, err := client.send(ctx, request.method, request.path, r.Header.Get("Accept"), request.body)
	if err != nil {
		return members.failure(r.Context(), member, err)
	}
	defer response.Body.Close()
	w.Header().Set("Content-Type", response.Header.Get("Content-Type"))
	if id, ok := strings.CutPrefix(response.Header.Get("Location"), jobsPath); ok {
		w.Header().Set("Location", client.From(member.PE).pathTo(jobsPath+id))
	}
	w.WriteHeader(response.StatusCode)
	err = copyLines(w, client.limited(response), func() { silence.Reset(longestSilence) })
	if err != nil && response.Header.Get("Content-Type") == streamType {
		// The caller has left if this fails.
		_ = json.NewEncoder(w).Encode(line[struct{}, struct{}]{Error: members.failure(r.Context(), member, err)})
	}
	return nil
}

// copyLines passes each line on as it comes, and none that broke off. Its errors are those of reading.
func copyLines(w http.ResponseWriter, from io.Reader, heard func()) error {
	lines := bufio.NewReader(from)
	for {
		text, err := lines.ReadBytes('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		heard()
		allowWrite(w)
		// A failed write cancels the request's context, and with it the reading.
		_, _ = w.Write(text)
		_ = http.NewResponseController(w).Flush()
		if err != nil {
			return nil
		}
	}
}

// onAll runs any route on every member, and merges the fields ok and findings.
func (s *Server) onAll(w http.ResponseWriter, r *http.Request) error {
	request, err := s.readPassedOn(w, r)
	if err != nil {
		return err
	}
	return serveGathered(s, w, r, func(ctx context.Context, client *Client) (json.RawMessage, error) {
		if request.method != http.MethodPost {
			return get[json.RawMessage](ctx, client, request.path, nil)
		}
		return runJob[struct{}, json.RawMessage](ctx, client, request.path, request.body, nil)
	}, fleet.Merge)
}

// serveGathered runs a job that asks every member, and merges their answers.
func serveGathered[R, M any](
	s *Server, w http.ResponseWriter, r *http.Request,
	ask func(context.Context, *Client) (R, error), merge func(fleet.Answers[R]) M,
) error {
	members := s.backend.Members
	return serveJob(s, w, r, func(ctx context.Context, emit func(fleet.Progress)) (M, error) {
		answers, err := gather(ctx, members, members.Roster(ctx), emit, ask)
		return merge(answers), err
	})
}

// A Question is a request that every member can be asked, and whose answers are of type R.
type Question[R any] struct {
	path string
	// body is nil for a GET.
	body func() ([]byte, error)
}

func posted[R, B any](path string, body B) Question[R] {
	return Question[R]{path, func() ([]byte, error) { return json.Marshal(body) }}
}

// AskAll has the agent put a question to every member.
func AskAll[R any](ctx context.Context, c *Client, q Question[R], progress func(fleet.Progress)) (fleet.Merged[R], error) {
	if q.body == nil {
		return streamJob[fleet.Progress, fleet.Merged[R]](ctx, c, http.MethodGet, onAllPath(q.path), nil, progress)
	}
	body, err := q.body()
	if err != nil {
		return fleet.Merged[R]{}, err
	}
	return streamJob[fleet.Progress, fleet.Merged[R]](ctx, c, http.MethodPost, onAllPath(q.path), body, progress)
}

func onAllPath(path string) string { return fromPath + "all/" + strings.TrimPrefix(path, version) }
