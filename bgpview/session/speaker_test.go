package session

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func isUp(s Status) bool { return s.State == Established }

func dialing(to netip.AddrPort, from netip.Addr, password string) Config {
	return Config{ASN: 65000, RouterID: lowID, Peers: []Peer{
		{Address: to.Addr(), Port: to.Port(), LocalAddress: from, Password: password},
	}}
}

func TestReconfigureKeepsUnchangedPeers(t *testing.T) {
	a, b, c := addr("127.0.0.2"), addr("127.0.0.3"), addr("127.0.0.4")
	config := Config{ASN: 65000, RouterID: ourID, Listen: anyPort, Peers: []Peer{
		{Address: a, Passive: true}, {Address: b, Passive: true}, {Address: c, Passive: true},
	}}
	hub := start(t, NopHandler{}, config)
	var spokes []*Speaker
	for _, from := range []netip.Addr{a, b, c} {
		spokes = append(spokes, start(t, NopHandler{}, dialing(hub.ListenAddr(), from, "")))
		await(t, spokes[len(spokes)-1], func(s Status) bool { return len(s.EndOfRIB) == 9 })
	}

	unusable := config
	unusable.Listen, unusable.Peers = hub.ListenAddr(), nil
	if err := hub.Configure(unusable); err == nil || len(hub.Status()) != 3 {
		t.Errorf("a port in use: %v, with %d peers left", err, len(hub.Status()))
	}

	config.Peers = []Peer{{Address: a, Passive: true, Port: DefaultPort}, {Address: b, Passive: true, Families: onlyEVPN}}
	must(t, hub.Configure(config))
	await(t, spokes[1], func(s Status) bool {
		return slices.Equal(s.Negotiated, onlyEVPN) && strings.Contains(s.LastError, "configuration changed")
	})
	awaitError(t, spokes[2], "may not have this speaker as a neighbor")
	await(t, spokes[0], func(s Status) bool { return isUp(s) && s.Sessions == 1 && s.LastError == "" })
}

// Each sends more than the sockets hold before either has finished.
func TestTwoSpeakersDialAndFloodEachOther(t *testing.T) {
	const updates = 3000
	flood := func(s *Session) {
		for range updates {
			_ = s.Send(someRoutes)
		}
	}
	configs := []Config{{ASN: 65001, RouterID: lowID, Listen: anyPort}, {ASN: 4200000000, RouterID: highID, Listen: anyPort}}
	speakers := []*Speaker{start(t, &recorder{advertise: flood}, configs[0]), start(t, &recorder{advertise: flood}, configs[1])}
	for i, config := range configs {
		config.Peers = []Peer{{Address: loopback, Port: speakers[1-i].ListenAddr().Port(), ASN: configs[1-i].ASN, Families: onlyEVPN}}
		must(t, speakers[i].Configure(config))
	}
	for _, speaker := range speakers {
		await(t, speaker, func(s Status) bool { return len(s.EndOfRIB) == 1 && s.UpdatesReceived > updates })
	}
}

func TestDialsUntilThePeerIsThere(t *testing.T) {
	ns := labtest.Namespace(t)
	at := netip.AddrPortFrom(loopback, DefaultPort)
	client, server := New(Options{Enter: ns.Do}), New(Options{Enter: ns.Do})
	defer client.Close()
	defer server.Close()
	for words, config := range map[string]Config{
		"no route to 192.0.2.9":          dialing(netip.AddrPortFrom(addr("192.0.2.9"), 0), netip.Addr{}, ""),
		"is not an address of this host": dialing(at, addr("192.0.2.9"), ""),
	} {
		must(t, client.Configure(config))
		awaitError(t, client, words)
	}
	must(t, client.Configure(dialing(at, loopback, "")))
	awaitError(t, client, "no BGP daemon listens on 127.0.0.1 port 179")
	must(t, server.Configure(Config{ASN: 65000, RouterID: ourID, Listen: at, Peers: []Peer{{Address: loopback, Passive: true}}}))
	await(t, client, isUp)
}

