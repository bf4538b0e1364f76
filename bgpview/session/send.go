package session

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

const (
	sendQueueSize = 64
	// writeBatchSize is where the writer stops joining queued messages.
	writeBatchSize = 32 << 10
)

// link is what the goroutines of an established connection share.
type link struct {
	*connection
	queue     chan []byte
	wanted    familySet // families to ask the peer for
	requested familySet // families that the peer asked for
}

func newLink(c *connection) *link {
	return &link{
		connection: c,
		queue:      make(chan []byte, sendQueueSize),
		wanted:     familySet{added: make(chan struct{}, 1)},
		requested:  familySet{added: make(chan struct{}, 1)},
	}
}

func (l *link) enqueue(wire []byte) error {
	if l.ctx.Err() != nil {
		return ErrClosed
	}
	select {
	case l.queue <- wire:
		return nil
	case <-l.ctx.Done():
		return ErrClosed
	}
}

// familySet passes requests between goroutines without blocking; repeats merge.
type familySet struct {
	mu       sync.Mutex
	families []message.Family
	added    chan struct{}
}

func (s *familySet) add(family message.Family) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !slices.Contains(s.families, family) {
		s.families = append(s.families, family)
	}
	select {
	case s.added <- struct{}{}:
	default:
	}
}

func (s *familySet) take() []message.Family {
	s.mu.Lock()
	defer s.mu.Unlock()
	families := s.families
	s.families = nil
	return families
}

// advertise has the handler send its routes, at first and on request.
func (p *peer) advertise(s *Session) {
	for _, family := range s.Families {
		p.opts.Handler.Advertise(s, family)
		if s.Send(message.EndOfRIB(family)) != nil {
			return
		}
	}
	for {
		select {
		case <-s.Done():
			return
		case <-s.link.requested.added:
			for _, family := range s.link.requested.take() {
				p.opts.Handler.Advertise(s, family)
			}
		}
	}
}

// transmit is the only writer of an established connection.
func (p *peer) transmit(s *Session, tables *awaitedTables) {
	var keepalives <-chan time.Time
	if s.HoldTime > 0 {
		ticker := time.NewTicker(s.HoldTime / 3)
		defer ticker.Stop()
		keepalives = ticker.C
	}
	l := s.link
	var batch []byte
	for {
		var updates, others uint64
		select {
		case <-s.Done():
			return
		case <-keepalives:
			batch, _ = message.Append(batch, &message.Keepalive{}, s.Options)
			others++
		case <-l.wanted.added:
			for _, family := range l.wanted.take() {
				tables.awaitRefresh(family, time.Now())
				batch, _ = message.Append(batch, &message.RouteRefresh{Family: family}, s.Options)
				others++
			}
		case wire := <-l.queue:
			batch = append(batch, wire...)
			for updates = 1; len(l.queue) > 0 && len(batch) < writeBatchSize; updates++ {
				batch = append(batch, <-l.queue...)
			}
		}
		if p.write(l, batch) {
			p.count(func(n *Counters) { n.UpdatesSent += updates; n.MessagesSent += updates + others })
		}
		batch = batch[:0]
	}
}

// write leaves a broken connection for the reader to report, since a
// NOTIFICATION with the real reason may still be waiting there.
func (p *peer) write(l *link, wire []byte) bool {
	_ = l.tcp.SetWriteDeadline(time.Now().Add(p.SendHoldTime))
	if l.ctx.Err() != nil {
		return false
	}
	_, err := l.tcp.Write(wire)
	if err != nil {
		l.torn.Store(true)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		detail := fmt.Sprintf("the peer stopped reading for %v", p.SendHoldTime)
		l.cancel(&message.Notification{Code: message.CodeSendHold, Detail: detail})
	}
	return err == nil
}
