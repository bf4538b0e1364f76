package api

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/fleet/trust"
)

const (
	maxAnswer   = 1 << 30 // bytes from an agent in one call
	callTimeout = time.Minute
	stopTimeout = 3 * time.Second
)

// A Client calls one agent.
type Client struct {
	name  string
	base  string
	token config.Secret
	http  *http.Client

	overSocket bool
	// toMember marks an agent's client of another, and from is the member that the agent is to pass calls on to.
	toMember    bool
	from        netip.Addr
	hasFleetKey bool
	maxAnswer   int64
}

// String returns the agent's socket or URL.
func (c *Client) String() string { return c.name }

// Close releases the idle connections.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// send returns a response only if it is a success. The caller closes its body.
func (c *Client) send(ctx context.Context, method, path, accept string, body []byte) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, c.base+c.pathTo(path), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Accept", accept)
	if body != nil {
		request.Header.Set("Content-Type", jsonType)
	}
	if c.toMember {
		request.Header.Set(viaHeader, viaAgent)
	}
	if !c.token.IsZero() {
		request.Header.Set("Authorization", "Bearer "+c.token.Reveal())
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, c.unreachable(err)
	}
	if response.StatusCode >= http.StatusMultipleChoices {
		defer response.Body.Close()
		return nil, c.refusal(response)
	}
	return response, nil
}

func (c *Client) unreachable(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	if c.toMember {
		return err // The fleet makes a finding of it.
	}
	if c.hasFleetKey {
		err = trust.Explain(err)
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		err = errno
	}
	switch {
	case errors.Is(err, errStuck):
		return err
	case errors.Is(err, fs.ErrPermission) && c.overSocket:
		return fmt.Errorf("cannot use the agent at %s: %w: join the socket's group, or use sudo", c, err)
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("no agent is running at %s: %w", c, err)
	}
	return fmt.Errorf("cannot reach the agent at %s: %w", c, err)
}

func (c *Client) refusal(response *http.Response) error {
	body, _ := io.ReadAll(io.LimitReader(response.Body, 1<<16)) // The status alone will do.
	refusal := &Error{Status: response.StatusCode}
	if json.Unmarshal(body, refusal) != nil || refusal.Message == "" {
		return refuse(response.StatusCode, Failed, "%s answered %s: %.100q", c, response.Status, bytes.TrimSpace(body))
	}
	if refusal.Code == Unauthenticated {
		refusal.Message += " (see --token-file, --cert-file and --key-file)"
	}
	if refusal.Code == NotFound && strings.HasPrefix(refusal.Message, "no route ") {
		refusal.Message = fmt.Sprintf("the agent at %s is too old for this (%s)", c, refusal.Message)
	}
	return refusal
}

// get calls a route that answers at once.
func get[R any](ctx context.Context, c *Client, path string, query url.Values) (R, error) {
	if len(query) > 0 {
		path += "?" + query.Encode()
	}
	return call[R](ctx, c, http.MethodGet, path, nil)
}

// post calls a route that takes a body and answers at once.
func post[R, B any](ctx context.Context, c *Client, path string, body B) (result R, _ error) {
	encoded, err := json.Marshal(body)
	if err != nil {
		return result, err
	}
	return call[R](ctx, c, http.MethodPost, path, encoded)
}

func call[R any](ctx context.Context, c *Client, method, path string, body []byte) (result R, _ error) {
	ctx, cancel := c.within(ctx, callTimeout)
	defer cancel()
	response, err := c.send(ctx, method, path, jsonType, body)
	if err != nil {
		return result, err
	}
	defer response.Body.Close()
	return decodeAnswer[R](c, response)
}

func decodeAnswer[R any](c *Client, response *http.Response) (result R, _ error) {
	if err := json.NewDecoder(c.limited(response)).Decode(&result); err != nil {
		return result, fmt.Errorf("the answer of %s: %w", c, err)
	}
	return result, nil
}

// limited returns a body that fails, and does not just end, where it grows too large.
func (c *Client) limited(response *http.Response) io.Reader {
	return http.MaxBytesReader(nil, response.Body, c.maxAnswer)
}

// runJob calls a route of serveJob. When ctx ends, it asks the agent to stop,
// and still returns the result so far.
func runJob[E, R, B any](ctx context.Context, c *Client, path string, body B, emit func(E)) (result R, _ error) {
	encoded, err := json.Marshal(body)
	if err != nil {
		return result, err
	}
	return streamJob[E, R](ctx, c, http.MethodPost, path, encoded, emit)
}

func streamJob[E, R any](ctx context.Context, c *Client, method, path string, body []byte, emit func(E)) (result R, _ error) {
	connection, hangUp := context.WithCancelCause(context.WithoutCancel(ctx))
	defer hangUp(nil)
	silence := c.watchSilence(connection, hangUp)
	defer silence.Stop()
	var job atomic.Pointer[string]
	defer context.AfterFunc(ctx, func() {
		defer hangUp(nil)
		if path := job.Load(); path != nil {
			c.stopJob(connection, *path)
		}
	})()
	response, err := c.send(connection, method, path, streamType, body)
	if err != nil {
		return result, err
	}
	defer response.Body.Close()
	if response.Header.Get("Content-Type") == jsonType { // The route is no job.
		return decodeAnswer[R](c, response)
	}
	if id, ok := strings.CutPrefix(response.Header.Get("Location"), c.pathTo(jobsPath)); ok {
		job.Store(new(jobsPath + url.PathEscape(id)))
	}
	result, err = readStream[E, R](c.limited(response), func(event E) {
		silence.Reset(longestSilence)
		if emit != nil {
			emit(event)
		}
	})
	if _, refused := errors.AsType[*Error](err); err != nil && !refused {
		err = fmt.Errorf("the answer of %s broke off: %w", c, err)
	}
	return result, err
}

// stopJob returns when the stream has ended, or has had its time to.
func (c *Client) stopJob(stream context.Context, path string) {
	ctx, cancel := context.WithTimeout(stream, stopTimeout)
	defer cancel()
	if response, err := c.send(ctx, http.MethodDelete, path, jsonType, nil); err == nil {
		response.Body.Close()
	}
	<-ctx.Done()
}

func readStream[E, R any](body io.Reader, emit func(E)) (result R, _ error) {
	decoder := json.NewDecoder(body)
	for {
		var l line[E, R]
		switch err := decoder.Decode(&l); {
		case err != nil:
			return result, err
		case l.Error != nil:
			return result, l.Error
		case l.Result != nil:
			return *l.Result, nil
		case l.Event != nil:
			emit(*l.Event)
		}
	}
}
