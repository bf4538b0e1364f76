package upa

import (
	"net/netip"
	"slices"
	"testing"

	"go.uber.org/goleak"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/internal/peertest"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	internal = peertest.ASN

	deadPE    = "192.0.2.7/32"
	aggregate = "192.0.2.0/24"

	hexOrigin    = "01 0004 c6336409"
	hexAggregate = "02 0006 0001 18 c00002"
)

// bench is a table and its view behind a real speaker that sends to all peers.
type bench struct {
	*Table
	*peertest.Speaker
	t *testing.T
}

func newBench(t *testing.T, edit func(*Config), asns ...uint32) *bench {
	config := Config{ASN: internal, RouterID: peertest.RouterID, NextHops: []netip.Addr{peertest.RouterID}, Peers: map[netip.Addr]PeerConfig{}}
	for i := range asns {
		config.Peers[peertest.Address(i+1)] = PeerConfig{Send: true}
	}
	if edit != nil {
		edit(&config)
	}
	table := New(config, bgpview.New(bgpview.Options{}), nil)
	go table.Run(t.Context())
	return &bench{table, peertest.Listen(t, session.Handlers{table.view, table}, nil, asns...), t}
}

func run(text string, via netip.Addr) []message.NLRI {
	n := message.NLRI{Family: familyOf(prefix(text)), NextHop: via}
	n.AppendPrefix(message.PrefixRoute{Prefix: prefix(text)})
	return []message.NLRI{n}
}

// ordinary is a route from peer n, in AS 65000+n.
func ordinary(text string, n int) *message.Update {
	return &message.Update{Attributes: peertest.Through(uint32(internal + n)), Reach: run(text, peertest.ID(n))}
}

func withdrawal(text string) *message.Update {
	return &message.Update{Unreach: run(text, netip.Addr{})}
}

func attribute(value []byte) []message.RawAttribute {
	return []message.RawAttribute{{Flags: message.FlagOptional | message.FlagTransitive, Code: 255, Value: value}}
}

func marked(text string, n int, hex string) *message.Update {
	u := ordinary(text, n)
	u.Attributes.Unknown = attribute(unhex(hex))
	return u
}

func valid(n int) *message.Update { return marked(deadPE, n, hexOrigin+hexAggregate) }

// expect checks the verdict on each UPA for deadPE, and what recursion makes of them.
func (b *bench) expect(want ...Rejection) {
	b.t.Helper()
	var got []Rejection
	for _, r := range b.Routes() {
		if r.Valid != (r.Rejection == "") || r.Valid != (r.Detail == "") {
			b.t.Errorf("inconsistent: %+v", r)
		}
		if r.Prefix == prefix(deadPE) {
			got = append(got, r.Rejection)
		}
	}
	if !slices.Equal(got, want) {
		b.t.Errorf("verdicts %q, want %q", got, want)
	}
	if resolved := b.Resolve(prefix(deadPE)); len(resolved) > 0 != slices.Contains(want, "") {
		b.t.Errorf("with verdicts %q the PE resolves to %+v", got, resolved)
	}
}

func TestAttributeRules(t *testing.T) {
	b := newBench(t, nil, 65001)
	peer := b.Dial(1)
	peer.Send(ordinary(aggregate, 1))
	for hex, want := range map[string]Rejection{
		hexOrigin + hexAggregate:               "",
		hexOrigin + "02 00":                    Malformed,
		hexAggregate:                           NoOrigin,
		"01 0004 00000000" + hexAggregate:      NoOrigin,
		hexOrigin:                              NoAggregate,
		hexOrigin + "02 0006 0001 18 cb0071":   NotSupernet,
		hexOrigin + "02 0007 0001 20 c0000207": NotSupernet,
		hexOrigin + "02 0006 0002 18 c00002":   NotSupernet,
		hexOrigin + "02 0007 0001 19 c0000200": AggregateMissing,
	} {
		peer.Send(marked(deadPE, 1, hex))
		b.expect(want)
		if b.view.Len() != 1 {
			t.Errorf("%s: the view has %d routes", hex, b.view.Len())
		}
	}
	peer.Send(ordinary(deadPE, 1))
	if b.expect(); b.view.Len() != 2 {
		t.Error("a route without the attribute is not an ordinary one")
	}
}

