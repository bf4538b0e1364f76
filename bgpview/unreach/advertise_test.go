package unreach

import (
	"bytes"
	"maps"
	"net/netip"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/lsp-ping/lsp-ping/bgpview/internal/peertest"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
)

func TestOpenOffersTheFamiliesAndTheCapability(t *testing.T) {
	b := newBench(t, draft06, func(c *Config) { delete(c.Peers, peertest.Address(2)) }, internal, internal)
	for n, want := range map[int][]byte{1: {0x80}, 2: nil} {
		open := b.Dial(n).Open
		if flags, _ := open.Capability(239); !bytes.Equal(flags, want) {
			t.Errorf("peer %d: capability %x", n, flags)
		}
		wire, err := message.Append(nil, open, message.Options{})
		if err != nil || !bytes.Contains(wire, unhex("0104 0001 00 51")) || !bytes.Contains(wire, unhex("0104 0002 00 51")) {
			t.Errorf("OPEN lacks SAFI 81: %x, %v", wire, err)
		}
		for _, family := range families {
			if !slices.Contains(open.GracefulRestart.Families, message.RestartFamily{Family: family}) {
				t.Errorf("graceful restart lacks %s with F=0", family)
			}
		}
	}
}

// SAFI B.1 and EVPN example 4.
func TestOwnUpdateExamples(t *testing.T) {
	eachFormat(t, func(t *testing.T, f format) {
		b := newBench(t, f, func(c *Config) { c.ASN, c.RouterID = 65001, reporter1.ID }, 65100)
		own, want := f.own(), through(65001)
		own.Reason, own.NextHop = RPKIInvalid, reporter1.ID
		if f.evpn {
			own.RouteTargets = []evpn.RouteTarget{{0, 2, 0xfd, 0xe9, 0, 0, 0, 100}}
			want.ExtendedCommunities = []message.ExtendedCommunity{{0, 2, 0xfd, 0xe9, 0, 0, 0, 100}}
		}
		must(t, b.Originate(own))
		peer := b.Dial(1)
		if len(peer.Initial) != 1 {
			t.Fatalf("%d UPDATEs came before End-of-RIB", len(peer.Initial))
		}
		if diff := cmp.Diff(f.announce(want, reporter1), peer.Initial[0], equate); diff != "" {
			t.Error(diff)
		}
		peer.Send(&message.RouteRefresh{Family: f.key().family()})
		b.carries(peer.Update(), reporter1)
		b.Withdraw(own.Key)
		b.carries(peer.Update())
	})
}

func TestIPv6ReportsUseTheirOwnFamily(t *testing.T) {
	b := newBench(t, draft06, nil, internal, internal)
	key := Key{Prefix: netip.MustParsePrefix("2001:db8::/32")}
	run := message.NLRI{Family: message.IPv6Unreachability, Data: draft06.encode(key, []Reporter{reporter1})}
	b.Dial(1).Send(&message.Update{Reach: []message.NLRI{run}})
	if diff := cmp.Diff([]message.NLRI{run}, b.Dial(2).Initial[0].Reach, equate); diff != "" {
		t.Error(diff)
	}
}

// SAFI B.2 and B.3, and EVPN examples 5 and 6.
func TestAggregationAndWithdrawalExamples(t *testing.T) {
	eachFormat(t, func(t *testing.T, f format) {
		b := newBench(t, f, nil, 65100, 65200, 65300)
		first, second, downstream := b.Dial(1), b.Dial(2), b.Dial(3, aggregating)
		second.Send(f.announce(through(65200), reporter2))
		b.carries(downstream.Update(), reporter2)

		first.Send(f.announce(through(65100), reporter1))
		both := downstream.Update()
		b.carries(both, reporter1, reporter2)
		if diff := cmp.Diff(through(internal, 65100), both.Attributes, equate); diff != "" {
			t.Errorf("not the best path's attributes:\n%s", diff)
		}
		if reports := b.Routes()[0].Reports; reports[0].Peer != peertest.Address(1) || reports[1].Peer != peertest.Address(2) {
			t.Errorf("sources: %+v", reports)
		}

		first.Send(f.withdraw())
		b.carries(downstream.Update(), reporter2)
		second.Send(f.withdraw())
		b.carries(downstream.Update())
		holds(t, b.RIB)
	})
}

