package api

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// pipes is a listener without sockets, which would keep a bubble's clock from running.
type pipes chan net.Conn

func (p pipes) Accept() (net.Conn, error) {
	if conn, open := <-p; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (p pipes) Close() error   { close(p); return nil }
func (p pipes) Addr() net.Addr { return &net.UnixAddr{} }

func (p pipes) dial(context.Context, string, string) (net.Conn, error) {
	client, server := net.Pipe()
	p <- server
	return client, nil
}

func TestOnlyAStuckAgentIsGivenUpOn(t *testing.T) {
	const never = 24 * time.Hour
	for name, c := range map[string]struct {
		// How long the agent takes to its status, to a job's first event, and from there to its result.
		status, event, result time.Duration
		stuck                 bool
	}{
		"stuck from the start":  {never, never, 0, true},
		"stuck within the job":  {never, 0, never, true},
		"a long and silent job": {time.Second, time.Hour, time.Hour, false},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				listener := make(pipes)
				server := http.Server{ReadHeaderTimeout: never, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					_, _ = io.Copy(io.Discard, r.Body)
					writeAfter := func(pause time.Duration, text string) {
						select {
						case <-r.Context().Done():
						case <-time.After(pause):
							_, _ = io.WriteString(w, text)
							_ = http.NewResponseController(w).Flush()
						}
					}
					if r.Method == http.MethodGet {
						writeAfter(c.status, "{}")
						return
					}
					writeAfter(c.event, `{"event": {}}`)
					writeAfter(c.result, `{"result": {"ok": true}}`)
				})}
				go func() { _ = server.Serve(listener) }()
				defer server.Close()
				client, err := NewClient("agent.sock", Credentials{})
				labtest.Must(t, err)
				client.http.Transport = &http.Transport{DialContext: listener.dial}
				defer client.Close()

				start := time.Now()
				result, err := client.Ping(t.Context(), probe.Spec{}, nil)
				if errors.Is(err, errStuck) != c.stuck || result.OK == c.stuck {
					t.Fatalf("ok: %t; error: %v", result.OK, err)
				}
				if c.stuck && (time.Since(start) != longestSilence+statusTimeout || !strings.Contains(err.Error(), "the agent at agent.sock has not answered for 15s")) {
					t.Errorf("after %s: %v", time.Since(start), err)
				}
			})
		})
	}
}
