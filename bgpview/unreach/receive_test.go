package unreach

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/internal/peertest"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
)

func TestReportsLeaveTheViewAlone(t *testing.T) {
	eachFormat(t, func(t *testing.T, f format) {
		b := newBench(t, f, nil, internal)
		peer := b.Dial(1)
		unicast, type5 := message.NLRI{Family: message.IPv4Unicast, NextHop: peertest.ID(1)}, evpnFormat.run(nil)
		unicast.AppendPrefix(message.PrefixRoute{Prefix: globalKey.Prefix})
		type5.AppendEVPN(message.EVPNRoute{Route: evpn.Route{Type: evpn.IPPrefix, RD: exampleRD, Prefix: globalKey.Prefix, Label1: 100}})
		reachable := []message.NLRI{unicast, type5}
		peer.Send(&message.Update{Reach: reachable})
		before := slices.Collect(b.view.All())

		withRouterMAC := message.Attributes{ExtendedCommunities: []message.ExtendedCommunity{message.RouterMACCommunity(evpn.MAC{2})}}
		for _, u := range []*message.Update{f.announce(through(), reporter2), f.withdraw(), f.announce(withRouterMAC, reporter1)} {
			peer.Send(u)
			if after := slices.Collect(b.view.All()); len(before) != 2 || !slices.Equal(before, after) || len(b.view.Withdrawals(bgpview.WithdrawalQuery{})) > 0 {
				t.Fatalf("the view went from %v to %v", before, after)
			}
		}
		peer.Send(&message.Update{Unreach: reachable})
		holds(t, b.RIB, reporter1)
	})
}

func TestOrdinaryRoutesDoNotWaitForTheTable(t *testing.T) {
	rib := New(Config{}, nil)
	s, run := attach(rib, 1), evpnFormat.run(nil)
	run.AppendEVPN(message.EVPNRoute{Route: evpn.Route{Type: evpn.IPPrefix, Prefix: globalKey.Prefix}})
	u := &message.Update{Reach: []message.NLRI{run}}
	rib.mu.Lock()
	defer rib.mu.Unlock()
	if allocs := testing.AllocsPerRun(10, func() { must(t, rib.Update(s, u)) }); allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}

func TestStructuralErrorsResetTheSession(t *testing.T) {
	eachFormat(t, func(t *testing.T, f format) {
		b := newBench(t, f, nil, internal)
		peer := b.Dial(1, restartable(120, true))
		peer.Send(f.announce(through(), reporter1))
		bad := f.announce(through(), reporter1)
		bad.Reach[0].Data[slices.Index(bad.Reach[0].Data, 24)] = 33
		peer.Send(bad)
		if n := peertest.Next[*message.Notification](peer); n.Code != message.CodeUpdate {
			t.Error(n)
		}
		peer.Drop()
		holds(t, b.RIB)
		b.logged.expect(t, "prefix length 33 is above 32")
	})
}

func TestLesserErrorsAreLoggedAndKeepTheSession(t *testing.T) {
	eachFormat(t, func(t *testing.T, f format) {
		b := newBench(t, f, nil, internal)
		peer := b.Dial(1)
		peer.Send(&message.Update{Reach: []message.NLRI{f.run(f.withTLVs("07 0000" + hexReporter1))}})
		holds(t, b.RIB, reporter1)
		b.logged.expect(t, "unknown type 7")

		peer.Send(f.announce(through()))
		holds(t, b.RIB)
		b.logged.expect(t, "treated as withdrawn: no usable Reporter TLV")

		peer.Send(f.announce(through(), reporter2))
		holds(t, b.RIB, reporter2)
		peer.Send(f.announce(message.Attributes{Origin: 9}, reporter2))
		holds(t, b.RIB)
	})
}

func TestAddPath(t *testing.T) {
	eachFormat(t, func(t *testing.T, f format) {
		b := newBench(t, f, nil, internal)
		peer := b.Dial(1, func(open *message.Open) { open.AddPath = []message.AddPath{{Family: f.key().family(), Send: true}} })
		withID := func(id byte, reporters ...Reporter) []message.NLRI {
			return []message.NLRI{f.run(append([]byte{0, 0, 0, id}, f.encode(f.key(), reporters)...))}
		}
		peer.Send(&message.Update{Reach: withID(1, reporter1)})
		peer.Send(&message.Update{Reach: withID(2, reporter2)})
		holds(t, b.RIB, reporter1, reporter2)
		peer.Send(&message.Update{Unreach: withID(1)})
		holds(t, b.RIB, reporter2)
	})
}

func TestFilters(t *testing.T) {
	echo := Reporter{ID: peertest.RouterID, ASN: internal}
	for name, tt := range map[string]struct {
		edit func(*Config)
		path []uint32
		want []Reporter
	}{
		"none":            {nil, []uint32{65001}, []Reporter{reporter1, reporter2}},
		"AS loop":         {nil, []uint32{65001, internal}, nil},
		"prefix inside":   {func(c *Config) { c.Prefixes = []netip.Prefix{globalKey.Prefix} }, []uint32{65001}, []Reporter{reporter1, reporter2}},
		"prefix outside":  {func(c *Config) { c.Prefixes = []netip.Prefix{netip.MustParsePrefix("192.0.2.0/25")} }, []uint32{65001}, nil},
		"reporter AS":     {func(c *Config) { c.ReporterASNs = []uint32{65002} }, []uint32{65001}, []Reporter{reporter2}},
		"AS not the path": {func(c *Config) { c.CheckReporterAS = true }, []uint32{65001}, []Reporter{reporter1}},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, draft06, tt.edit, 65001)
			b.Dial(1).Send(draft06.announce(through(tt.path...), reporter1, echo, reporter2))
			holds(t, b.RIB, tt.want...)
		})
	}
}

func TestOriginateRefusesWhatPeersWouldMisread(t *testing.T) {
	rib := New(Config{ASN: internal, RouterID: peertest.RouterID, Prefixes: []netip.Prefix{globalKey.Prefix}}, nil)
	for name, own := range map[string]Own{
		"no prefix":          {},
		"host bits":          {Key: Key{Prefix: netip.MustParsePrefix("192.0.2.1/24")}},
		"filtered":           {Key: hostKey(1)},
		"no next hop":        {Key: tenantKey},
		"RD in SAFI 81":      {Key: Key{Prefix: globalKey.Prefix, RD: exampleRD}},
		"EVPN's reason":      {Key: globalKey, Reason: RouteDampening},
		"SAFI 81's reason 7": {Key: tenantKey, NextHop: peertest.RouterID, Reason: Maintenance},
	} {
		if rib.Originate(own) == nil {
			t.Errorf("%s: accepted", name)
		}
	}
	holds(t, rib)
}

func TestOwnReportsFollowTheRouterID(t *testing.T) {
	rib := New(Config{ASN: internal, RouterID: peertest.RouterID}, nil)
	must(t, rib.Originate(Own{Key: globalKey, Reason: RPKIInvalid, Time: reporter1.Time}))
	rib.Reconfigure(Config{ASN: reporter1.ASN, RouterID: reporter1.ID})
	holds(t, rib, reporter1)
}
