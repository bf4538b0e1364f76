package probe

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/transport"
)

const (
	// maxAttempts is how often a request is sent that the responder's limit turns away.
	maxAttempts = 6
	// firstBackOff doubles with each attempt.
	firstBackOff = 50 * time.Millisecond
	// refusalGrace is how long a reply may lag behind the kernel's ICMP error for the same request.
	refusalGrace = 500 * time.Millisecond
	// maxReadLag is how long a busy agent may take to read a reply. Meanwhile it looks again after each readPause.
	maxReadLag = 10 * time.Second
	readPause  = 2 * time.Millisecond
)

// A batch is requests that are sent in turn, without waiting for replies in between.
type batch struct {
	unsent []*request
	// gap is the least time between two requests. The timeout of each counts from when it has left.
	gap, timeout time.Duration
	// endsOnICMP gives a request up when an ICMP error comes for it.
	endsOnICMP bool
	// settled is told of each request whose fate is known, and surplus of each reply after that. Both may be nil.
	settled func(*request)
	surplus func(*request, *answer)

	// pending are the requests that were sent, oldest first, and again those to be sent once more.
	pending, again []*request
	nextSend       time.Time
	hasTurn        bool
}

// exchange runs a batch until every fate is known. If ctx ends first, the rest are neither answered nor lost.
func (s *sender) exchange(ctx context.Context, b *batch) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for ctx.Err() == nil {
		s.sendDue(b, time.Now())
		s.expire(b, time.Now())
		wake, busy := b.nextEvent()
		if !busy {
			return
		}
		timer.Reset(time.Until(wake))
		select {
		case a := <-s.answers:
			s.receive(b, a)
		case <-timer.C:
		case <-ctx.Done():
		}
	}
}

// ask runs a batch of one request.
func (s *sender) ask(ctx context.Context, req *request, timeout time.Duration) {
	s.exchange(ctx, &batch{unsent: []*request{req}, timeout: timeout, endsOnICMP: s.plan.via != MPLS})
}

func (b *batch) nextEvent() (at time.Time, busy bool) {
	sending := len(b.unsent)+len(b.again) > 0
	if len(b.pending) > 0 && (!sending || b.pending[0].deadline.Before(b.nextSend)) {
		return b.pending[0].deadline, true
	}
	return b.nextSend, sending
}

func (s *sender) sendDue(b *batch, now time.Time) {
	queue := &b.again
	if len(b.again) == 0 {
		queue = &b.unsent
	}
	if len(*queue) == 0 || now.Before(b.nextSend) {
		return
	}
	if !b.hasTurn {
		b.nextSend = s.reserveTurn(now)
	}
	b.hasTurn = now.Before(b.nextSend)
	if b.hasTurn {
		return
	}
	req := (*queue)[0]
	*queue = (*queue)[1:]
	b.nextSend = now.Add(b.gap)
	req.attempts++
	req.outcome = outcome{fate: underWay, sendError: s.transmit(req)}
	switch {
	case req.sendError != nil:
		b.settle(req, lost)
	case s.ReplyMode == ReplyNone:
		b.settle(req, unasked)
	default:
		req.deadline = time.Now().Add(b.timeout)
		b.pending = append(b.pending, req)
	}
}

func (b *batch) settle(req *request, fate fate) {
	req.fate = fate
	if b.settled != nil {
		b.settled(req)
	}
}

// expire deals with the requests that are overdue, unless their answers may be waiting to be read.
func (s *sender) expire(b *batch, now time.Time) {
	for ; len(b.pending) > 0; b.pending = b.pending[1:] {
		switch req := b.pending[0]; {
		case req.fate != underWay && req.fate != putOff:
		case now.Before(req.deadline):
			return
		case req.fate == putOff:
			b.again = append(b.again, req)
		case now.Sub(req.sent) < b.timeout+maxReadLag && s.hasUnread():
			req.deadline = now.Add(readPause)
			return
		case !s.evidence.responderDrops || req.icmp != nil:
			b.settle(req, lost)
		case req.attempts < maxAttempts/2: // each of these costs a whole time-out
			b.again = append(b.again, req)
		default:
			b.settle(req, overLimit)
		}
	}
}

// hasUnread looks in the order in which an answer travels, so that none slips by.
func (s *sender) hasUnread() bool {
	return slices.ContainsFunc(s.clients, (*transport.Client).HasUnread) || len(s.answers) > 0
}

func (s *sender) receive(b *batch, a *answer) {
	s.captureAnswer(a)
	req := s.requestOf(a)
	if req == nil {
		return
	}
	s.evidence.responderDrops = s.evidence.responderDrops || a.message.ReturnPath.Dropped
	switch {
	case a.isICMP():
		s.receiveICMP(b, req, a)
	case req.fate == underWay:
		s.receiveReply(b, req, a)
	case req.fate != putOff && b.surplus != nil && !a.message.ReturnPath.OverLimit:
		b.surplus(req, a)
	}
}

func (s *sender) receiveICMP(b *batch, req *request, a *answer) {
	req.icmp = a
	switch {
	case !b.endsOnICMP || req.fate != underWay:
	case a.Fault == transport.PortUnreachable && s.plan.via.isTunnel() && !req.direct:
		// An agent there still answers, and says why.
		req.deadline = time.Now().Add(min(b.timeout, refusalGrace))
	default:
		b.settle(req, lost)
	}
}

func (s *sender) receiveReply(b *batch, req *request, a *answer) {
	switch {
	case a.message.ReturnPath.OverLimit && req.attempts >= maxAttempts:
		b.settle(req, overLimit)
	case a.message.ReturnPath.OverLimit:
		backOff := firstBackOff << req.attempts
		req.fate = putOff
		req.deadline = time.Now().Add(backOff/2 + rand.N(backOff/2))
	case !req.plain && s.plan.hasPlainForm() && refusesExtensions(a):
		s.evidence.plain = true
		s.evidence.refusedExtensions = a
		req.fate = putOff
		req.deadline = time.Now()
	default:
		req.reply = a
		b.settle(req, answered)
	}
}

func isNotUnderstood(a *answer) bool {
	return a.message.ReturnCode == echo.CodeMalformed || a.message.ReturnCode == echo.CodeNotUnderstood
}

// refusesExtensions reports whether a router that knows none of our TLVs may have failed for their sake.
func refusesExtensions(a *answer) bool { return isNotUnderstood(a) && !a.message.HasDiagnosis() }
