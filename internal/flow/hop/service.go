package hop

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"sync"

	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
	"github.com/lsp-ping/lsp-ping/internal/flow/tracer"
)

// Options are what a Service works with.
type Options struct {
	Directory *directory.Source
	// Sync waits until the directory has all that the kernel has announced.
	Sync func(context.Context) error
	// Self returns the address by which the fleet knows this PE.
	Self func() netip.Addr
	// Socket returns the path of the tracer's socket.
	Socket func() string
	Log    *slog.Logger
}

// A Service answers the calls to one PE. It is safe for concurrent use.
type Service struct {
	Options

	mu sync.Mutex
	// sessions are at most as many as the tracer allows.
	sessions map[packet.Token]*session
}

// New returns a service with no session.
func New(options Options) *Service {
	return &Service{Options: options, sessions: map[packet.Token]*session{}}
}

// Answer carries out a call. An error is a fault in the call.
func (s *Service) Answer(ctx context.Context, call Call) (Reply, error) {
	var reply Reply
	var err error
	switch {
	case call.Find.IsValid():
		s.read(func(k kernel) { reply.Found = k.find(call.Find) })
	case call.Depart != nil:
		s.sync(ctx)
		s.read(func(k kernel) { reply.Departure, err = k.depart(*call.Depart) })
	case call.Predict != nil:
		reply.Branches, err = s.predict(ctx, *call.Predict)
	case call.Arm != nil:
		err = s.arm(ctx, *call.Arm)
	case call.Send != nil:
		err = s.use(call.Send.Packet.Token, func(armed *session) error { return armed.send(ctx, *call.Send) })
	case call.Observe != nil:
		err = s.use(call.Observe.Packet.Token, func(armed *session) (err error) {
			reply.Observation, err = armed.observe(ctx, *call.Observe)
			return err
		})
	case call.End != nil:
		err = s.use(*call.End, func(armed *session) error { return armed.end(ctx) })
	default:
		err = errors.New("the call asks for nothing")
	}
	if refusal, ok := errors.AsType[*tracer.Error](err); ok {
		return Reply{Refusal: refusal}, nil
	}
	return reply, err
}

func (s *Service) read(use func(kernel)) {
	self := s.Self()
	s.Directory.Read(func(d directory.Directory) { use(kernel{Directory: d, self: self}) })
}

// sync is brief: a mirror that is reading its tables again says so itself.
func (s *Service) sync(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, syncPatience)
	defer cancel()
	_ = s.Sync(ctx)
}

func (s *Service) use(token packet.Token, f func(*session) error) error {
	s.mu.Lock()
	armed := s.sessions[token]
	s.mu.Unlock()
	if armed == nil {
		return &tracer.Error{Reason: tracer.Failed, Message: "the trace has ended on that PE"}
	}
	armed.mu.Lock()
	defer armed.mu.Unlock()
	return f(armed)
}

func (s *Service) add(token packet.Token, armed *session) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sessions[token] != nil {
		return false
	}
	s.sessions[token] = armed
	return true
}

func (s *Service) remove(token packet.Token) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.sessions, token)
}
