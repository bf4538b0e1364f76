package bgpview

import (
	"encoding/hex"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/evpn"
)

var (
	addr, prefix  = netip.MustParseAddr, netip.MustParsePrefix
	pe1, pe2, pe3 = addr("192.0.2.1"), addr("192.0.2.2"), addr("192.0.2.3")
	onlyEVPN      = []message.Family{message.EVPN}
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

// onPE1 returns the view of an agent on PE1, with a session to the daemon there.
func onPE1(opts Options) (*View, *session.Session) {
	v, s := New(opts), &session.Session{Peer: pe1, RouterID: pe1, Families: Families()}
	v.SetLocalAddresses([]netip.Addr{pe1})
	v.Established(s)
	return v, s
}

func lookup(v *View, q Query) []Route {
	routes, _ := v.Lookup(q, make([]Route, 0, 64))
	return routes
}

func lookupOne(t *testing.T, v *View, q Query) Route {
	t.Helper()
	routes := lookup(v, q)
	if len(routes) != 1 {
		t.Fatalf("%d routes fit %+v", len(routes), q)
	}
	return routes[0]
}

func macOf(n int) evpn.MAC {
	return evpn.MAC{2, 0, byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}
}

func rdOf(n int) evpn.RD { return evpn.RD{0, 0, 0xfd, 0xe8, 0, byte(n >> 16), byte(n >> 8), byte(n)} }

func hostOf(n int) netip.Addr {
	return netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n), 15: 1})
}

// hosts announces the hosts from..to-1 in VNI 10.
func hosts(nextHop netip.Addr, from, to int) *message.Update {
	run := message.NLRI{Family: message.EVPN, NextHop: nextHop}
	for n := from; n < to; n++ {
		run.AppendEVPN(message.EVPNRoute{Route: evpn.Route{Type: evpn.MACIP, RD: rdOf(1), MAC: macOf(n), IP: hostOf(n), Label1: 10}})
	}
	return &message.Update{Reach: []message.NLRI{run}, Attributes: message.Attributes{
		ExtendedCommunities: []message.ExtendedCommunity{message.EncapsulationCommunity(message.TunnelVXLAN)},
	}}
}

func withdrawn(u *message.Update) *message.Update { return &message.Update{Unreach: u.Reach} }

func capture(t testing.TB, name string) (messages [][]byte) {
	text, err := os.ReadFile(filepath.Join("testdata", "frr", name+".hex"))
	must(t, err)
	for line := range strings.FieldsSeq(string(text)) {
		wire, err := hex.DecodeString(line)
		must(t, err)
		messages = append(messages, wire)
	}
	return messages
}

func replay(t testing.TB, v *View, s *session.Session, messages [][]byte) {
	for _, wire := range messages {
		m, err := message.Parse(wire, s.Options)
		must(t, err)
		if u, ok := m.(*message.Update); ok {
			must(t, v.Update(s, u))
		}
	}
}

// wantEmpty checks that nothing is left in any index or count.
func wantEmpty(t interface{ Errorf(string, ...any) }, v *View) {
	entries := 0
	for i := range v.indexes {
		for _, shard := range &v.indexes[i] {
			entries += shard.used
		}
	}
	for _, shard := range &v.paths.byHash {
		entries += shard.used
	}
	paths := len(v.paths.byID) - 1 - len(v.paths.free)
	entries += len(v.paths.evidence.ownTargets) + len(v.paths.evidence.stating) + v.paths.evidence.inferredPaths
	if v.count+v.Len()+entries+paths+len(v.NextHops()) != 0 || v.prefixLengths != new(store).prefixLengths {
		t.Errorf("left over: %d routes, %d index entries, %d paths, next hops %v", v.count, entries, paths, v.NextHops())
	}
}
