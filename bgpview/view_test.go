package bgpview

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/evpn"
)

func TestFRRTable(t *testing.T) {
	v, s := onPE1(Options{})
	messages := capture(t, "rr-client")
	replay(t, v, s, messages[:26])
	equal(t, "EVPN routes", v.Count(message.EVPN), 19)
	equal(t, "next hops", fmt.Sprint(v.NextHops()), "[192.0.2.1 192.0.2.2]")

	host := lookupOne(t, v, Query{Kind: MACIP, IP: addr("203.0.113.11")})
	l2, l3 := host.Services()
	equal(t, "host", fmt.Sprint(host.MAC, host.RD, l2, l3, host.Own, host.Path.RouteTargets, host.Path.RouterMAC),
		"02:00:00:00:aa:01 192.0.2.1:2 VNI 10 VNI 100 true [65000:10 65000:100] 02:00:00:00:01:64")
	flood := lookupOne(t, v, Query{Kind: InclusiveMulticast, NextHop: pe2})
	equal(t, "flood route", fmt.Sprint(flood.Service(), flood.Path.PMSIEndpoint, flood.Own), "VNI 10 192.0.2.2 false")
	reflected := lookupOne(t, v, Query{Kind: VPN, Prefix: prefix("2001:db8:b2::5/128"), Match: Longest})
	equal(t, "reflected with our next hop", fmt.Sprint(reflected.Path.NextHop, reflected.Service(), reflected.Own), "192.0.2.1 label 17 false")

	var instances []string
	for _, i := range v.Instances() {
		instances = append(instances, fmt.Sprint(i.NextHop, i.Service, i.L3, i.Sample.Kind))
	}
	equal(t, "instances", strings.Join(instances, "\n"), `192.0.2.1 label 16 true vpn
192.0.2.1 label 17 true vpn
192.0.2.1 VNI 10 false inclusive-multicast
192.0.2.1 VNI 100 true ip-prefix
192.0.2.2 label 16 true vpn
192.0.2.2 VNI 10 false inclusive-multicast
192.0.2.2 VNI 100 true ip-prefix`)

	replay(t, v, s, messages[26:])
	equal(t, "EVPN routes after the withdrawals", v.Count(message.EVPN), 15)
	replaced := lookupOne(t, v, Query{Kind: VPN, Prefix: prefix("203.0.113.128/28")})
	equal(t, "replaced route", replaced.Service(), LabelService(777))
	equal(t, "first instance now", v.Instances()[0].Service, LabelService(17))
	v.Down(s, nil)
	wantEmpty(t, v)
}

func TestEachPathIDIsKept(t *testing.T) {
	v, s := onPE1(Options{})
	s.Options.AddPath = Families()
	messages, q := capture(t, "addpath"), Query{Kind: VPN, Prefix: prefix("203.0.113.128/28")}
	replay(t, v, s, messages[:27])
	if routes := lookup(v, q); len(routes) != 2 || !routes[0].Own || routes[1].PathID != 4 {
		t.Errorf("got %+v", routes)
	}
	replay(t, v, s, messages[27:])
	equal(t, "remaining path", lookupOne(t, v, q).PathID, 4)
}

func TestOwnFollowsAddressesAndLocalPeers(t *testing.T) {
	v, routerID := New(Options{}), addr("198.51.100.9")
	s := &session.Session{Peer: pe2, RouterID: pe2, Families: onlyEVPN}
	v.Established(s)
	u := hosts(pe1, 0, 1)
	u.Attributes.OriginatorID = routerID
	must(t, v.Update(s, u))
	own := func() bool { return len(lookup(v, Query{Kind: MACIP, MAC: macOf(0), OwnOnly: true})) == 1 }

	v.SetLocalAddresses([]netip.Addr{pe1})
	equal(t, "with an unknown originator", own(), false)
	v.Established(&session.Session{Peer: pe1, RouterID: routerID})
	equal(t, "originated by the daemon on this host", own(), true)
	v.SetLocalAddresses(nil)
	equal(t, "after the address has gone", own(), false)
}

