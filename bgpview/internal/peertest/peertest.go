// Package peertest plays BGP peers against session handlers, over real
// sessions on the loopback.
package peertest

import (
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
)

// ASN is the AS of the speaker under test.
const ASN = 65000

// ASNOverEBGP stands for a peer in the speaker's AS, to which the speaker gives LocalASN as its own.
const (
	ASNOverEBGP = 0
	LocalASN    = 64999
)

const patience = 45 * time.Second

// RouterID is that of the speaker under test.
var RouterID = netip.MustParseAddr("198.51.100.100")

// Address returns the address of peer n, counted from 1.
func Address(n int) netip.Addr { return netip.AddrFrom4([4]byte{127, 0, 1, byte(n)}) }

// ID returns the router ID of peer n.
func ID(n int) netip.Addr { return netip.AddrFrom4([4]byte{198, 51, 100, byte(n)}) }

// Through returns the attributes of a route that passed the given ASes.
func Through(asns ...uint32) message.Attributes {
	a := message.Attributes{Origin: message.OriginIncomplete}
	if len(asns) > 0 {
		a.ASPath = message.ASPath{{Type: message.ASSequence, ASNs: asns}}
	}
	return a
}

// Eventually waits until a condition holds.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting for %s", what)
		}
	}
}

// Speaker is the speaker under test.
type Speaker struct {
	t       testing.TB
	speaker *session.Speaker
	peers   []session.Peer
}

// Listen starts a speaker that expects one peer for each AS number. The
// capabilities may be nil.
func Listen(t testing.TB, handler session.Handler, capabilities func(netip.Addr) []message.Capability, asns ...uint32) *Speaker {
	t.Helper()
	config := session.Config{ASN: ASN, RouterID: RouterID, Listen: netip.MustParseAddrPort("127.0.0.1:0")}
	for i, asn := range asns {
		peer := session.Peer{Address: Address(i + 1), ASN: asn, Passive: true}
		if asn == ASNOverEBGP {
			peer.ASN = ASN
			peer.LocalASN = LocalASN
		}
		if capabilities != nil {
			peer.Capabilities = capabilities(peer.Address)
		}
		config.Peers = append(config.Peers, peer)
	}
	s := &Speaker{t: t, speaker: session.New(session.Options{Handler: handler}), peers: config.Peers}
	t.Cleanup(s.speaker.Close)
	if err := s.speaker.Configure(config); err != nil {
		t.Fatal(err)
	}
	return s
}

// Peer is a scripted peer. Its methods fail the test on an error.
type Peer struct {
	// Open is what the speaker sent, and Initial its UPDATEs before the last End-of-RIB.
	Open    *message.Open
	Initial []*message.Update

	speaker *Speaker
	n       int
	conn    net.Conn
	reader  *message.Reader
	options message.Options
}

// Dial connects peer n with all families, after edits to its OPEN.
func (s *Speaker) Dial(n int, edits ...func(*message.Open)) *Peer {
	s.t.Helper()
	dialer := net.Dialer{LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(Address(n), 0))}
	conn, err := dialer.Dial("tcp", s.speaker.ListenAddr().String())
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() { _ = conn.Close() })
	p := &Peer{speaker: s, n: n, conn: conn, reader: message.NewReader(conn)}
	open := &message.Open{ASN: s.peers[n-1].ASN, RouterID: ID(n), Families: message.Families(), FourOctetAS: true, RouteRefresh: true}
	for _, edit := range edits {
		edit(open)
	}
	p.write(open, &message.Keepalive{})
	p.Open = Next[*message.Open](p)
	for remaining := len(open.Families); remaining > 0; {
		update := p.Update()
		if _, isMarker := update.EndOfRIB(); isMarker {
			remaining--
		} else {
			p.Initial = append(p.Initial, update)
		}
	}
	return p
}

func (p *Peer) status() session.Status { return p.speaker.speaker.Status()[p.n-1] }

func (p *Peer) write(messages ...message.Message) {
	p.speaker.t.Helper()
	for _, m := range messages {
		wire, err := message.Append(nil, m, p.options)
		if err == nil {
			_, err = p.conn.Write(wire)
		}
		if err != nil {
			p.speaker.t.Fatal(err)
		}
	}
}

// Send returns once the speaker has handled a message, or ended the session.
func (p *Peer) Send(m message.Message) {
	p.speaker.t.Helper()
	// Messages are counted on arrival, so one more marks the end of m's handling.
	const sent = 2
	before := p.status().MessagesReceived
	p.write(m, &message.Keepalive{})
	Eventually(p.speaker.t, "the speaker to read", func() bool {
		status := p.status()
		return status.MessagesReceived >= before+sent || status.State != session.Established
	})
}

// Drop closes the connection as a crash would, and waits until the speaker knows.
func (p *Peer) Drop() {
	p.speaker.t.Helper()
	_ = p.conn.Close()
	Eventually(p.speaker.t, "the session to end", func() bool { return p.status().State != session.Established })
}

// Update returns the next UPDATE.
func (p *Peer) Update() *message.Update {
	p.speaker.t.Helper()
	update := Next[*message.Update](p)
	for _, runs := range [][]message.NLRI{update.Reach, update.Unreach} {
		for i := range runs {
			runs[i].Data = slices.Clone(runs[i].Data)
		}
	}
	return update
}

// Next returns the next message other than KEEPALIVE, which must be an M.
func Next[M message.Message](p *Peer) M {
	t := p.speaker.t
	t.Helper()
	_ = p.conn.SetReadDeadline(time.Now().Add(patience))
	for {
		m, err := p.reader.Read(p.options)
		if err != nil {
			t.Fatalf("peer %d: %v", p.n, err)
		}
		if open, ok := m.(*message.Open); ok {
			for i := range open.Other {
				open.Other[i].Value = slices.Clone(open.Other[i].Value)
			}
		}
		if wanted, ok := m.(M); ok {
			return wanted
		}
		if _, ok := m.(*message.Keepalive); !ok {
			t.Fatalf("peer %d got the unexpected %T %+v", p.n, m, m)
		}
	}
}
