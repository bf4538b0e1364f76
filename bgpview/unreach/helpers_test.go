package unreach

import (
	"log/slog"
	"net/netip"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/internal/peertest"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const internal = peertest.ASN

var through = peertest.Through

type logBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *logBuffer) Write(b []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(b)
}

func (l *logBuffer) expect(t *testing.T, words string) {
	t.Helper()
	l.mu.Lock()
	defer l.mu.Unlock()
	if !strings.Contains(l.text.String(), words) {
		t.Errorf("the log lacks %q:\n%s", words, &l.text)
	}
}

// bench is a RIB beside a view, behind a real speaker.
type bench struct {
	*RIB
	*peertest.Speaker
	t      *testing.T
	format format
	view   *bgpview.View
	logged logBuffer
	config Config
}

// newBench has a peer for each AS number. All are aggregating clients that get everything.
func newBench(t *testing.T, f format, edit func(*Config), asns ...uint32) *bench {
	b := &bench{t: t, format: f, view: bgpview.New(bgpview.Options{})}
	b.config = Config{ASN: internal, RouterID: peertest.RouterID, Peers: map[netip.Addr]PeerConfig{}}
	for i := range asns {
		b.config.Peers[peertest.Address(i+1)] = PeerConfig{Framing: f.framing, Send: true, EVPN: true, Aggregate: true, Client: true}
	}
	if edit != nil {
		edit(&b.config)
	}
	b.RIB = New(b.config, slog.New(slog.NewTextHandler(&b.logged, nil)))
	b.Speaker = peertest.Listen(t, session.Handlers{b.view, b.RIB}, b.config.Capabilities, asns...)
	return b
}

func eachFormat(t *testing.T, test func(*testing.T, format)) {
	for _, f := range formats {
		t.Run(f.name, func(t *testing.T) { test(t, f) })
	}
}

func capability(flags byte) func(*message.Open) {
	return func(open *message.Open) {
		open.Other = []message.Capability{{Code: defaultCapability, Value: []byte{flags}}}
	}
}

var aggregating = capability(aggregationBit)

func (f format) run(data []byte) message.NLRI {
	if f.evpn {
		return message.NLRI{Family: message.EVPN, NextHop: peertest.ID(1), Data: data}
	}
	return message.NLRI{Family: message.IPv4Unreachability, Data: data}
}

func (f format) announce(a message.Attributes, reporters ...Reporter) *message.Update {
	return &message.Update{Attributes: a, Reach: []message.NLRI{f.run(f.encode(f.key(), reporters))}}
}

func (f format) withdraw() *message.Update {
	return &message.Update{Unreach: []message.NLRI{f.run(f.encode(f.key(), nil))}}
}

func (f format) own() Own {
	return Own{Key: f.key(), Reason: LocalLinkDown, Time: reporter1.Time, NextHop: peertest.RouterID}
}

// carries checks that an UPDATE has exactly these reporters; none is a withdrawal.
func (b *bench) carries(u *message.Update, want ...Reporter) {
	b.t.Helper()
	runs, other := u.Reach, u.Unreach
	if len(want) == 0 {
		runs, other = other, runs
	}
	if len(runs) != 1 || len(other) != 0 || runs[0].Family != b.format.key().family() || string(runs[0].Data) != string(b.format.encode(b.format.key(), want)) {
		b.t.Errorf("got %+v\nwant the reporters %v", u, want)
	}
}

// holds checks the reporters of the RIB's only route; none means an empty RIB.
func holds(t *testing.T, rib *RIB, want ...Reporter) {
	t.Helper()
	var got []Reporter
	for _, route := range rib.Routes() {
		for _, report := range route.Reports {
			got = append(got, report.Reporter)
		}
	}
	if diff := cmp.Diff(want, got, equate); diff != "" {
		t.Errorf("reporters in the RIB:\n%s", diff)
	}
}

// attach gives the RIB a session that has no connection, for tests with a fake clock.
func attach(rib *RIB, n int) *session.Session {
	s := &session.Session{Peer: peertest.Address(n), RouterID: peertest.ID(n), ASN: internal, Families: families}
	restartable(120, false)(&s.Open)
	rib.Established(s)
	return s
}

func restartable(seconds uint16, forwarding bool) func(*message.Open) {
	return func(open *message.Open) {
		open.GracefulRestart = &message.GracefulRestart{Time: seconds}
		for _, family := range families {
			open.GracefulRestart.Families = append(open.GracefulRestart.Families, message.RestartFamily{Family: family, Forwarding: forwarding})
		}
	}
}

func feed(t *testing.T, rib *RIB, s *session.Session, key Key, reporters ...Reporter) {
	t.Helper()
	f := draft06
	if key.EVPN {
		f = evpnFormat
	}
	u := &message.Update{Reach: []message.NLRI{f.run(f.encode(key, reporters))}}
	if len(reporters) == 0 {
		u.Reach, u.Unreach = nil, u.Reach
	}
	if err := rib.Update(s, u); err != nil {
		t.Fatal(err)
	}
}

func hostKey(n int) Key {
	return Key{Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{203, 0, 113, byte(n)}), 32)}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
