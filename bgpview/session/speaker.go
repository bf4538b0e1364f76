package session

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"reflect"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

const (
	// logInterval spaces out the log lines that the network can cause at will.
	logInterval = 10 * time.Second
	acceptPause = 100 * time.Millisecond
)

// Options are the parts of a speaker that last for its life. All are optional.
type Options struct {
	Handler Handler
	Logger  *slog.Logger
	// Enter runs a function that opens a socket, for instance in another network namespace.
	Enter func(open func() error) error
}

// Speaker keeps sessions to a set of peers. It is safe for concurrent use.
type Speaker struct {
	opts      Options
	strangers rate.Sometimes
	accepting sync.WaitGroup

	configuring sync.Mutex // held through Configure and Close
	closed      bool

	mu       sync.Mutex // never held while a handler runs
	peers    []*peer
	listener *listener
}

// New returns a speaker without peers. Call Configure to start it, and Close at the end.
func New(opts Options) *Speaker {
	if opts.Handler == nil {
		opts.Handler = NopHandler{}
	}
	if opts.Logger == nil {
		opts.Logger = slog.New(slog.DiscardHandler)
	}
	if opts.Enter == nil {
		opts.Enter = func(open func() error) error { return open() }
	}
	return &Speaker{opts: opts, strangers: rate.Sometimes{Interval: logInterval}}
}

// Configure starts, restarts and stops peers to match config, and does not wait
// for sessions. Peers whose settings are unchanged keep theirs. After an error
// the old configuration still runs.
func (s *Speaker) Configure(config Config) error {
	if err := config.Validate(); err != nil {
		return err
	}
	s.configuring.Lock()
	defer s.configuring.Unlock()
	if s.closed {
		return errors.New("the BGP speaker is closed")
	}
	fresh, err := s.prepareListener(config)
	if err != nil {
		return fmt.Errorf("listening for BGP on %v: %w", config.Listen, err)
	}
	s.replacePeers(config)
	if fresh != nil {
		s.accepting.Go(func() { s.accept(fresh) })
	}
	return nil
}

// prepareListener returns the listener if it is a new one.
func (s *Speaker) prepareListener(config Config) (fresh *listener, err error) {
	passwords := make(map[netip.Addr]string)
	for _, p := range config.Peers {
		if addr := p.Address.Unmap(); p.Password != "" && reaches(addr, config.Listen) {
			passwords[addr] = p.Password
		}
	}
	old := s.listener
	if old != nil && old.configured == config.Listen {
		return nil, old.setPasswords(passwords)
	}
	if config.Listen.IsValid() {
		if fresh, err = s.opts.listen(config.Listen, passwords); err != nil {
			return nil, err
		}
	}
	s.setListener(fresh)
	return fresh, nil
}

func (s *Speaker) setListener(l *listener) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.listener != nil {
		_ = s.listener.Close()
	}
	s.listener = l
}

func (s *Speaker) replacePeers(config Config) {
	var next, fresh []*peer
	var described []Peer
	for _, entry := range config.Peers {
		wanted := config.settingsFor(entry)
		p := s.find(wanted.Address)
		if p == nil || !reflect.DeepEqual(p.settings, wanted) {
			p = newPeer(wanted, &s.opts)
			fresh = append(fresh, p)
		}
		next, described = append(next, p), append(described, wanted.Peer)
	}
	gone := slices.DeleteFunc(s.swapPeers(next), func(p *peer) bool { return slices.Contains(next, p) })
	stopAll(gone, func(p *peer) uint8 {
		if s.find(p.Address) != nil {
			return message.CeaseConfiguration
		}
		return message.CeaseDeconfigured
	})
	s.opts.Handler.Configured(described)
	for _, p := range fresh {
		go p.run()
	}
}

// swapPeers returns a copy of the peers that it replaced.
func (s *Speaker) swapPeers(next []*peer) []*peer {
	s.mu.Lock()
	defer s.mu.Unlock()
	old := slices.Clone(s.peers)
	s.peers = next
	return old
}

func stopAll(peers []*peer, subcode func(*peer) uint8) {
	for _, p := range peers {
		p.cancel(cease(subcode(p), ""))
	}
	for _, p := range peers {
		<-p.stopped
	}
}

func (s *Speaker) find(addr netip.Addr) *peer {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range s.peers {
		if p.Address == addr {
			return p
		}
	}
	return nil
}

func (s *Speaker) accept(l *listener) {
	for {
		conn, err := l.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			s.strangers.Do(func() { s.opts.Logger.Warn("cannot accept a BGP connection", "error", err) })
			time.Sleep(acceptPause)
			continue
		}
		from := addrPortOf(conn.RemoteAddr()).Addr()
		if p := s.find(from); p != nil {
			p.offer(conn)
			continue
		}
		s.strangers.Do(func() { s.opts.Logger.Warn("refused a BGP connection: not a configured peer", "from", from) })
		_ = conn.Close()
	}
}

// ListenAddr returns the address of the listener, with the port that the kernel
// chose for port 0, or the zero value.
func (s *Speaker) ListenAddr() netip.AddrPort {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.listener == nil {
		return netip.AddrPort{}
	}
	return addrPortOf(s.listener.Addr())
}

// Status describes the peers, in the order of the configuration.
func (s *Speaker) Status() []Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := make([]Status, len(s.peers))
	for i, p := range s.peers {
		all[i] = p.snapshot()
	}
	return all
}

// Close ends every session with a NOTIFICATION, and returns after the last call to the handler.
func (s *Speaker) Close() {
	s.configuring.Lock()
	defer s.configuring.Unlock()
	s.closed = true
	s.setListener(nil)
	stopAll(s.swapPeers(nil), func(*peer) uint8 { return message.CeaseShutdown })
	s.accepting.Wait()
}