func TestGracefulRestart(t *testing.T) {
	v, s := onPE1(Options{})
	v.Configured([]session.Peer{{Address: pe1}})
	must(t, v.Update(s, hosts(pe2, 0, 2)))
	equal(t, "loading", v.Status(message.EVPN), Status{Configured: true, Connected: true, Live: true})
	v.EndOfRIB(s, message.EVPN)

	v.Down(s, onlyEVPN)
	equal(t, "down", v.Status(message.EVPN), Status{Configured: true, Stale: true})
	equal(t, "other families", v.Status(message.IPv4VPN).HasTable(), false)
	equal(t, "stale", lookupOne(t, v, Query{Kind: MACIP, MAC: macOf(0)}).Stale, true)

	v.Established(s)
	must(t, v.Update(s, hosts(pe2, 0, 1)))
	equal(t, "stale once sent again", lookupOne(t, v, Query{Kind: MACIP, MAC: macOf(0)}).Stale, false)
	table := v.Tables()[slices.IndexFunc(v.Tables(), func(t Table) bool { return t.Family == message.EVPN })]
	equal(t, "routes, stale routes", [2]int{table.Routes, table.StaleRoutes}, [2]int{2, 1})
	v.EndOfRIB(s, message.EVPN)
	equal(t, "routes", v.Len(), 1)
	equal(t, "back", v.Status(message.EVPN), Status{Configured: true, Connected: true, Live: true, EndOfRIB: true})

	v.Down(s, onlyEVPN)
	v.StaleExpired(pe1, message.EVPN)
	equal(t, "expired", v.Status(message.EVPN), Status{Configured: true})
	wantEmpty(t, v)
	v.Configured(nil)
	equal(t, "deconfigured", v.Status(message.EVPN), Status{})
}

func TestASecondRestartCannotProveAbsence(t *testing.T) {
	v, s := onPE1(Options{})
	must(t, v.Update(s, hosts(pe2, 0, 2)))
	v.EndOfRIB(s, message.EVPN)
	v.Down(s, onlyEVPN)
	v.Established(s)
	v.Down(s, onlyEVPN)
	equal(t, "incomplete", v.Status(message.EVPN).Incomplete, true)
	wantEmpty(t, v)
}

func TestRouteLimit(t *testing.T) {
	var log bytes.Buffer
	v, s := onPE1(Options{MaxRoutes: 10, Logger: slog.New(slog.NewTextHandler(&log, nil))})
	must(t, v.Update(s, hosts(pe2, 0, 100)))
	v.EndOfRIB(s, message.EVPN)
	equal(t, "routes", v.Len(), 10)
	equal(t, "incomplete", v.Status(message.EVPN).Incomplete, true)
	equal(t, "log lines", strings.Count(log.String(), "route limit"), 1)
	must(t, v.Update(s, hosts(pe3, 0, 1)))
	equal(t, "a known route still changes", lookupOne(t, v, Query{Kind: MACIP, MAC: macOf(0)}).Path.NextHop, pe3)

	v.SetMaxRoutes(100)
	must(t, v.Update(s, hosts(pe2, 0, 100)))
	equal(t, "incomplete until the refresh ends", v.Status(message.EVPN).Incomplete, true)
	v.EndOfRIB(s, message.EVPN)
	equal(t, "incomplete after it", v.Status(message.EVPN).Incomplete, false)
}

