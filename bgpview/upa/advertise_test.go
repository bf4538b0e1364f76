package upa

import (
	"bytes"
	"net/netip"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/lsp-ping/lsp-ping/bgpview/internal/peertest"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

func expectUpdate(t *testing.T, got, want *message.Update) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateComparable(netip.Addr{}), cmpopts.EquateEmpty()); diff != "" {
		t.Error(diff)
	}
}

// lowered is a UPA as we send it; only an internal peer gets LOCAL_PREF.
func lowered(text string, via netip.Addr, hex string, toInternal bool, asns ...uint32) *message.Update {
	a := peertest.Through(asns...)
	a.MED, a.HasMED, a.Unknown = 200, true, attribute(unhex(hex))
	if toInternal {
		a.LocalPref, a.HasLocalPref = 50, true
	}
	return &message.Update{Attributes: a, Reach: run(text, via)}
}

func TestOrigination(t *testing.T) {
	b := newBench(t, func(c *Config) { delete(c.Peers, peertest.Address(1)) }, 65001, 65002, internal)
	source, external, inside := b.Dial(1), b.Dial(2), b.Dial(3)
	source.Send(ordinary(aggregate, 1))
	if err := b.Originate(prefix(deadPE), time.Now()); err != nil {
		t.Fatal(err)
	}
	const ours = "01 0004 c6336464" + hexAggregate
	expectUpdate(t, external.Update(), lowered(deadPE, peertest.RouterID, ours, false, internal, internal, internal))
	expectUpdate(t, inside.Update(), lowered(deadPE, peertest.RouterID, ours, true))

	source.Drop()
	expectUpdate(t, external.Update(), withdrawal(deadPE))
	source = b.Dial(1)
	source.Send(ordinary(aggregate, 1))
	expectUpdate(t, external.Update(), lowered(deadPE, peertest.RouterID, ours, false, internal, internal, internal))

	b.Withdraw(prefix(deadPE))
	wire, err := message.Append(nil, external.Update(), message.Options{})
	if err != nil || !bytes.HasSuffix(wire, unhex("02 0005 20 c0000207 0000")) {
		t.Errorf("not in the Withdrawn Routes field: %x, %v", wire, err)
	}
}

func TestIPv6Origination(t *testing.T) {
	own := addr("2001:db8:ff::1")
	b := newBench(t, func(c *Config) { c.NextHops = append(c.NextHops, own) }, internal)
	peer := b.Dial(1)
	peer.Send(&message.Update{Reach: run("2001:db8:1::/48", addr("2001:db8:ff::2"))})
	if err := b.Originate(prefix("2001:db8:1:7::/64"), time.Now()); err != nil {
		t.Fatal(err)
	}
	expectUpdate(t, peer.Update(), lowered("2001:db8:1:7::/64", own, "01 0004 c6336464 02 0009 0002 30 20010db80001", true))
}

func TestNoOriginationWithoutAnAggregate(t *testing.T) {
	b := newBench(t, func(c *Config) { c.SkipAggregateCheck = true }, 65001, 65002)
	b.Dial(1).Send(ordinary("0.0.0.0/0", 1))
	if found, err := b.Aggregate(prefix(deadPE)); err == nil {
		t.Errorf("took %s as the aggregate", found)
	}
	if err := b.Originate(prefix(deadPE), time.Now()); err != nil {
		t.Fatal(err)
	}
	if sent := b.Dial(2).Initial; len(sent) > 0 {
		t.Errorf("sent %+v", sent[0])
	}
}

func TestPropagation(t *testing.T) {
	b := newBench(t, func(c *Config) { delete(c.Peers, peertest.Address(4)) }, 65001, 65002, internal, 65004)
	asbr, external, inside := b.Dial(1), b.Dial(2), b.Dial(3)
	const received = hexOrigin + "c8 0001 ff" + hexAggregate
	asbr.Send(marked(deadPE, 1, received))
	asbr.Send(ordinary(aggregate, 1))
	expectUpdate(t, external.Update(), lowered(deadPE, peertest.RouterID, received, false, internal, internal, internal, 65001))
	expectUpdate(t, inside.Update(), lowered(deadPE, peertest.ID(1), received, true, 65001))
	if sent := b.Dial(4).Initial; len(sent) > 0 {
		t.Errorf("a peer without Send got %+v", sent[0])
	}

	// Another ASBR offers the aggregate and no UPA.
	external.Send(ordinary(aggregate, 2))
	expectUpdate(t, inside.Update(), withdrawal(deadPE))
}

func TestAPeerMayGetFRRsCommunity(t *testing.T) {
	b := newBench(t, func(c *Config) {
		c.Peers[peertest.Address(2)] = PeerConfig{Send: true, Form: Community}
	}, 65001, internal)
	source, frr := b.Dial(1), b.Dial(2)
	source.Send(ordinary(aggregate, 1))
	source.Send(valid(1))
	want := lowered(deadPE, peertest.ID(1), "", true, 65001)
	want.Attributes.Unknown = nil
	want.Attributes.ExtendedCommunities = []message.ExtendedCommunity{[8]byte(unhex("0309 0000 c6336409"))}
	expectUpdate(t, frr.Update(), want)
}

func TestAnObserverHearsWhenAUPAIsValid(t *testing.T) {
	b := newBench(t, nil, 65001)
	changes := make(chan Change, 8)
	b.Observe(func(c Change) { changes <- c })
	source := b.Dial(1)
	source.Send(valid(1))
	for _, step := range []struct {
		update *message.Update
		ended  bool
	}{{ordinary(aggregate, 1), false}, {withdrawal(aggregate), true}} {
		source.Send(step.update)
		if got := <-changes; got.Prefix != prefix(deadPE) || got.Ended != step.ended {
			t.Errorf("got %+v, want ended: %t", got, step.ended)
		}
	}
}