func TestValidationFollowsTheOtherRoutes(t *testing.T) {
	b := newBench(t, nil, 65001, 65002)
	asbr, other := b.Dial(1), b.Dial(2)
	for _, step := range []struct {
		peer   *peertest.Peer
		update *message.Update
		want   []Rejection
	}{
		{asbr, valid(1), []Rejection{AggregateMissing}},
		{asbr, ordinary(aggregate, 1), []Rejection{""}},
		{other, ordinary("192.0.2.128/25", 2), []Rejection{""}},
		{other, ordinary("192.0.2.0/28", 2), []Rejection{IntermediateRoute}},
		{other, withdrawal("192.0.2.0/28"), []Rejection{""}},
		{other, ordinary(deadPE, 2), []Rejection{Superseded}},
		{other, withdrawal(deadPE), []Rejection{""}},
		{other, ordinary(aggregate, 2), []Rejection{NextHopMismatch}},
		{other, valid(2), []Rejection{"", ""}},
		{asbr, withdrawal(aggregate), []Rejection{NextHopMismatch, ""}},
		{other, withdrawal(deadPE), []Rejection{NextHopMismatch}},
		{other, withdrawal(aggregate), []Rejection{AggregateMissing}},
		{asbr, ordinary(aggregate, 1), []Rejection{""}},
		{asbr, withdrawal(deadPE), nil},
	} {
		step.peer.Send(step.update)
		b.expect(step.want...)
	}
}

func TestOptionalChecksCanBeSkipped(t *testing.T) {
	b := newBench(t, func(c *Config) { c.SkipAggregateCheck, c.SkipNextHopCheck = true, true }, 65001, 65002)
	b.Dial(1).Send(valid(1))
	b.expect("")
	b.Dial(2).Send(ordinary(aggregate, 2))
	b.expect("")
}

func TestRecursionTakesTheLongestMatch(t *testing.T) {
	b := newBench(t, nil, 65001)
	peer := b.Dial(1)
	peer.Send(ordinary(aggregate, 1))
	peer.Send(marked("192.0.2.0/28", 1, hexOrigin+hexAggregate))
	peer.Send(ordinary("192.0.2.8/30", 1))
	for target, unreachable := range map[string]bool{deadPE: true, "192.0.2.9/32": false, "192.0.2.16/32": false, aggregate: false, "2001:db8::/128": false} {
		if got := b.Resolve(prefix(target)); len(got) > 0 != unreachable {
			t.Errorf("%s resolves to %+v", target, got)
		}
	}
	if r := b.Resolve(prefix(deadPE))[0]; r.Origin != peertest.ID(9) || r.ASN != 65001 || r.Aggregate != prefix(aggregate) || r.Peer != peertest.Address(1) {
		t.Errorf("%+v", r)
	}
}

func TestTheCommunityNeedsNoAggregate(t *testing.T) {
	b := newBench(t, nil, 65001, 65002)
	u := ordinary(deadPE, 1)
	u.Attributes.ExtendedCommunities = []message.ExtendedCommunity{{3, 9, 0x80, 0, 198, 51, 100, 9}}
	b.Dial(1).Send(u)
	b.expect("")
	if r := b.Routes()[0]; r.Form != Community || !r.Drop || r.Origin != peertest.ID(9) || b.view.Len() != 0 {
		t.Errorf("%+v, and %d routes in the view", r, b.view.Len())
	}
	if passed := b.Dial(2).Initial[0].Attributes; !slices.Equal(passed.ExtendedCommunities, u.Attributes.ExtendedCommunities) || len(passed.Unknown) > 0 {
		t.Errorf("passed on with %+v", passed)
	}
}

func TestUPAsLastOverAGracefulRestartOnly(t *testing.T) {
	b := newBench(t, func(c *Config) { c.SkipAggregateCheck = true }, 65001)
	restartable := func(open *message.Open) {
		open.GracefulRestart = &message.GracefulRestart{Time: 600, Families: []message.RestartFamily{{Family: message.IPv4Unicast, Forwarding: true}}}
	}
	peer := b.Dial(1)
	peer.Send(valid(1))
	peer.Drop()
	b.expect()

	peer = b.Dial(1, restartable)
	peer.Send(valid(1))
	peer.Drop()
	if b.expect(""); !b.Routes()[0].Stale {
		t.Error("not marked stale")
	}
	b.Dial(1, restartable).Send(message.EndOfRIB(message.IPv4Unicast))
	b.expect()
}

func TestLimitAndLoop(t *testing.T) {
	b := newBench(t, func(c *Config) { c.MaxRoutes = 1 }, 65001)
	peer, looped := b.Dial(1), valid(1)
	looped.Attributes.ASPath = peertest.Through(65001, internal).ASPath
	peer.Send(looped)
	b.expect()
	peer.Send(marked("192.0.2.8/32", 1, hexOrigin))
	peer.Send(valid(1))
	b.expect()
	peer.Send(withdrawal("192.0.2.8/32"))
	peer.Send(valid(1))
	b.expect(AggregateMissing)
}
