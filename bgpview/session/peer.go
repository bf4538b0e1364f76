package session

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

const (
	minRetry = 200 * time.Millisecond
	maxRetry = 5 * time.Second
	// stableAfter is how long a session must last for the back-off to start afresh.
	stableAfter = 5 * time.Second
	// maxConnections bounds the connections of one peer, closing ones included.
	maxConnections = 8
)

// peer is the state machine of one neighbour. Its loop decides which of the
// connections, each in a goroutine of its own, may become the session.
type peer struct {
	settings
	opts     *Options
	log      *slog.Logger
	ctx      context.Context
	cancel   context.CancelCauseFunc
	incoming chan *net.TCPConn
	progress chan progress
	stopped  chan struct{}
	faultLog rate.Sometimes
	errorLog *rate.Limiter

	// Owned by the loop.
	connections  []*connection
	current      *connection // established
	successor    *connection // established as soon as current has ended
	retry        time.Duration
	retryTimer   *time.Timer
	restartTimer *time.Timer

	mu     sync.Mutex
	status Status // its slices are replaced, never changed
}

func newPeer(s settings, opts *Options) *peer {
	p := &peer{
		settings: s, opts: opts, log: opts.Logger.With("peer", s.Address),
		incoming: make(chan *net.TCPConn), progress: make(chan progress), stopped: make(chan struct{}),
		faultLog: rate.Sometimes{First: 10, Interval: logInterval},
		errorLog: rate.NewLimiter(rate.Every(logInterval), 10),
		retry:    minRetry,
		status: Status{
			Address: s.Address, Port: s.Port, LocalAddress: s.LocalAddress, ASN: s.ASN, Passive: s.Passive,
			Since: time.Now(), Offered: s.Families,
		},
	}
	p.ctx, p.cancel = context.WithCancelCause(context.Background())
	return p
}

// offer hands over an accepted connection.
func (p *peer) offer(tcp *net.TCPConn) {
	select {
	case p.incoming <- tcp:
	case <-p.ctx.Done():
		_ = tcp.Close()
	}
}

func (p *peer) run() {
	defer close(p.stopped)
	p.retryTimer, p.restartTimer = time.NewTimer(0), time.NewTimer(maxRestartTime)
	p.restartTimer.Stop()
	for p.ctx.Err() == nil {
		p.publishState()
		select {
		case <-p.ctx.Done():
		case <-p.retryTimer.C:
			p.dial()
		case <-p.restartTimer.C:
			p.expireStale(nil)
		case tcp := <-p.incoming:
			p.accept(tcp)
		case event := <-p.progress:
			p.advance(event.conn, event.state)
		}
	}
	for len(p.connections) > 0 {
		event := <-p.progress
		p.advance(event.conn, event.state)
	}
	p.expireStale(nil)
}

func (p *peer) dial() {
	dialing := slices.ContainsFunc(p.connections, func(c *connection) bool { return c.dialed })
	if !p.Passive && !dialing && p.current == nil {
		p.start(&connection{dialed: true})
	}
}

func (p *peer) accept(tcp *net.TCPConn) {
	if len(p.connections) >= maxConnections {
		_ = tcp.Close()
		return
	}
	for _, c := range p.connections {
		if !c.dialed && c.state < OpenConfirm { // the peer has given up on it
			c.cancel(cease(message.CeaseCollision, ""))
		}
	}
	p.start(&connection{tcp: tcp})
}

func (p *peer) start(c *connection) {
	c.ctx, c.cancel = context.WithCancelCause(p.ctx)
	c.state, c.proceed = Connect, make(chan bool, 1)
	p.connections = append(p.connections, c)
	// Until its first session a speaker cannot tell a start from a restart, and
	// the bit only tells the peer not to wait for our End-of-RIB.
	go p.drive(c, p.open(p.snapshot().Sessions == 0))
}

