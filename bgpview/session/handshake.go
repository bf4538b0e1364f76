package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync/atomic"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

// lingerTime bounds the goodbye on a connection that is being closed.
const lingerTime = 500 * time.Millisecond

// connection is one TCP connection to a peer, from the dial or accept to its close.
type connection struct {
	ctx    context.Context
	cancel context.CancelCauseFunc // the cause says why it ended, and what to send
	dialed bool

	// Owned by the peer's loop.
	state State

	// Set by the connection's goroutine before it reports OpenConfirm.
	tcp     *net.TCPConn
	reader  *message.Reader
	session *Session

	proceed chan bool   // the loop's answer to each reported state
	torn    atomic.Bool // a message was written in part, so nothing may follow
}

// progress tells the peer's loop that a connection has reached a state, or Idle at its end.
type progress struct {
	conn  *connection
	state State
}

// drive takes a connection through the states of RFC 4271 section 8.2.2.
func (p *peer) drive(c *connection, open *message.Open) {
	err := p.handshake(c, open)
	if err == nil {
		p.serve(c)
	} else {
		c.cancel(err)
		c.close()
	}
	p.progress <- progress{c, Idle}
}

func (p *peer) handshake(c *connection, open *message.Open) (err error) {
	if c.dialed {
		if c.tcp, err = p.opts.dial(c.ctx, &p.Peer); err != nil {
			return err
		}
	}
	c.reader = message.NewReader(c.tcp)
	if err := p.reach(c, OpenSent); err != nil {
		return err
	}
	reply, err := p.exchange(c, open, p.HoldTime)
	if err != nil {
		return err
	}
	theirs, ok := reply.(*message.Open)
	if !ok {
		return unexpected(reply, OpenSent)
	}
	if err := p.checkOpen(theirs); err != nil {
		return err
	}
	c.session = negotiate(&p.settings, theirs)
	c.session.LocalAddress = addrPortOf(c.tcp.LocalAddr()).Addr()
	if err := p.reach(c, OpenConfirm); err != nil {
		return err
	}
	if reply, err = p.exchange(c, &message.Keepalive{}, cmp.Or(c.session.HoldTime, p.HoldTime)); err != nil {
		return err
	}
	if _, ok := reply.(*message.Keepalive); !ok {
		return unexpected(reply, OpenConfirm)
	}
	return p.reach(c, Established)
}

// reach reports a state and waits until the loop lets the connection go on or ends it.
func (p *peer) reach(c *connection, state State) error {
	p.progress <- progress{c, state}
	if !<-c.proceed {
		return context.Cause(c.ctx)
	}
	return nil
}

// exchange sends one message and reads one.
func (p *peer) exchange(c *connection, m message.Message, limit time.Duration) (message.Message, error) {
	wire, err := message.Append(nil, m, message.Options{})
	if err != nil {
		return nil, err
	}
	_ = c.tcp.SetDeadline(time.Now().Add(limit))
	defer c.interruptOnCancel()()
	if _, err := c.tcp.Write(wire); err != nil {
		return nil, err
	}
	p.count(func(n *Counters) { n.MessagesSent++ })
	reply, err := c.reader.Read(message.Options{})
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, holdTimerExpired(limit)
	}
	if err == nil {
		p.count(func(n *Counters) { n.MessagesReceived++ })
	}
	return reply, err
}

func holdTimerExpired(limit time.Duration) error {
	return &message.Notification{Code: message.CodeHoldTimer, Detail: fmt.Sprintf("the peer was silent for %v", limit)}
}

// checkOpen applies RFC 4271 section 6.2 and RFC 6286.
func (s *settings) checkOpen(open *message.Open) error {
	refuse := func(subcode uint8, detail string) error {
		return &message.Notification{Code: message.CodeOpen, Subcode: subcode, Detail: detail}
	}
	switch {
	case open.ASN != s.ASN:
		return refuse(message.OpenBadPeerAS, fmt.Sprintf("the peer is in AS %d, the configuration says %d", open.ASN, s.ASN))
	case open.RouterID.IsUnspecified():
		return refuse(message.OpenBadRouterID, "the peer's is 0.0.0.0")
	case open.RouterID == s.routerID && open.ASN == s.LocalASN:
		return refuse(message.OpenBadRouterID, fmt.Sprintf("both ends use %v", s.routerID))
	case open.HoldTime == 1 || open.HoldTime == 2:
		return refuse(message.OpenBadHoldTime, fmt.Sprintf("%d s", open.HoldTime))
	}
	return nil
}

// prefersDialed reports whether, in a collision, the connection that we opened
// survives (RFC 4271 section 6.8, RFC 6286 section 2.3).
func (s *Session) prefersDialed() bool {
	order := s.LocalRouterID.Compare(s.RouterID)
	return order > 0 || order == 0 && s.LocalASN > s.ASN
}

// interruptOnCancel makes blocked reads and writes return when the connection
// is cancelled. Once the returned function is done, no deadline is touched.
func (c *connection) interruptOnCancel() (release func()) {
	done := make(chan struct{})
	stop := context.AfterFunc(c.ctx, func() {
		defer close(done)
		_ = c.tcp.SetReadDeadline(time.Now())
		_ = c.tcp.SetWriteDeadline(time.Now().Add(lingerTime))
	})
	return func() {
		if !stop() {
			<-done
		}
	}
}

// close sends the NOTIFICATION that the cause calls for, if it still can.
func (c *connection) close() {
	if c.tcp == nil {
		return
	}
	defer c.tcp.Close()
	notification := toSend(context.Cause(c.ctx))
	if notification == nil || c.torn.Load() {
		return
	}
	wire, err := message.Append(nil, notification, message.Options{})
	if err != nil {
		return
	}
	_ = c.tcp.SetDeadline(time.Now().Add(lingerTime))
	if _, err := c.tcp.Write(wire); err == nil {
		// Closing over unread data sends a reset, which could overtake the NOTIFICATION.
		_ = c.tcp.CloseWrite()
		_, _ = io.Copy(io.Discard, c.tcp)
	}
}