func TestPasswords(t *testing.T) {
	t.Parallel()
	for _, test := range []struct{ listen, peer string }{{"127.0.0.1", "127.0.0.1"}, {"::", "127.0.0.1"}, {"::1", "::1"}} {
		t.Run(test.listen, func(t *testing.T) {
			t.Parallel()
			ns, peer := labtest.Namespace(t), addr(test.peer)
			client, server := New(Options{Enter: ns.Do}), New(Options{Enter: ns.Do})
			defer client.Close()
			defer server.Close()
			for _, password := range []string{"first", "second", ""} {
				err := server.Configure(Config{
					ASN: 65000, RouterID: ourID, Listen: netip.AddrPortFrom(addr(test.listen), DefaultPort),
					Peers: []Peer{{Address: peer, Passive: true, Password: password}},
				})
				if errors.Is(err, errors.ErrUnsupported) {
					labtest.Unavailable(t, err.Error())
				}
				must(t, err)
				must(t, client.Configure(dialing(netip.AddrPortFrom(peer, 0), peer, password)))
				await(t, client, isUp)
			}
			if test.listen == "::1" {
				must(t, client.Configure(dialing(netip.AddrPortFrom(peer, 0), peer, "wrong")))
				awaitError(t, client, "passwords differ")
			}
		})
	}
}

func openFiles(t *testing.T) int {
	entries, err := os.ReadDir("/proc/self/fd")
	must(t, err)
	return len(entries)
}

func TestIdleConnectionsDisturbNothingAndLeakNothing(t *testing.T) {
	r := &recorder{}
	speaker := listening(t, r, Peer{})
	peer := dial(t, speaker).establish(restartOpen(60, true))
	r.expect(t, "up")
	before := openFiles(t)
	var idle []script
	for range 5 * maxConnections {
		idle = append(idle, dial(t, speaker))
	}
	stranger, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 9)}}).Dial("tcp", speaker.ListenAddr().String())
	if got, err := io.ReadAll(play(t, stranger, err).conn); len(got) > 0 || err != nil {
		t.Errorf("a stranger got %d octets, %v", len(got), err)
	}
	if held := openFiles(t) - before - len(idle) - 1; held > maxConnections {
		t.Errorf("the speaker holds %d connections", held)
	}
	peer.send(someRoutes)
	r.expect(t, "update 1 false")
	for _, s := range idle {
		must(t, s.conn.Close())
	}
	labtest.Eventually(t, func() error {
		if leaked := openFiles(t) - before - 1; leaked > 0 {
			return fmt.Errorf("%d descriptors are left", leaked)
		}
		return nil
	})
}

func TestValidate(t *testing.T) {
	for words, change := range map[string]func(*Config){
		"local AS":           func(c *Config) { c.ASN = 0 },
		"router ID":          func(c *Config) { c.RouterID = addr("2001:db8::1") },
		"restart time":       func(c *Config) { c.RestartTime = 2 * time.Hour },
		"listed twice":       func(c *Config) { c.Peers = append(c.Peers, Peer{Address: addr("::ffff:127.0.0.1")}) },
		"one host":           func(c *Config) { c.Peers[0].Address = netip.IPv4Unspecified() },
		"another IP version": func(c *Config) { c.Peers[0].LocalAddress = netip.IPv6Loopback() },
		"to listen on":       func(c *Config) { c.Peers[0].Passive = true },
		"hold time":          func(c *Config) { c.Peers[0].HoldTime = time.Second },
		"password":           func(c *Config) { c.Peers[0].Password = strings.Repeat("x", 81) },
		"capability 9":       func(c *Config) { c.Peers[0].Capabilities = []message.Capability{{Code: 9, Value: make([]byte, 256)}} },
	} {
		config := dialing(anyPort, loopback, "")
		change(&config)
		if err := config.Validate(); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}
