package session

import (
	"context"
	"errors"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

// timerResolution is how often the reader looks at its timers.
const timerResolution = 500 * time.Millisecond

// serve runs an established session to its end.
func (p *peer) serve(c *connection) {
	s := c.session
	tables := awaitTables(s, time.Now())
	_ = c.tcp.SetDeadline(time.Time{})
	release := c.interruptOnCancel()
	var senders sync.WaitGroup
	senders.Go(func() { p.transmit(s, tables) })
	p.opts.Handler.Established(s)
	senders.Go(func() { p.advertise(s) })

	c.cancel(p.receive(s, tables))

	senders.Wait()
	release()
	senders.Go(c.close)
	p.opts.Handler.Down(s, s.retainedAfter(context.Cause(c.ctx)))
	senders.Wait()
}

func (p *peer) receive(s *Session, tables *awaitedTables) error {
	l, heard := s.link, time.Now()
	// We offered extended messages, so the peer may send them whatever it offered (RFC 8654 section 4).
	opts := s.Options
	opts.ExtendedMessages = true
	_ = l.tcp.SetReadDeadline(heard.Add(timerResolution))
	for l.ctx.Err() == nil {
		m, err := l.reader.Read(opts)
		if err == nil {
			if err := p.dispatch(s, m, tables); err != nil {
				return err
			}
			heard = time.Now()
			continue
		}
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return err
		}
		now := time.Now()
		if s.HoldTime > 0 && now.Sub(heard) >= s.HoldTime {
			return holdTimerExpired(s.HoldTime)
		}
		for _, family := range tables.overdue(now) {
			p.endOfRIB(s, family)
			heard = heard.Add(time.Since(now)) // time in the handler is not the peer's silence
			now = time.Now()
		}
		_ = l.tcp.SetReadDeadline(now.Add(timerResolution))
	}
	return context.Cause(l.ctx)
}

func (p *peer) dispatch(s *Session, m message.Message, tables *awaitedTables) error {
	p.count(func(n *Counters) { n.MessagesReceived++ })
	switch m := m.(type) {
	case *message.Keepalive:
	case *message.RouteRefresh:
		if m.Subtype == 0 && s.Has(m.Family) { // others are ignored: RFC 2918 section 4
			s.link.requested.add(m.Family)
		}
	case *message.Update:
		return p.deliver(s, m, tables)
	default:
		return unexpected(m, Established)
	}
	return nil
}

func (p *peer) deliver(s *Session, u *message.Update, tables *awaitedTables) error {
	p.count(func(n *Counters) {
		n.UpdatesReceived++
		n.UpdatesMalformed += uint64(min(len(u.Faults), 1))
	})
	if len(u.Faults) > 0 {
		p.faultLog.Do(func() { p.log.Warn("malformed BGP UPDATE", "faults", u.Faults) })
	}
	if family, ok := u.EndOfRIB(); ok {
		if s.Has(family) {
			tables.complete(family)
			p.endOfRIB(s, family)
		}
		return nil
	}
	foreign := func(run message.NLRI) bool {
		if !s.Has(run.Family) {
			p.faultLog.Do(func() { p.log.Warn("ignoring routes of a family that was not negotiated", "family", run.Family) })
		}
		return !s.Has(run.Family)
	}
	u.Reach, u.Unreach = slices.DeleteFunc(u.Reach, foreign), slices.DeleteFunc(u.Unreach, foreign)
	if len(u.Reach)+len(u.Unreach) == 0 {
		return nil
	}
	if err := p.opts.Handler.Update(s, u); err != nil {
		return notificationFor(err)
	}
	tables.heard(u.Reach, time.Now())
	return nil
}

func (p *peer) endOfRIB(s *Session, family message.Family) {
	p.opts.Handler.EndOfRIB(s, family)
	p.update(func(status *Status) {
		if !slices.Contains(status.EndOfRIB, family) {
			status.EndOfRIB = append(slices.Clone(status.EndOfRIB), family)
		}
		status.Stale = slices.DeleteFunc(slices.Clone(status.Stale), func(f message.Family) bool { return f == family })
	})
}