func (p *peer) advance(c *connection, state State) {
	switch {
	case state == Idle:
		p.ended(c)
	case c.ctx.Err() != nil:
		c.proceed <- false
	case state == Established && p.current != nil:
		if p.successor != nil { // c has beaten it in a collision
			p.successor.proceed <- false
		}
		p.successor = c
		p.current.cancel(errPeerRestarted) // RFC 4724 section 5
	case state == Established:
		p.establish(c)
	case state == OpenConfirm && !p.survivesCollision(c):
		c.cancel(cease(message.CeaseCollision, ""))
		c.proceed <- false
	default:
		c.state = state
		c.proceed <- true
	}
}

// survivesCollision applies RFC 4271 section 6.8 to a connection that has just received an OPEN.
func (p *peer) survivesCollision(c *connection) bool {
	if p.current != nil && p.current.ctx.Err() == nil && p.current.session.Open.GracefulRestart == nil {
		return false
	}
	for _, other := range p.connections {
		if other.state != OpenConfirm || other.ctx.Err() != nil {
			continue
		}
		if other.dialed != c.dialed && c.dialed != c.session.prefersDialed() {
			return false
		}
		other.cancel(cease(message.CeaseCollision, ""))
	}
	return true
}

func (p *peer) establish(c *connection) {
	for _, other := range p.connections {
		if other != c {
			other.cancel(cease(message.CeaseCollision, ""))
		}
	}
	s := c.session
	p.current, c.state = c, Established
	p.restartTimer.Stop()
	p.expireStale(s)
	p.update(func(status *Status) {
		status.State, status.Since, status.RouterID, status.HoldTime = Established, time.Now(), s.RouterID, s.HoldTime
		status.LocalAddress, status.PeerFamilies, status.Negotiated = s.LocalAddress, s.Open.Families, s.Families
		status.Sessions++
	})
	p.log.Info("BGP session established", "router_id", s.RouterID, "families", s.Families)
	if len(s.Families) == 0 {
		p.log.Warn("the BGP peer shares no address family with us", "offered", p.Families, "peer_offered", s.Open.Families)
	}
	s.link = newLink(c)
	c.proceed <- true
}

func (p *peer) ended(c *connection) {
	p.connections = slices.DeleteFunc(p.connections, func(other *connection) bool { return other == c })
	cause := context.Cause(c.ctx)
	if c == p.current {
		p.sessionEnded(c.session, cause)
	} else if p.current == nil && p.ctx.Err() == nil && !isCollision(cause) {
		p.recordError("no BGP session", p.describe(cause, c.state), false)
	}
	if next := p.successor; next != nil && p.current == nil {
		p.successor = nil
		p.advance(next, Established)
	}
	if p.current == nil && (c.dialed || c.state == Established) {
		p.retryTimer.Reset(p.retry - rand.N(p.retry/4)) // jitter: RFC 4271 section 10
		p.retry = min(2*p.retry, maxRetry)
	}
}

func (p *peer) sessionEnded(s *Session, cause error) {
	p.current = nil
	retained := s.retainedAfter(cause)
	if time.Since(p.snapshot().Since) >= stableAfter {
		p.retry = minRetry
	}
	if p.ctx.Err() == nil {
		p.recordError("BGP session lost", p.describe(cause, Established), true)
	}
	p.update(func(status *Status) {
		status.State, status.Since = Idle, time.Now()
		status.Negotiated, status.EndOfRIB, status.Stale = nil, nil, retained
	})
	if len(retained) > 0 {
		p.restartTimer.Reset(time.Duration(s.Open.GracefulRestart.Time) * time.Second)
	}
}

// expireStale drops the stale families, except those that the next session preserved.
func (p *peer) expireStale(next *Session) {
	var kept []message.Family
	for _, family := range p.snapshot().Stale {
		if next != nil && next.preserved(family) {
			kept = append(kept, family)
			continue
		}
		p.log.Info("dropping the routes kept over a BGP restart", "family", family)
		p.opts.Handler.StaleExpired(p.Address, family)
	}
	p.update(func(status *Status) { status.Stale = kept })
}
