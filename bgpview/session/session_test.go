package session

import (
	"bytes"
	"errors"
	"net"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

func TestRoutesPrecedeEndOfRIBAndFollowARefresh(t *testing.T) {
	r := &recorder{advertise: func(s *Session) { _ = s.Send(someRoutes) }}
	speaker := listening(t, r, Peer{Capabilities: []message.Capability{{Code: 239, Value: []byte{7}}}})
	peer := dial(t, speaker).establish(plainOpen())
	open := next[*message.Open](peer)
	if value, _ := open.Capability(239); !bytes.Equal(value, []byte{7}) || len(open.Families) != 9 || open.GracefulRestart == nil {
		t.Errorf("our OPEN is %+v", open)
	}
	if len(next[*message.Update](peer).Reach) != 1 {
		t.Error("the routes did not come first")
	}
	if family, _ := next[*message.Update](peer).EndOfRIB(); family != message.EVPN {
		t.Error("no End-of-RIB")
	}
	peer.send(&message.RouteRefresh{Family: message.IPv4VPN}, &message.RouteRefresh{Family: message.EVPN})
	if len(next[*message.Update](peer).Reach) != 1 {
		t.Error("the routes did not come again")
	}
	await(t, speaker, func(s Status) bool {
		return s.State == Established && s.RouterID == lowID && slices.Equal(s.Negotiated, onlyEVPN) &&
			s.Counters == Counters{Sessions: 1, MessagesReceived: 4, MessagesSent: 5, UpdatesSent: 3}
	})
	if r.current().Send(message.EndOfRIB(message.IPv4VPN)) == nil {
		t.Error("sent a family that was not negotiated")
	}
	speaker.Close()
	peer.expectNotification(message.CodeCease, message.CeaseShutdown)
	if err := r.current().Send(someRoutes); !errors.Is(err, ErrClosed) {
		t.Errorf("Send after the end: %v", err)
	}
}

func TestBadPeersAreToldWhy(t *testing.T) {
	t.Parallel()
	changed := func(change func(*message.Open)) []byte {
		open := plainOpen()
		change(open)
		return encode(t, open)
	}
	up := encode(t, plainOpen(), &message.Keepalive{})
	for words, test := range map[string]struct {
		wire          []byte
		code, subcode uint8
	}{
		"the peer is in AS 65001": {changed(func(o *message.Open) { o.ASN = 65001 }), 2, 2},
		"both ends use 192.0.2.2": {changed(func(o *message.Open) { o.RouterID = ourID }), 2, 3},
		"unacceptable hold time":  {changed(func(o *message.Open) { o.HoldTime = 2 }), 2, 6},
		"in OpenSent":             {encode(t, &message.Keepalive{}), 5, 1},
		"in OpenConfirm":          {encode(t, plainOpen(), someRoutes), 5, 2},
		"in Established":          {slices.Concat(up, up), 5, 3},
		"not BGP":                 {slices.Concat(up, bytes.Repeat([]byte("garbage"), 100)), 1, 1},
		"the handler's reason":    {slices.Concat(up, encode(t, someRoutes)), 3, 0},
		"silent for 3s":           {slices.Concat(up, encode(t, someRoutes)[:100]), 4, 0},
		"hold timer expired":      {nil, 4, 0},
	} {
		t.Run(words, func(t *testing.T) {
			t.Parallel()
			speaker := listening(t, &recorder{refuse: errors.New("the handler's reason")}, Peer{HoldTime: minHoldTime})
			dial(t, speaker).write(test.wire).expectNotification(test.code, test.subcode)
			awaitError(t, speaker, words)
			dial(t, speaker).write(up)
			await(t, speaker, func(s Status) bool { return s.State == Established })
		})
	}
}

func TestDamagedAndForeignUpdatesKeepTheSession(t *testing.T) {
	r := &recorder{}
	speaker := listening(t, r, Peer{})
	badOrigin := &message.Update{Reach: someRoutes.Reach, Attributes: message.Attributes{Origin: 9}}
	foreign := &message.Update{Reach: []message.NLRI{{Family: message.IPv4Unicast, NextHop: lowID, Data: []byte{0}}}}
	dial(t, speaker).establish(plainOpen()).send(badOrigin, foreign, message.EndOfRIB(message.IPv6VPN), someRoutes)
	r.expect(t, "up", "update 1 true", "update 1 false")
	await(t, speaker, func(s Status) bool { return s.State == Established && s.UpdatesMalformed == 1 })
}

func TestAPeerThatStopsReading(t *testing.T) {
	t.Parallel()
	r := &recorder{advertise: func(s *Session) {
		for range 100_000 {
			if s.Send(someRoutes) != nil {
				return
			}
		}
	}}
	speaker := listening(t, r, Peer{SendHoldTime: 500 * time.Millisecond})
	dial(t, speaker).establish(restartOpen(60, true))
	r.expect(t, "up", "down []")
	awaitError(t, speaker, "stopped reading")
}

func TestKeepalivesHoldAQuietSession(t *testing.T) {
	t.Parallel()
	r, open := &recorder{}, plainOpen()
	open.HoldTime = 3
	peer := dial(t, listening(t, r, Peer{})).establish(open)
	for range 5 {
		peer.send(next[*message.Keepalive](peer))
	}
	peer.send(someRoutes)
	r.expect(t, "up", "update 1 false")
}

func TestGracefulRestart(t *testing.T) {
	t.Parallel()
	r := &recorder{}
	speaker := listening(t, r, Peer{})
	crash := func(peer script) { must(t, peer.conn.Close()) }

	peer := dial(t, speaker).establish(restartOpen(600, false))
	r.expect(t, "up")
	crash(peer)
	r.expect(t, "down [evpn]")
	await(t, speaker, func(s Status) bool { return slices.Equal(s.Stale, onlyEVPN) && s.State == Active })

	dial(t, speaker).establish(restartOpen(600, true)).send(message.EndOfRIB(message.EVPN))
	r.expect(t, "up", "end evpn")
	await(t, speaker, func(s Status) bool { return len(s.Stale) == 0 && slices.Equal(s.EndOfRIB, onlyEVPN) })

	// It comes back before we notice that it went, and without its state.
	peer = dial(t, speaker).establish(restartOpen(1, false))
	r.expect(t, "down [evpn]", "expired evpn", "up")
	crash(peer)
	r.expect(t, "down [evpn]", "expired evpn")

	dial(t, speaker).establish(restartOpen(600, true)).send(&message.Notification{Code: 6, Subcode: 2})
	r.expect(t, "up", "down []")
	awaitError(t, speaker, "the peer sent: session closed: administrative shutdown")

	peer = dial(t, speaker).establish(restartOpen(600, true))
	r.expect(t, "up")
	crash(peer)
	r.expect(t, "down [evpn]")
	must(t, speaker.Configure(Config{}))
	r.expect(t, "expired evpn")
}

func TestATableWithoutAMarkerEndsWhenQuiet(t *testing.T) {
	t.Parallel()
	r := &recorder{}
	peer := dial(t, listening(t, r, Peer{})).establish(plainOpen()).send(someRoutes)
	r.expect(t, "up", "update 1 false", "end evpn")
	r.current().Refresh(message.EVPN)
	next[*message.RouteRefresh](peer)
	peer.send(someRoutes)
	r.expect(t, "update 1 false", "end evpn")
}

func TestRefreshResetsAPeerThatLacksIt(t *testing.T) {
	r, open := &recorder{}, plainOpen()
	open.RouteRefresh = false
	peer := dial(t, listening(t, r, Peer{})).establish(open)
	r.expect(t, "up")
	r.current().Refresh(message.EVPN)
	peer.expectNotification(message.CodeCease, message.CeaseReset)
}

func TestCollision(t *testing.T) {
	for _, theirs := range []*message.Open{plainOpen(), {ASN: 65000, RouterID: highID, Families: onlyEVPN}} {
		l, err := net.Listen("tcp", anyPort.String())
		must(t, err)
		r := &recorder{}
		speaker := start(t, r, Config{ASN: 65000, RouterID: ourID, Listen: anyPort, Peers: []Peer{
			{Address: loopback, Port: addrPortOf(l.Addr()).Port()},
		}})
		conn, err := l.Accept()
		must(t, l.Close())
		winner := play(t, conn, err).send(theirs)
		next[*message.Keepalive](winner)
		loser := dial(t, speaker).send(theirs)
		if theirs.RouterID == highID {
			winner, loser = loser, winner
		}
		loser.expectNotification(message.CodeCease, message.CeaseCollision)
		winner.send(&message.Keepalive{})
		r.expect(t, "up")

		// Without graceful restart, an established session wins whatever the IDs.
		dial(t, speaker).send(theirs).expectNotification(message.CodeCease, message.CeaseCollision)
		winner.send(message.EndOfRIB(message.EVPN))
		r.expect(t, "end evpn")
		must(t, winner.conn.Close())
	}
}

func FuzzPeer(f *testing.F) {
	f.Add(encode(f, restartOpen(1, true), &message.Keepalive{}, message.EndOfRIB(message.EVPN), &message.RouteRefresh{Family: message.EVPN}))
	f.Add(encode(f, plainOpen(), &message.Notification{Code: 6, Subcode: 2, Data: []byte{1, 'x'}}))
	speaker := listening(f, NopHandler{}, Peer{}) // one for each input would use up the ports
	f.Fuzz(func(t *testing.T, stream []byte) {
		peer := dial(t, speaker)
		_, _ = peer.conn.Write(stream) // it may have hung up already
		_ = peer.conn.(*net.TCPConn).CloseWrite()
		for {
			var ours *message.Notification
			if _, err := peer.reader.Read(message.Options{}); errors.As(err, &ours) || errors.Is(err, os.ErrDeadlineExceeded) {
				t.Fatalf("the speaker sent a bad message, or did not hang up: %v", err)
			} else if err != nil {
				return
			}
		}
	})
}
