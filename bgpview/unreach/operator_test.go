package unreach

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview/internal/peertest"
)

func TestASecondSessionByEBGPCarriesTheReportsOfOurAS(t *testing.T) {
	b := newBench(t, draft06, func(c *Config) {
		c.CheckReporterAS = true
		c.Peers[peertest.Address(1)] = PeerConfig{Send: true}
		c.Peers[peertest.Address(2)] = PeerConfig{Send: true}
	}, internal, peertest.ASNOverEBGP)
	sideSession, second := b.Dial(1), b.Dial(2)
	if second.Open.ASN != peertest.LocalASN {
		t.Errorf("the OPEN has AS %d", second.Open.ASN)
	}
	otherAgent := reporter1
	otherAgent.ASN = internal
	second.Send(draft06.announce(through(internal, peertest.LocalASN), otherAgent))
	holds(t, b.RIB, otherAgent)

	// Neither session gets it back: the first UPDATE on each is our own report.
	own := draft06.own()
	must(t, b.Originate(own))
	ours := Reporter{ID: peertest.RouterID, ASN: internal, Reason: own.Reason, Time: own.Time}
	b.carries(sideSession.Update(), ours)
	sent := second.Update()
	b.carries(sent, ours)
	if path := sent.Attributes.ASPath; path.First() != peertest.LocalASN || path.Length() != 1 {
		t.Errorf("sent with the AS_PATH %v", path)
	}
}

func TestFilterByReporterID(t *testing.T) {
	rib := New(Config{}, nil)
	s := attach(rib, 1)
	feed(t, rib, s, globalKey, reporter1, reporter2)
	rib.Reconfigure(Config{ReporterIDs: []netip.Prefix{netip.PrefixFrom(reporter2.ID, 32)}})
	holds(t, rib, reporter2)
	feed(t, rib, s, globalKey, reporter1)
	holds(t, rib)
}

func TestAnObserverHearsOfEachReporterOnce(t *testing.T) {
	rib := New(Config{}, nil)
	var heard []string
	rib.Observe(func(c Change) { heard = append(heard, fmt.Sprint(c.Reporter.ID, c.Ended)) })
	expect := func(want ...string) {
		t.Helper()
		if !slices.Equal(heard, want) {
			t.Errorf("heard %q, want %q", heard, want)
		}
		heard = nil
	}
	first, second := attach(rib, 1), attach(rib, 2)
	feed(t, rib, first, globalKey, reporter1)
	feed(t, rib, second, globalKey, reporter1, reporter2)
	expect(fmt.Sprint(reporter1.ID, false), fmt.Sprint(reporter2.ID, false))
	rib.Down(second, nil)
	expect(fmt.Sprint(reporter2.ID, true))
	otherReason := reporter1
	otherReason.Reason = LocalLinkDown
	feed(t, rib, first, globalKey, otherReason)
	feed(t, rib, first, globalKey)
	expect(fmt.Sprint(reporter1.ID, false), fmt.Sprint(reporter1.ID, true))
}
