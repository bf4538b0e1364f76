package probe

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/transport"
)

// A sender carries out one plan. It has the sockets, and the evidence so far.
type sender struct {
	*question
	prober   *Prober
	settings *Settings
	plan     *plan
	emit     func(Event)

	handle uint32
	// clients has a socket for each flow.
	clients  []*transport.Client
	injector *transport.Injector
	// copies is nil if the way back is not tested, or cannot be seen.
	copies  *transport.Watch
	answers chan *answer
	closing chan struct{}
	readers sync.WaitGroup
	// readerFailure is this host's fault, and voids the evidence.
	readerFailure atomic.Pointer[error]

	// requests are all that were sent; the index is the sequence number less one.
	requests []*request
	evidence evidence
}

// open gets the sockets and the neighbours ready. What the network is to blame for stops the plan and is no error.
func (s *sender) open(ctx context.Context) error {
	p := s.plan
	s.evidence.plain = s.Plain
	if p.via == "" {
		return nil
	}
	s.handle = rand.Uint32()
	s.answers = make(chan *answer, MaxFlows)
	s.closing = make(chan struct{})
	switch err := s.openFlows(s.Flows); {
	case errors.Is(err, transport.ErrNotLocal) && s.Source.IsValid():
		return usage(err)
	case errors.Is(err, transport.ErrNotLocal):
		p.stop(finding.ProbeForeignSource(p.from.Source))
		return nil
	case err != nil:
		return err
	}
	if _, err := s.encode(&request{size: s.Size}); err != nil {
		return usage(err)
	}
	if copies := s.prober.options.Copies; copies != nil && p.testsWayBack() {
		s.copies = copies.Watch(s.handle)
	}
	if p.via != MPLS {
		return nil
	}
	injector, err := transport.NewInjector()
	if err != nil {
		return err
	}
	s.injector = injector
	s.resolveNeighbors(ctx)
	return nil
}

// openFlows opens sockets until there are so many.
func (s *sender) openFlows(flows int) error {
	for len(s.clients) < flows {
		client, err := transport.OpenClient(s.plan.from)
		if err != nil {
			return err
		}
		s.clients = append(s.clients, client)
		s.readers.Go(func() {
			if err := s.prober.guard(func() error { return s.read(client) }); err != nil {
				s.readerFailure.Store(&err)
			}
		})
	}
	return nil
}

// failure returns what has kept this host from hearing the replies.
func (s *sender) failure() error {
	if err := s.readerFailure.Load(); err != nil {
		return *err
	}
	return nil
}

func (s *sender) close() {
	if s.closing != nil {
		close(s.closing)
	}
	for _, client := range s.clients {
		_ = client.Close() // nothing is buffered
	}
	if s.injector != nil {
		_ = s.injector.Close()
	}
	if s.copies != nil {
		s.copies.Close()
	}
	s.readers.Wait()
}

// reserveTurn returns when the next request may go to the PE.
func (s *sender) reserveTurn(now time.Time) time.Time {
	wait := s.prober.pacer.reserve(s.plan.pe(), s.settings.RatePerPE, now)
	s.evidence.waited += wait
	return now.Add(wait)
}

// shortWait bounds the waits for what only explains or completes the replies.
func (s *sender) shortWait() time.Duration { return min(s.Timeout.Std(), time.Second) }
