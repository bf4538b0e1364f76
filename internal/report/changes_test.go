package report

import (
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func TestChangesAreLoggedAtABoundedRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var logged strings.Builder
		source := directory.NewSource(netlinkfib.NewState(netlinkfib.Tables{}), viewOf(t))
		s := New(freshConfiguration(t), source, nil, slog.New(slog.NewTextHandler(&logged, nil)))
		observed := 0
		s.Observe(func(Change) { observed++ })
		for n := range byte(150) {
			labtest.Must(t, s.RIB.Originate(unreach.Own{Key: unreach.Key{Prefix: hostTarget(n).prefix()}}))
		}
		time.Sleep(time.Second)
		s.RIB.Withdraw(unreach.Key{Prefix: hostTarget(7).prefix()})
		lines := strings.Split(strings.TrimSpace(logged.String()), "\n")
		const want = `report has ended" prefix=203.0.113.7/32 reporter=192.0.2.1 asn=65000 reason=unspecified suppressed=50`
		if last := lines[len(lines)-1]; len(lines) != changeLogBurst+1 || observed != 151 || !strings.HasSuffix(last, want) {
			t.Errorf("%d changes observed, and %d lines that end with %s", observed, len(lines), last)
		}
	})
}

func TestWatchedPrefixes(t *testing.T) {
	settings := freshConfiguration(t)
	for _, text := range []string{"203.0.113.7/32", "192.0.2.0/24", "198.51.100.0/24"} {
		settings.Watch = append(settings.Watch, netip.MustParsePrefix(text))
	}
	s := serviceOf(settings, usualView(t))
	add(t, s, Request{Prefix: "203.0.113.0/24", EVI: "10"})
	add(t, s, Request{Prefix: "192.0.2.7", UPA: true})
	if got := fmt.Sprint(s.Watched()); got != "[{203.0.113.7/32 1 0} {192.0.2.0/24 0 1} {198.51.100.0/24 0 0}]" {
		t.Error(got)
	}
}

func TestNotesOnTheFRROfThisHost(t *testing.T) {
	ipv4, ipv6 := netip.MustParsePrefix("192.0.2.7/32"), netip.MustParsePrefix("2001:db8::7/128")
	for _, test := range []struct {
		prefix  netip.Prefix
		form    upa.Form
		nextHop string
		want    []string
	}{
		{ipv4, upa.Community, "2001:db8::9", []string{"upa.next_hops"}},
		{ipv4, upa.Community, "198.51.100.9", nil},
		{ipv6, upa.Community, "198.51.100.9", nil},
		{ipv6, upa.Attribute, "198.51.100.9", []string{"upa.form"}},
	} {
		settings := freshConfiguration(t)
		settings.Peers = []session.Peer{{Address: self, LocalAddress: netip.MustParseAddr("127.0.0.2")}}
		settings.UPAs.Peers = map[netip.Addr]upa.PeerConfig{self: {Send: true, Form: test.form}}
		settings.UPAs.NextHops = []netip.Addr{netip.MustParseAddr(test.nextHop)}
		receipt := Receipt{Entry: Entry{Prefix: test.prefix, UPA: true}, Peers: []netip.Addr{self}}
		if notes := serviceOf(settings, viewOf(t)).notes(receipt); !slices.EqualFunc(notes, test.want, strings.Contains) {
			t.Errorf("%+v: %q", test, notes)
		}
	}
}
