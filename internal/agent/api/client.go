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
	"net/url"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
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
}

// String returns the agent's socket or URL.
func (c *Client) String() string { return c.name }

// Close releases the idle connections.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// send returns a response only if it is a success. The caller closes its body.
func (c *Client) send(ctx context.Context, method, path, accept string, body []byte) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, c.base+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Accept", accept)
	if body != nil {
		request.Header.Set("Content-Type", jsonType)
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
	if err := json.NewDecoder(io.LimitReader(response.Body, maxAnswer)).Decode(&result); err != nil {
		return result, fmt.Errorf("the answer of %s: %w", c, err)
	}
	return result, nil
}

// runJob calls a route of serveJob. When ctx ends, it asks the agent to stop,
// and still returns the result so far.
func runJob[E, R, B any](ctx context.Context, c *Client, path string, body B, emit func(E)) (result R, _ error) {
	encoded, err := json.Marshal(body)
	if err != nil {
		return result, err
	}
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
	response, err := c.send(connection, http.MethodPost, path, streamType, encoded)
	if err != nil {
		return result, err
	}
	defer response.Body.Close()
	if id, ok := strings.CutPrefix(response.Header.Get("Location"), jobsPath); ok {
		job.Store(new(jobsPath + url.PathEscape(id)))
	}
	result, err = readStream[E, R](io.LimitReader(response.Body, maxAnswer), func(event E) {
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