func TestReporterContentDoesNotSelectThePath(t *testing.T) {
	eachFormat(t, func(t *testing.T, f format) {
		b := newBench(t, f, nil, 65100, 65200, 65300)
		old, newer := reporter(9, 65009, Unspecified, 1000), reporter(1, 65001, LocalLinkDown, 1733789999)
		b.Dial(1).Send(f.announce(through(65100, 65101), reporter2, newer))
		b.Dial(2).Send(f.announce(through(65200), old))
		b.carries(b.Dial(3, aggregating).Initial[0], old, reporter2, newer)
	})
}

func TestPeersThatDoNotAggregateGetTheBestPathOnly(t *testing.T) {
	third := reporter(3, 65003, Unspecified, 0)
	eachFormat(t, func(t *testing.T, f format) {
		b := newBench(t, f, func(c *Config) {
			for n := 3; n <= 5; n++ {
				c.Peers[peertest.Address(n)] = PeerConfig{Framing: f.framing, Send: true, EVPN: true, Aggregate: n < 5 && !f.evpn}
			}
		}, 65100, 65200, 65300, 65400, 65500)
		b.Dial(1).Send(f.announce(through(65100), reporter1, third))
		b.Dial(2).Send(f.announce(through(65200), reporter2))
		b.carries(b.Dial(3).Initial[0], reporter1)
		b.carries(b.Dial(4, capability(0x7f)).Initial[0], reporter1)
		if onlyThePeerAggregates := b.Dial(5, capability(0xff)).Initial[0]; f.evpn {
			b.carries(onlyThePeerAggregates, reporter1)
		} else {
			b.carries(onlyThePeerAggregates, reporter1, third)
		}
	})
}

func TestTheOldestReporterMakesRoom(t *testing.T) {
	at := func(id byte, unix int64) Reporter { return reporter(id, 65001, Unspecified, unix) }
	eachFormat(t, func(t *testing.T, f format) {
		b := newBench(t, f, func(c *Config) { c.MaxReporters = 3 }, 65100, 65200, 65300)
		b.Dial(1).Send(f.announce(through(65100), at(1, 100), at(2, 200), at(3, 300)))
		b.Dial(2).Send(f.announce(through(65200), at(4, 400)))
		b.carries(b.Dial(3, aggregating).Initial[0], at(1, 100), at(4, 400), at(3, 300))
	})
}

func TestTheNewestOfDuplicatesWins(t *testing.T) {
	at := func(id byte, reason Reason, unix int64) Reporter { return reporter(id, 65001, reason, unix) }
	rib := New(Config{}, nil)
	feed(t, rib, attach(rib, 1), globalKey, at(1, 1, 100), at(2, 1, 200), at(3, 1, 300), at(4, 1, 0), at(5, 1, 500))
	feed(t, rib, attach(rib, 2), globalKey, at(5, 2, 0), at(4, 2, 400), at(3, 2, 300), at(2, 2, 199), at(1, 2, 101))
	holds(t, rib, at(1, 2, 101), at(2, 1, 200), at(3, 1, 300), at(4, 1, 0), at(5, 1, 500))
}

func TestAggregatesFitTheirLengthField(t *testing.T) {
	for _, tt := range []struct {
		key  Key
		want int
	}{
		{tenantKey, 8},
		{Key{Prefix: netip.MustParsePrefix("2001:db8::/32"), EVPN: true}, 7},
		{globalKey, 149},
	} {
		rib := New(Config{RouterID: peertest.ID(251), MaxReporters: 200, Peers: map[netip.Addr]PeerConfig{peertest.Address(250): {Send: true, EVPN: true, Aggregate: true, Client: true}}}, nil)
		for n := 1; n <= 200; n++ {
			feed(t, rib, attach(rib, n), tt.key, reporter(byte(n), 65001, LocalLinkDown, int64(n)))
		}
		to := rib.peerOf(attach(rib, 250))
		to.aggregates = true
		update := to.Announcement(tt.key)
		_, err := message.Append(nil, update, message.Options{})
		must(t, err)
		routes, err := to.decode(update.Reach[0], false)
		must(t, err)
		if got := routes[0].reporters; len(got) != tt.want || got[0].ID != peertest.ID(1) || got[1].ID != peertest.ID(200) {
			t.Errorf("%s: %d reporters, want %d: %v", tt.key, len(got), tt.want, got[:2])
		}
	}
}

