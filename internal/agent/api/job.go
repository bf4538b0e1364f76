package api

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"sync"
)

const jobsPath = "/v1/jobs/"

// jobs are the probes, checks and audits that are running.
type jobs struct {
	mu      sync.Mutex
	running map[string]context.CancelFunc
}

// line is one line of a streamed answer. The last has the result or the error.
type line[E, R any] struct {
	Event  *E     `json:"event,omitempty"`
	Result *R     `json:"result,omitempty"`
	Error  *Error `json:"error,omitempty"`
}

// startJob takes one of the limited places for the request, until done is called.
func (s *Server) startJob(ctx context.Context) (_ context.Context, id string, done func(), _ error) {
	s.jobs.mu.Lock()
	defer s.jobs.mu.Unlock()
	if limit := s.policy.Load().Limits.ConcurrentProbes; len(s.jobs.running) >= limit {
		return nil, "", nil, overLimit(http.StatusTooManyRequests, "api.limits.concurrent_probes", limit, "too many probes are running")
	}
	if s.jobs.running == nil {
		s.jobs.running = map[string]context.CancelFunc{}
	}
	ctx, cancel := context.WithCancel(ctx)
	id = rand.Text() // Only its caller can name a job.
	s.jobs.running[id] = cancel
	return ctx, id, func() {
		cancel()
		s.jobs.mu.Lock()
		defer s.jobs.mu.Unlock()
		delete(s.jobs.running, id)
	}, nil
}

// stopJob ends a job early. Its stream still gets the result so far.
func (s *Server) stopJob(w http.ResponseWriter, r *http.Request) error {
	s.jobs.mu.Lock()
	cancel := s.jobs.running[r.PathValue("id")]
	s.jobs.mu.Unlock()
	if cancel == nil {
		return refuse(http.StatusNotFound, NotFound, "no such job is running")
	}
	cancel()
	w.WriteHeader(http.StatusNoContent)
	return nil
}

// serveJob answers with what run returns or, if the caller asks for a stream,
// with a line for each event first. Closing the connection cancels run.
func serveJob[E, R any](s *Server, w http.ResponseWriter, r *http.Request, run func(context.Context, func(E)) (R, error)) error {
	ctx, id, done, err := s.startJob(r.Context())
	if err != nil {
		return err
	}
	defer done()
	out := stream[E, R]{w: w, id: id}
	streaming := strings.Contains(r.Header.Get("Accept"), streamType) || r.URL.Query().Get("stream") == "true"
	result, err := run(ctx, func(event E) {
		if streaming {
			out.send(line[E, R]{Event: &event})
		}
	})
	done() // The caller may start its next job as soon as it has the result.
	if errors.Is(context.Cause(ctx), errStopping) {
		err = errStopping
	}
	switch {
	case err != nil && !out.begun:
		return err
	case err != nil:
		out.send(line[E, R]{Error: asError(err)})
	case streaming:
		out.send(line[E, R]{Result: &result})
	default:
		return writeJSON(w, http.StatusOK, result)
	}
	return nil
}

// A stream begins with its first line, so that a refusal still gets its status.
type stream[E, R any] struct {
	mu    sync.Mutex
	w     http.ResponseWriter
	id    string
	begun bool
}

func (s *stream[E, R]) send(l line[E, R]) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.begun {
		s.begun = true
		s.w.Header().Set("Content-Type", streamType)
		s.w.Header().Set("Location", jobsPath+s.id)
	}
	allowWrite(s.w)
	// A failed write cancels the request's context, and with it the job.
	_ = json.NewEncoder(s.w).Encode(l)
	_ = http.NewResponseController(s.w).Flush()
}
