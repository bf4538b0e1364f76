package session_test

import (
	"fmt"
	"log"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
)

type tableWatcher struct {
	session.NopHandler
	complete chan string
}

func (w tableWatcher) EndOfRIB(s *session.Session, family message.Family) {
	w.complete <- fmt.Sprintf("%v has sent its %v table", s.RouterID, family)
}

func Example() {
	loopback := netip.MustParseAddr("127.0.0.1")
	router := session.New(session.Options{})
	err := router.Configure(session.Config{
		ASN: 65000, RouterID: netip.MustParseAddr("192.0.2.1"), Listen: netip.AddrPortFrom(loopback, 0),
		Peers: []session.Peer{{Address: loopback, Passive: true}},
	})
	if err != nil {
		log.Fatal(err)
	}

	watcher := tableWatcher{complete: make(chan string, 1)}
	agent := session.New(session.Options{Handler: watcher})
	err = agent.Configure(session.Config{
		ASN: 65000, RouterID: netip.MustParseAddr("192.0.2.2"),
		Peers: []session.Peer{{Address: loopback, Port: router.ListenAddr().Port(), Families: []message.Family{message.EVPN}}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(<-watcher.complete)
	agent.Close()
	router.Close()
	// Output: 192.0.2.1 has sent its evpn table
}
