package bgpview

import (
	"slices"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/evpn"
)

func TestOwnUnicastRoutesOverEBGP(t *testing.T) {
	through := func(asns ...uint32) message.ASPath { return message.ASPath{{Type: message.ASSequence, ASNs: asns}} }
	for name, test := range map[string]struct {
		attributes message.Attributes
		own        bool
	}{
		"originated":          {message.Attributes{ASPath: through(65001), HasMED: true}, true},
		"prepended":           {message.Attributes{ASPath: through(65001, 65001), HasMED: true}, true},
		"aggregated":          {message.Attributes{ASPath: through(65001), Aggregator: &message.Aggregator{RouterID: pe1}}, true},
		"another's summary":   {message.Attributes{ASPath: through(65001), Aggregator: &message.Aggregator{RouterID: pe2}}, false},
		"learned by iBGP":     {message.Attributes{ASPath: through(65001)}, false},
		"from a different AS": {message.Attributes{ASPath: through(65001, 65002), HasMED: true}, false},
	} {
		v, s := onPE1(Options{})
		s.ASN = 65001
		s.Options.External = true
		run := message.NLRI{Family: message.IPv4Unicast, NextHop: pe1}
		run.AppendPrefix(message.PrefixRoute{Prefix: prefix("203.0.113.0/24")})
		must(t, v.Update(s, &message.Update{Reach: []message.NLRI{run}, Attributes: test.attributes}))
		equal(t, name, lookupOne(t, v, Query{Kind: Unicast, Prefix: prefix("203.0.113.0/24")}).Own, test.own)
	}
}

func TestAnotherASsRouteWithOurNextHopIsNotOwn(t *testing.T) {
	v, s := onPE1(Options{})
	run := message.NLRI{Family: message.IPv4Unicast, NextHop: pe1}
	run.AppendPrefix(message.PrefixRoute{Prefix: prefix("192.0.2.2/32")})
	for own, path := range map[bool]message.ASPath{true: nil, false: {{Type: message.ASSequence, ASNs: []uint32{65100}}}} {
		must(t, v.Update(s, &message.Update{Reach: []message.NLRI{run}, Attributes: message.Attributes{ASPath: path}}))
		equal(t, "own", lookupOne(t, v, Query{Kind: Unicast, Prefix: prefix("192.0.2.2/32")}).Own, own)
	}
}

func TestAnObserverHearsOfMovesAndOfTheLastPath(t *testing.T) {
	v, first := onPE1(Options{})
	second := &session.Session{Peer: pe3, Families: onlyEVPN}
	v.Established(second)
	var heard []string
	v.Observe(func(c Change) { heard = append(heard, c.Route.Path.NextHop.String()+" "+c.Cause.String()) })
	must(t, v.Update(first, hosts(pe2, 0, 1)))
	must(t, v.Update(first, hosts(pe2, 0, 1)))
	must(t, v.Update(first, hosts(pe3, 0, 1)))
	must(t, v.Update(second, hosts(pe3, 0, 1)))
	must(t, v.Update(first, withdrawn(hosts(pe3, 0, 1))))
	v.Down(second, nil)
	want := []string{"192.0.2.2 unknown", "192.0.2.3 unknown", "192.0.2.3 unknown", "192.0.2.3 session-lost"}
	if !slices.Equal(heard, want) {
		t.Errorf("heard %q, want %q", heard, want)
	}
}

func TestARouteThatReturnsAmongThousandsOfTagsIsRestored(t *testing.T) {
	v := New(Options{})
	flood := func(tag uint32) Route {
		route := evpn.Route{Type: evpn.InclusiveMulticast, RD: rdOf(1), Tag: tag, IP: pe2}
		return Route{Route: route, Path: &Path{NextHop: pe2}}
	}
	for tag := range uint32(1000) {
		must(t, v.Add(flood(tag)))
	}
	must(t, v.Withdraw(flood(7)))
	equal(t, "restored while gone", v.Withdrawals(WithdrawalQuery{})[0].Restored, false)
	must(t, v.Add(flood(7)))
	equal(t, "restored", v.Withdrawals(WithdrawalQuery{})[0].Restored, true)
}
