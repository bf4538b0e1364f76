package api

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/netutil"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/localsocket"
)

const (
	maxConnections = 512 // for each listener, so TCP callers cannot crowd out the socket
	maxHeaderBytes = 32 << 10
	idleTimeout    = 2 * time.Minute
	closeTimeout   = 2 * time.Second
)

// A Server answers on a Unix socket and, if so configured, on TCP.
type Server struct {
	backend   Backend
	log       *slog.Logger
	policy    atomic.Pointer[policy]
	jobs      jobs
	scanning  chan struct{}
	streaming *semaphore.Weighted
	refusals  rate.Sometimes

	http    *http.Server
	members *http.Server
	stop    context.CancelCauseFunc
	serving sync.WaitGroup
	socket  net.Listener // nil if the default socket is out of reach
	tcp     net.Listener // nil if none is configured
}

var errStopping = refuse(http.StatusServiceUnavailable, Unavailable, "the agent is stopping")

// NewServer returns a server that listens nowhere until [Server.Configure].
func NewServer(backend Backend, log *slog.Logger) *Server {
	ctx, stop := context.WithCancelCause(context.Background())
	s := &Server{backend: backend, log: log, stop: stop, scanning: make(chan struct{}, 1)}
	s.streaming = semaphore.NewWeighted(maxTableStreams)
	s.refusals.First, s.refusals.Interval = 10, 10*time.Second
	s.policy.Store(&policy{})
	s.http = s.httpServer(ctx)
	s.members = s.httpServer(context.WithValue(ctx, fromFleetKey{}, true))
	if backend.Members.Fleet != nil {
		s.serveMembers(backend.Members.Fleet.Listener())
	}
	return s
}

func (s *Server) httpServer(ctx context.Context) *http.Server {
	return &http.Server{
		Handler:     s.handler(),
		BaseContext: func(net.Listener) context.Context { return ctx },
		// The deadline ends with the body, so it does not cut a long probe short.
		ReadTimeout:    readTimeout,
		IdleTimeout:    idleTimeout,
		MaxHeaderBytes: maxHeaderBytes,
		// Strangers can cause failed handshakes at will.
		ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
	}
}

// Configure applies a configuration, keeping the listeners that it leaves
// unchanged. After an error the former one still holds. Calls of Configure and
// Close must not overlap.
func (s *Server) Configure(c config.API) error {
	old := s.policy.Load()
	next, err := newPolicy(c)
	if err != nil {
		return fmt.Errorf("api.tls: %w", err)
	}
	tcp, err := s.tcpFor(old.Listen, c.Listen)
	if err != nil {
		return fmt.Errorf("api.listen: %w", err)
	}
	socket, err := s.socketFor(old.Socket, c)
	if err != nil {
		closeUnless(tcp, s.tcp)
		return err
	}
	s.policy.Store(next)
	s.replace(&s.socket, socket)
	s.replace(&s.tcp, tcp)
	return nil
}

func (s *Server) tcpFor(old, address netip.AddrPort) (net.Listener, error) {
	switch {
	case address == old:
		return s.tcp, nil
	case !address.IsValid():
		return nil, nil
	}
	listener, err := net.Listen("tcp", address.String())
	if err != nil && s.tcp != nil && address.Port() == old.Port() {
		return nil, fmt.Errorf("%w: moving from %s to an address that overlaps it takes a restart", err, old)
	}
	if err != nil {
		return nil, err
	}
	return &secured{netutil.LimitListener(listener, maxConnections), &s.policy}, nil
}

func (s *Server) socketFor(old string, c config.API) (net.Listener, error) {
	if c.Socket == old && s.socket != nil {
		return s.socket, shareSocket(c.Socket, c.SocketGroup)
	}
	listener, err := localsocket.Listen(c.Socket, "agent")
	if errors.Is(err, fs.ErrPermission) && c.Socket == config.DefaultSocket {
		s.log.Warn("commands cannot reach this agent: set api.socket to a path that its user may write", "error", err)
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("api.socket: %w", err)
	}
	if err := shareSocket(c.Socket, c.SocketGroup); err != nil {
		listener.Close()
		return nil, err
	}
	return netutil.LimitListener(localsocket.NamePeers(listener), maxConnections), nil
}

func (s *Server) replace(current *net.Listener, next net.Listener) {
	if *current == next {
		return
	}
	closeUnless(*current, nil)
	if *current = next; next != nil {
		s.serving.Go(func() {
			if err := s.http.Serve(next); !errors.Is(err, net.ErrClosed) && !errors.Is(err, http.ErrServerClosed) {
				s.log.Error("the API stopped listening", "address", next.Addr(), "error", err)
			}
		})
	}
}

func closeUnless(listener, kept net.Listener) {
	if listener != nil && listener != kept {
		listener.Close()
	}
}

// Close ends the running probes with an error, and removes the socket.
func (s *Server) Close() {
	s.stop(errStopping)
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	for _, server := range []*http.Server{s.http, s.members} {
		if server.Shutdown(ctx) != nil {
			server.Close()
		}
	}
	s.serving.Wait()
}

// secured speaks TLS as the configuration of the moment says, so that a reload
// renews the certificate without closing the port.
type secured struct {
	net.Listener
	policy *atomic.Pointer[policy]
}

func (l *secured) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if settings := l.policy.Load().tls; err == nil && settings != nil {
		conn = tls.Server(conn, settings)
	}
	return conn, err
}
