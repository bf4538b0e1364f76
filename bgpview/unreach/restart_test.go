package unreach

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

func TestStaleReportsLastUntilEndOfRIB(t *testing.T) {
	eachFormat(t, func(t *testing.T, f format) {
		for _, forwarding := range []bool{false, true} {
			b := newBench(t, f, nil, internal, internal, internal, internal)
			restarting, steady := b.Dial(1, restartable(600, forwarding)), b.Dial(2)
			restarting.Send(f.announce(through(), reporter1))
			steady.Send(f.announce(through(), reporter2))
			client := b.Dial(3, aggregating)

			restarting.Drop()
			b.carries(b.Dial(4, aggregating).Initial[0], reporter2)
			restarting = b.Dial(1, restartable(600, forwarding))
			if reports := b.Routes()[0].Reports; len(reports) != 2 || reports[0].Stale || !reports[1].Stale {
				t.Fatalf("F=%t: after the restart: %+v", forwarding, reports)
			}
			restarting.Send(message.EndOfRIB(f.key().family()))
			holds(t, b.RIB, reporter2)
			b.carries(client.Update(), reporter2)
			for _, event := range []string{"is restarting", "End-of-RIB from", "removed stale"} {
				b.logged.expect(t, event)
			}
		}
	})
}

func TestARefreshedReportIsReflectedAsBefore(t *testing.T) {
	eachFormat(t, func(t *testing.T, f format) {
		b := newBench(t, f, nil, internal, internal, internal)
		restarting, client := b.Dial(1, restartable(600, false)), b.Dial(2)
		restarting.Send(f.announce(through(), reporter1))
		before := client.Update()
		restarting.Drop()
		late := b.Dial(3)

		restarting = b.Dial(1, restartable(600, false))
		restarting.Send(f.announce(through(), reporter1))
		restarting.Send(message.EndOfRIB(f.key().family()))
		if diff := cmp.Diff(before, late.Update(), equate); diff != "" || !before.Attributes.OriginatorID.IsValid() {
			t.Errorf("%+v\n%s", before, diff)
		}
		holds(t, b.RIB, reporter1)

		// The client that had the report has heard nothing of the restart.
		restarting.Send(f.announce(through(), reporter2))
		b.carries(client.Update(), reporter2)
	})
}

func TestStaleReportsArePropagatedOnRequest(t *testing.T) {
	b := newBench(t, draft06, func(c *Config) { c.PropagateStale = true }, internal, internal)
	restarting := b.Dial(1, restartable(600, false))
	restarting.Send(draft06.announce(through(), reporter1))
	restarting.Drop()
	b.carries(b.Dial(2).Initial[0], reporter1)
}

func TestReportsEndWithASessionThatCannotRestart(t *testing.T) {
	b := newBench(t, evpnFormat, nil, internal)
	for _, edit := range []func(*message.Open){aggregating, restartable(600, false)} {
		peer := b.Dial(1, edit)
		peer.Send(evpnFormat.announce(through(), reporter1))
		peer.Drop()
		peer = b.Dial(1)
		holds(t, b.RIB)
		peer.Drop()
	}
}

func TestStaleReportsEndWithTheRestartTime(t *testing.T) {
	for _, key := range []Key{globalKey, tenantKey} {
		synctest.Test(t, func(t *testing.T) {
			rib := New(Config{}, nil)
			s := attach(rib, 1)
			feed(t, rib, s, key, reporter1)
			rib.Down(s, families)
			time.Sleep(119 * time.Second)
			attach(rib, 1)
			holds(t, rib, reporter1)
			time.Sleep(2 * time.Second)
			holds(t, rib)
		})
	}
}

func TestStaleReportsEndWithThePeer(t *testing.T) {
	rib := New(Config{}, nil)
	s := attach(rib, 1)
	feed(t, rib, s, tenantKey, reporter1)
	rib.Down(s, families)
	rib.Configured(nil)
	holds(t, rib)
}