func TestReflection(t *testing.T) {
	eachFormat(t, func(t *testing.T, f format) {
		b := newBench(t, f, nil, internal, internal)
		first, second := b.Dial(1, aggregating), b.Dial(2, aggregating)
		first.Send(f.announce(through(), reporter1))
		want := through()
		want.LocalPref, want.HasLocalPref, want.OriginatorID, want.ClusterList = 100, true, peertest.ID(1), []netip.Addr{peertest.RouterID}
		if diff := cmp.Diff(f.announce(want, reporter1), second.Update(), equate); diff != "" {
			t.Error(diff)
		}
		// Each client hears of the other's report, and never of its own.
		second.Send(f.announce(through(), reporter2))
		b.carries(first.Update(), reporter2)

		second.Send(f.announce(want, reporter2))
		b.carries(first.Update())
		holds(t, b.RIB, reporter1)
	})
}

func TestRestrictedPathsLendNoReporters(t *testing.T) {
	b := newBench(t, draft06, nil, internal, internal, 65300)
	noExport := through()
	noExport.Communities = []message.Community{message.NoExport}
	b.Dial(1).Send(draft06.announce(through(), reporter1))
	b.Dial(2).Send(draft06.announce(noExport, reporter2))
	b.carries(b.Dial(3, aggregating).Initial[0], reporter1)
}

func TestOnlyConfiguredPeersAreSentReports(t *testing.T) {
	b := newBench(t, draft06, func(c *Config) {
		c.Peers[peertest.Address(1)] = PeerConfig{EVPN: true, Aggregate: true}
		c.Peers[peertest.Address(2)] = PeerConfig{Send: true}
	}, internal, internal, internal, internal)
	must(t, b.Originate(draft06.own()))
	must(t, b.Originate(evpnFormat.own()))
	unicastOnly := func(open *message.Open) { open.Families = []message.Family{message.IPv4Unicast} }
	silent, global, unable, both := b.Dial(1), b.Dial(2), b.Dial(3, unicastOnly), b.Dial(4)
	if len(silent.Initial) != 0 || len(unable.Initial) != 0 || len(global.Initial) != 1 || global.Initial[0].Reach[0].Family != message.IPv4Unreachability {
		t.Errorf("sent %v, %v and %v", silent.Initial, unable.Initial, global.Initial)
	}
	if len(both.Initial) != 2 || len(both.Initial[0].Reach) != 1 || len(both.Initial[1].Reach) != 1 {
		t.Errorf("want one UPDATE for each SAFI, got %v", both.Initial)
	}
}

func TestPolicyChangesReachThePeers(t *testing.T) {
	eachFormat(t, func(t *testing.T, f format) {
		b := newBench(t, f, nil, internal, internal)
		source, listener := b.Dial(1), b.Dial(2)
		source.Send(f.announce(through(), reporter1))
		b.carries(listener.Update(), reporter1)

		changed := b.config
		changed.Peers = maps.Clone(changed.Peers)
		changed.Peers[peertest.Address(2)] = PeerConfig{Framing: f.framing}
		b.Reconfigure(changed)
		b.carries(listener.Update())
		b.Reconfigure(b.config)
		b.carries(listener.Update(), reporter1)

		changed.ReporterASNs = []uint32{65009}
		b.Reconfigure(changed)
		holds(t, b.RIB)
		peertest.Next[*message.RouteRefresh](source)
	})
}

func TestAChangeOfFramingRestartsTheSession(t *testing.T) {
	b := newBench(t, draft05, nil, internal)
	peer := b.Dial(1)
	b.Reconfigure(Config{ASN: internal, RouterID: peertest.RouterID})
	if n := peertest.Next[*message.Notification](peer); n.Code != message.CodeCease {
		t.Error(n)
	}
}