func TestUPAIsAWithdrawal(t *testing.T) {
	run := message.NLRI{Family: message.IPv4Unicast, NextHop: pe2}
	run.AppendPrefix(message.PrefixRoute{Prefix: prefix("198.51.100.7/32")})
	for _, marks := range []message.Attributes{
		{Unknown: []message.RawAttribute{{Flags: 0xc0, Code: 250}}},
		{ExtendedCommunities: []message.ExtendedCommunity{{3, 9, 0x80}}},
	} {
		v, s := onPE1(Options{UPAAttribute: 250})
		must(t, v.Update(s, &message.Update{Reach: []message.NLRI{run}}))
		changed := v.UnicastChanged()
		must(t, v.Update(s, hosts(pe2, 0, 1)))
		equal(t, "signalled by EVPN", isClosed(changed), false)
		must(t, v.Update(s, &message.Update{Reach: []message.NLRI{run}, Attributes: marks}))
		equal(t, "signalled", isClosed(changed), true)
		equal(t, "routes", v.Count(message.IPv4Unicast), 0)
		equal(t, "cause", v.Withdrawals(WithdrawalQuery{IP: addr("198.51.100.7")})[0].Cause, AnnouncedUnreachable)
	}
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func TestDamagedUpdates(t *testing.T) {
	v, s := onPE1(Options{})
	u := hosts(pe2, 0, 2)
	u.Reach[0].Data = append([]byte{250, 2, 0, 0}, u.Reach[0].Data...)
	must(t, v.Update(s, u))
	equal(t, "routes behind an unknown type", v.Len(), 2)
	u.TreatAsWithdraw = true
	must(t, v.Update(s, u))
	wantEmpty(t, v)
	u.Reach[0].Data = []byte{2, 1, 0}
	if v.Update(s, u) == nil {
		t.Error("a route without a key did not reset the session")
	}
}

func TestWithdrawals(t *testing.T) {
	v, s := onPE1(Options{HistorySize: 4})
	subnet := Route{Kind: IPPrefix, Route: evpn.Route{Prefix: prefix("2001:db8::/32")}, Path: &Path{NextHop: pe3, Peer: pe1}}
	must(t, v.Add(subnet))
	must(t, v.Update(s, hosts(pe2, 0, 5)))
	must(t, v.Update(s, withdrawn(hosts(pe2, 0, 4))))
	v.Down(s, nil)
	v.Established(s)
	must(t, v.Update(s, hosts(pe2, 3, 4)))
	for want, q := range map[string]WithdrawalQuery{
		"":                              {MAC: macOf(1)}, // pushed out
		"mac-ip withdrawn false;":       {MAC: macOf(2), Service: VNIService(10)},
		"mac-ip session-lost false;":    {NextHop: pe2, Limit: 1},
		"ip-prefix session-lost false;": {Prefix: prefix("2001:db8::/48")},
		"mac-ip withdrawn true;":        {IP: hostOf(3), NextHop: pe2},
		"ip-prefix session-lost false;mac-ip withdrawn false;": {IP: hostOf(2)},
	} {
		got := ""
		for _, w := range v.Withdrawals(q) {
			got += fmt.Sprint(w.Route.Kind, w.Cause, w.Restored) + ";"
			equal(t, "peer", w.Route.Path.Peer, pe1)
		}
		equal(t, fmt.Sprint(q), got, want)
	}
	equal(t, "from the future", len(v.Withdrawals(WithdrawalQuery{Since: time.Now().Add(time.Hour)})), 0)
}

func TestAddRefusesWhatItCannotStore(t *testing.T) {
	for want, route := range map[string]Route{
		"unknown kind":  {Path: &Path{}},
		"no path":       {Kind: MACIP},
		"no prefix":     {Kind: VPN, Path: &Path{}},
		"no originator": {Kind: InclusiveMulticast, Path: &Path{}},
	} {
		if err := New(Options{}).Add(route); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestReadersSeeASteadyRouteThroughChurn(t *testing.T) {
	v, steady := onPE1(Options{})
	must(t, v.Update(steady, hosts(pe1, 0, 1)))
	done := make(chan struct{})
	var readers sync.WaitGroup
	readers.Go(func() {
		for !isClosed(done) && !t.Failed() {
			equal(t, "own routes", len(lookup(v, Query{Kind: MACIP, IP: hostOf(0), OwnOnly: true})), 1)
		}
	})
	readers.Go(func() {
		for !isClosed(done) && !t.Failed() {
			own := slices.DeleteFunc(slices.Collect(v.All()), func(r Route) bool { return !r.Own })
			equal(t, "own routes in a scan", len(own), 1)
			equal(t, "first instance", v.Instances()[0].NextHop, pe1)
			equal(t, "own withdrawals", len(v.Withdrawals(WithdrawalQuery{NextHop: pe1})), 0)
		}
	})
	s := &session.Session{Peer: pe2, Families: onlyEVPN}
	for range 3 {
		v.Established(s)
		must(t, v.Update(s, hosts(pe2, 0, 1000)))
		must(t, v.Update(s, withdrawn(hosts(pe2, 0, 500))))
		v.Down(s, nil)
	}
	close(done)
	readers.Wait()
}

func FuzzUpdate(f *testing.F) {
	messages := capture(f, "rr-client")
	for _, wire := range messages[2:] {
		f.Add(wire[message.HeaderSize:], false)
	}
	f.Fuzz(func(t *testing.T, body []byte, addPath bool) {
		v, s := onPE1(Options{})
		replay(t, v, s, messages)
		if addPath {
			s.Options.AddPath = Families()
		}
		size := message.HeaderSize + len(body)
		m, err := message.Parse(slices.Concat(messages[0][:16], []byte{byte(size >> 8), byte(size), 2}, body), s.Options)
		if err != nil {
			return
		}
		_ = v.Update(s, m.(*message.Update)) // an error may leave routes, but no damage
		for r := range v.All() {
			q := Query{Kind: r.Kind, MAC: r.MAC, IP: r.IP, ESI: r.ESI, Prefix: r.Prefix, RD: r.RD, Given: FieldMAC | FieldESI}
			if routes, more := v.Lookup(q, make([]Route, 0, 64)); !more && !slices.Contains(routes, r) {
				t.Errorf("cannot find %+v", r)
			}
		}
		v.Down(s, nil)
		wantEmpty(t, v)
	})
}
