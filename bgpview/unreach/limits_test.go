package unreach

import (
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/lsp-ping/lsp-ping/bgpview/internal/peertest"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/evpn"
)

func TestAgeing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rib := New(Config{ASN: internal, RouterID: peertest.RouterID, MaxAge: 24 * time.Hour}, nil)
		go rib.Run(t.Context())
		aged := func(id byte, age time.Duration) Reporter {
			return reporter(id, 65001, Unspecified, time.Now().Add(-age).Unix())
		}
		own := Reporter{ID: peertest.RouterID, ASN: internal, Time: time.Now().UTC()}
		tooOld, old, fromTheFuture, untimed := aged(1, 25*time.Hour), aged(2, 23*time.Hour), aged(3, -1000*time.Hour), reporter(4, 65001, 0, 0)
		must(t, rib.Originate(Own{Key: globalKey, Time: own.Time}))
		feed(t, rib, attach(rib, 1), globalKey, tooOld, old, fromTheFuture, untimed)
		holds(t, rib, own, old, fromTheFuture, untimed)
		time.Sleep(2 * time.Hour)
		holds(t, rib, own, fromTheFuture, untimed)
		time.Sleep(23 * time.Hour)
		holds(t, rib, own, untimed)
	})
}

func TestAClockStepDoesNotChangeAnAge(t *testing.T) {
	now := time.Now()
	for _, step := range []time.Duration{-100 * time.Hour, 100 * time.Hour} {
		// The report was a minute old when it came, an hour ago, before the step.
		p := &path{received: now.Add(-time.Hour), clock: now.Round(0).Add(-time.Hour - step)}
		if age := p.age(Reporter{Time: p.clock.Add(-time.Minute)}, now); age != time.Hour+time.Minute {
			t.Errorf("after a step of %v the age is %v", step, age)
		}
	}
}

func TestRatesDelayAnnouncementsButNotWithdrawals(t *testing.T) {
	for name, config := range map[string]Config{"per peer": {PeerRate: 5}, "total": {TotalRate: 10}} {
		synctest.Test(t, func(t *testing.T) {
			rib := New(config, nil)
			go rib.Run(t.Context())
			expect := func(routes, reporters, waiting int) {
				t.Helper()
				if got := rib.Stats(); got.Routes != routes || got.Reporters != reporters || got.Waiting != waiting {
					t.Errorf("%s: %+v, want %d routes, %d reporters, %d waiting", name, got, routes, reporters, waiting)
				}
			}
			peers := []*session.Session{attach(rib, 1), attach(rib, 2)}
			for n := range 40 {
				feed(t, rib, peers[n%2], hostKey(n), reporter1, reporter2)
			}
			expect(10, 20, 30)
			feed(t, rib, peers[0], hostKey(0))
			feed(t, rib, peers[0], hostKey(38))
			feed(t, rib, peers[1], hostKey(1), reporter2)
			expect(9, 17, 29)
			feed(t, rib, peers[1], hostKey(3), reporter2, reporter(3, 65003, 0, 0))
			expect(9, 16, 30)
			time.Sleep(time.Second)
			if waiting := rib.Stats().Waiting; waiting < 20 || waiting > 22 {
				t.Errorf("%s: %d wait after a second", name, waiting)
			}
			time.Sleep(3 * time.Second)
			expect(38, 75, 0)
		})
	}
}

func TestTheQueueIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rib := New(Config{PeerRate: 1, MaxRoutes: 10}, nil)
		s := attach(rib, 1)
		for n := range 50 {
			feed(t, rib, s, hostKey(n), reporter1)
		}
		if stats := rib.Stats(); stats.Waiting != 10 || stats.Dropped != 39 {
			t.Errorf("%+v", stats)
		}
		if rib.Down(s, nil); rib.Stats().Waiting != 0 {
			t.Error("announcements outlive their session")
		}
	})
}

func TestAFullTableDropsItsOldestLearnedRoutes(t *testing.T) {
	rib := New(Config{ASN: internal, RouterID: peertest.RouterID, MaxRoutes: 3}, nil)
	must(t, rib.Originate(Own{Key: hostKey(0)}))
	s := attach(rib, 1)
	for n := 1; n <= 5; n++ {
		feed(t, rib, s, hostKey(n), reporter1)
	}
	feed(t, rib, s, hostKey(4))
	if routes := rib.Routes(); len(routes) != 2 || routes[0].Key != hostKey(0) || routes[1].Key != hostKey(5) || rib.Stats().Evicted != 3 {
		t.Errorf("%v, %+v", routes, rib.Stats())
	}
}

func TestReportersAreBoundedInTotal(t *testing.T) {
	rib := New(Config{MaxRoutes: 2}, nil)
	for n := 1; n <= 50; n++ {
		feed(t, rib, attach(rib, n), globalKey, reporter1, reporter2)
	}
	if stats := rib.Stats(); stats.Reporters != 2*reportersPerRoute {
		t.Errorf("%+v", stats)
	}
}

func TestCoveringEqualsAScan(t *testing.T) {
	prefixes := rapid.Custom(func(t *rapid.T) netip.Prefix {
		addr := hostKey(rapid.IntRange(0, 3).Draw(t, "host")).Prefix.Addr()
		return netip.PrefixFrom(addr, rapid.SampledFrom([]int{0, 30, 31, 32}).Draw(t, "bits")).Masked()
	})
	rapid.Check(t, func(rt *rapid.T) {
		rib, want := New(Config{}, nil), map[Key]bool{}
		s := attach(rib, 1)
		for range rapid.IntRange(1, 60).Draw(rt, "steps") {
			key := Key{Prefix: prefixes.Draw(rt, "prefix"), EVPN: true, RD: evpn.RD{7: rapid.ByteMax(3).Draw(rt, "rd")}}
			if want[key] = rapid.Bool().Draw(rt, "announce"); want[key] {
				feed(t, rib, s, key, reporter1)
			} else {
				feed(t, rib, s, key)
			}
		}
		target := prefixes.Draw(rt, "target")
		got := rib.Covering(target)
		for key, present := range want {
			covers := present && key.Prefix.Bits() <= target.Bits() && key.Prefix.Contains(target.Addr())
			if slices.ContainsFunc(got, func(r Route) bool { return r.Key == key }) != covers {
				rt.Fatalf("%s for %s: want %t", key, target, covers)
			}
		}
	})
}

func BenchmarkLearnIntoAFullTable(b *testing.B) {
	rib := New(Config{}, nil)
	s, n := attach(rib, 1), uint32(0)
	learn := func() {
		n++
		key := tenantKey
		key.Tag = n
		if err := rib.Update(s, &message.Update{Reach: []message.NLRI{evpnFormat.run(evpnFormat.encode(key, []Reporter{reporter1}))}}); err != nil {
			b.Fatal(err)
		}
	}
	for range defaultMaxRoutes {
		learn()
	}
	for b.Loop() {
		learn()
	}
}
