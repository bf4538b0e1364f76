package session

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	addr         = netip.MustParseAddr
	loopback     = addr("127.0.0.1")
	anyPort      = netip.AddrPortFrom(loopback, 0)
	lowID, ourID = addr("192.0.2.1"), addr("192.0.2.2")
	highID       = addr("192.0.2.3")
	onlyEVPN     = []message.Family{message.EVPN}
	must         = labtest.Must
	someRoutes   = &message.Update{Reach: []message.NLRI{{Family: message.EVPN, NextHop: lowID, Data: make([]byte, 4000)}}}
)

// recorder notes the events of a speaker, as text.
type recorder struct {
	NopHandler
	advertise func(*Session)
	refuse    error

	mu      sync.Mutex
	events  []string
	session *Session
}

func (r *recorder) note(parts ...any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.events = append(r.events, strings.TrimSpace(fmt.Sprintln(parts...)))
}

func (r *recorder) Established(s *Session) {
	r.mu.Lock()
	r.session = s
	r.mu.Unlock()
	r.note("up")
}

func (r *recorder) Advertise(s *Session, _ message.Family) {
	if r.advertise != nil {
		r.advertise(s)
	}
}

func (r *recorder) Update(_ *Session, u *message.Update) error {
	r.note("update", len(u.Reach), u.TreatAsWithdraw)
	return r.refuse
}

func (r *recorder) EndOfRIB(_ *Session, f message.Family)       { r.note("end", f) }
func (r *recorder) Down(_ *Session, kept []message.Family)      { r.note("down", kept) }
func (r *recorder) StaleExpired(_ netip.Addr, f message.Family) { r.note("expired", f) }

func (r *recorder) current() *Session {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.session
}

// expect waits for the next events, and consumes them.
func (r *recorder) expect(t *testing.T, want ...string) {
	t.Helper()
	labtest.Eventually(t, func() error {
		r.mu.Lock()
		defer r.mu.Unlock()
		got := r.events[:min(len(want), len(r.events))]
		if !slices.Equal(got, want[:len(got)]) {
			t.Fatalf("events %q, want %q", r.events, want)
		}
		if len(got) < len(want) {
			return fmt.Errorf("events %q, want %q", got, want)
		}
		r.events = r.events[len(want):]
		return nil
	})
}

func start(t testing.TB, handler Handler, config Config) *Speaker {
	t.Helper()
	s := New(Options{Handler: Handlers{handler}})
	t.Cleanup(s.Close)
	must(t, s.Configure(config))
	return s
}

// listening starts a speaker that waits for one peer on loopback.
func listening(t testing.TB, handler Handler, p Peer) *Speaker {
	t.Helper()
	p.Address, p.Passive = loopback, true
	return start(t, handler, Config{ASN: 65000, RouterID: ourID, Listen: anyPort, Peers: []Peer{p}})
}

func await(t *testing.T, s *Speaker, holds func(Status) bool) {
	t.Helper()
	labtest.Eventually(t, func() error {
		if status := s.Status()[0]; !holds(status) {
			return fmt.Errorf("the status is %+v", status)
		}
		return nil
	})
}

func awaitError(t *testing.T, s *Speaker, words string) {
	t.Helper()
	await(t, s, func(status Status) bool { return strings.Contains(status.LastError, words) })
}

// script is the far end of a connection, played by the test.
type script struct {
	*testing.T
	conn   net.Conn
	reader *message.Reader
}

func play(t *testing.T, conn net.Conn, err error) script {
	t.Helper()
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(labtest.Patience)))
	return script{t, conn, message.NewReader(conn)}
}

func dial(t *testing.T, s *Speaker) script {
	t.Helper()
	conn, err := net.Dial("tcp", s.ListenAddr().String())
	return play(t, conn, err)
}

func plainOpen() *message.Open {
	return &message.Open{ASN: 65000, HoldTime: 90, RouterID: lowID, Families: onlyEVPN, FourOctetAS: true, RouteRefresh: true}
}

func restartOpen(seconds uint16, forwarding bool) *message.Open {
	open := plainOpen()
	open.GracefulRestart = &message.GracefulRestart{
		Time: seconds, Families: []message.RestartFamily{{Family: message.EVPN, Forwarding: forwarding}},
	}
	return open
}

func encode(t testing.TB, messages ...message.Message) (wire []byte) {
	for _, m := range messages {
		var err error
		wire, err = message.Append(wire, m, message.Options{})
		must(t, err)
	}
	return wire
}

func (s script) write(wire []byte) script {
	s.Helper()
	_, err := s.conn.Write(wire)
	must(s, err)
	return s
}

func (s script) send(messages ...message.Message) script { return s.write(encode(s, messages...)) }

func (s script) establish(open *message.Open) script { return s.send(open, &message.Keepalive{}) }

// next skips to the next message of a type.
func next[M message.Message](s script) M {
	s.Helper()
	for {
		m, err := s.reader.Read(message.Options{})
		must(s, err)
		if wanted, ok := m.(M); ok {
			return wanted
		}
	}
}

func (s script) expectNotification(code, subcode uint8) {
	s.Helper()
	if n := next[*message.Notification](s); n.Code != code || n.Subcode != subcode {
		s.Errorf("got %v, want %d/%d", n, code, subcode)
	}
	_ = s.conn.Close()
}
