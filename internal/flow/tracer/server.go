package tracer

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/localsocket"
)

const (
	maxConnections = 4 * MaxSessions
	// patience is how long a caller without a session may be silent, and any may take to read.
	patience = 10 * time.Second
	// grace keeps the guards up after a caller has vanished, for a packet that is still in a queue.
	grace = time.Second
)

// A Server is a tracer.
type Server struct {
	listener *net.UnixListener
	log      *slog.Logger
	// namespace is this network namespace's cookie, or 0.
	namespace uint64
	// connections and sessions hold a value for each that is open.
	connections chan struct{}
	sessions    chan struct{}
}

// Listen makes the socket, for this user and for the group of its directory.
func Listen(path string, log *slog.Logger) (*Server, error) {
	listener, err := localsocket.Listen(path, "tracer")
	if err != nil {
		return nil, err
	}
	if err := shareWithDirectory(path); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	return &Server{
		listener:    listener,
		log:         log,
		namespace:   localsocket.Namespace(listener),
		connections: make(chan struct{}, maxConnections),
		sessions:    make(chan struct{}, MaxSessions),
	}, nil
}

func shareWithDirectory(path string) error {
	var directory syscall.Stat_t
	if err := syscall.Stat(filepath.Dir(path), &directory); err != nil {
		return err
	}
	if os.Chown(path, -1, int(directory.Gid)) != nil {
		return nil // Not a member: the socket stays this user's alone.
	}
	return os.Chmod(path, 0o660)
}

// Serve answers until ctx ends, and returns when every session is cleaned up.
func (s *Server) Serve(ctx context.Context) error {
	defer context.AfterFunc(ctx, func() { _ = s.listener.Close() })()
	var callers sync.WaitGroup
	defer callers.Wait()
	for {
		conn, err := s.listener.AcceptUnix()
		if ctx.Err() != nil {
			return nil
		}
		if err != nil {
			return err
		}
		select {
		case s.connections <- struct{}{}:
			callers.Go(func() {
				s.converse(ctx, conn)
				<-s.connections
			})
		default:
			_ = conn.Close()
		}
	}
}

// A caller is one connection.
type caller struct {
	server *Server
	conn   *net.UnixConn
	log    *slog.Logger
	// session is nil unless it is armed.
	session *session
}

func (s *Server) converse(ctx context.Context, conn *net.UnixConn) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	c := &caller{server: s, conn: conn, log: s.log.With("caller", localsocket.Peer(conn))}
	defer c.abandon()
	lines := newLineReader(conn, maxRequest)
	for {
		if c.session == nil {
			_ = conn.SetReadDeadline(time.Now().Add(patience))
		}
		line, err := lines.next()
		if err != nil {
			return
		}
		report, err := c.answer(line)
		_ = conn.SetWriteDeadline(time.Now().Add(patience))
		if json.NewEncoder(conn).Encode(response{Report: report, Error: AsError(err)}) != nil {
			return
		}
	}
}

func (c *caller) answer(line []byte) (Report, error) {
	r, err := parseRequest(line)
	if err != nil {
		return Report{}, err
	}
	// An accepted socket is in the namespace of the one that connected.
	if localsocket.Namespace(c.conn) != c.server.namespace {
		return Report{}, &Error{Reason: NotRunning, Message: "the tracer serves another network namespace"}
	}
	switch armed := c.session != nil; {
	case r.Operation == opCheck && !armed:
		return Report{}, tryFeatures()
	case r.Operation == opResolve:
		return Report{}, resolve(r.Neighbors)
	case r.Operation == opArm && !armed:
		return Report{}, c.arm(r.Plan)
	case r.Operation == opSend && armed:
		return Report{}, c.session.send(r.Entry)
	case r.Operation == opReport && armed:
		return c.session.report()
	case r.Operation == opEnd && armed:
		return Report{}, c.end()
	}
	return Report{}, fmt.Errorf("the operation %.20q is unknown, or out of turn", r.Operation)
}

func (c *caller) arm(plan Plan) error {
	select {
	case c.server.sessions <- struct{}{}:
	default:
		return &Error{Reason: Busy, Message: fmt.Sprintf("the tracer is following %d packets, which is its limit", MaxSessions)}
	}
	session, err := openSession(plan)
	if err != nil {
		<-c.server.sessions
		c.log.Warn("refused a trace", "asker", plan.Asker, "error", err)
		return err
	}
	c.session = session
	c.log.Info("tracing", "flow", plan.Packet.Flow.String(), "live", plan.Packet.Live, "asker", plan.Asker, "table", session.ruleset.name)
	return c.conn.SetReadDeadline(time.Now().Add(plan.Lifetime))
}

func (c *caller) end() error {
	err := c.session.close()
	if err != nil {
		c.log.Warn("cleaning up after a trace", "error", err)
	}
	c.session = nil
	<-c.server.sessions
	return err
}

func (c *caller) abandon() {
	if c.session != nil {
		time.Sleep(grace)
		_ = c.end() // It is logged.
	}
}
