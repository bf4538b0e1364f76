package report

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

var (
	self  = netip.MustParseAddr("192.0.2.1")
	quiet = slog.New(slog.DiscardHandler)
)

func configuration(stateFile string) Settings {
	return Settings{
		Reports:   unreach.Config{ASN: 65000, RouterID: self},
		UPAs:      upa.Config{ASN: 65000, RouterID: self},
		Originate: true, StateFile: stateFile,
		LinkDown: LinkDownTrigger{Reason: unreach.LocalLinkDown, Rate: 10},
	}
}

// serviceOf returns the service of a PE whose kernel is empty.
func serviceOf(settings Settings, view *bgpview.View) *Service {
	return New(settings, directory.NewSource(netlinkfib.NewState(netlinkfib.Tables{}), view), nil, quiet)
}

func freshConfiguration(t *testing.T) Settings {
	return configuration(filepath.Join(t.TempDir(), "state", "reports.json"))
}

// ownFlood is this PE's type 3 route in VNI 10, with RD 192.0.2.1:n.
func ownFlood(n byte) bgpview.Route {
	return bgpview.Route{
		Route: evpn.Route{Type: evpn.InclusiveMulticast, RD: evpn.RD{0, 1, 192, 0, 2, 1, 0, n}, IP: self},
		Path:  &bgpview.Path{NextHop: self, Encapsulation: bgpview.VXLAN, PMSILabel: 10, RouteTargets: []evpn.RouteTarget{{0, 2, 0xfd, 0xe8, 0, 0, 0, 10}}},
	}
}

func viewOf(t *testing.T, routes ...bgpview.Route) *bgpview.View {
	view := bgpview.New(bgpview.Options{})
	view.SetLocalAddresses([]netip.Addr{self})
	labtest.Must(t, view.Add(routes...))
	return view
}

func usualView(t *testing.T) *bgpview.View {
	aggregate := bgpview.Route{Kind: bgpview.Unicast, Route: evpn.Route{Prefix: netip.MustParsePrefix("192.0.2.0/24")}, Path: &bgpview.Path{NextHop: self}}
	return viewOf(t, ownFlood(2), aggregate)
}

// inTables describes what a service has put in its tables.
func inTables(s *Service) []string {
	var lines []string
	for _, route := range s.RIB.Routes() {
		lines = append(lines, fmt.Sprint(route.Key, " ", route.RouteTargets, " ", route.Reports[0].Reason))
	}
	for _, route := range s.UPAs.Routes() {
		lines = append(lines, "UPA "+route.Prefix.String())
	}
	return lines
}

func expectTables(t *testing.T, s *Service, want ...string) {
	t.Helper()
	if got := inTables(s); !slices.Equal(got, want) {
		t.Errorf("the tables have %q, want %q", got, want)
	}
}

func add(t *testing.T, s *Service, request Request) Receipt {
	t.Helper()
	receipt, err := s.Add(request)
	labtest.Must(t, err)
	return receipt
}

func TestReportsSurviveARestartUntilCleared(t *testing.T) {
	cfg := freshConfiguration(t)
	s := serviceOf(cfg, usualView(t))
	requests := []Request{{Prefix: "203.0.113.0/24", Reason: "7"}, {Prefix: "203.0.113.0/24", Reason: "7", EVI: "10"}, {Prefix: "192.0.2.7", UPA: true}}
	add(t, s, Request{Prefix: "203.0.113.0/24", Reason: "bogon"})
	var receipt Receipt
	for _, request := range requests {
		receipt = add(t, s, request)
	}
	if receipt.Aggregate.String() != "192.0.2.0/24" || !strings.Contains(receipt.Notes[0], "no peer has upa.send") {
		t.Errorf("%+v", receipt)
	}
	all := []string{"203.0.113.0/24 [] maintenance", "203.0.113.0/24 in RD 192.0.2.1:2 [65000:10] route-dampening", "UPA 192.0.2.7/32"}
	expectTables(t, s, all...)

	for i, request := range requests {
		// The new agent has no route yet.
		s = serviceOf(cfg, viewOf(t))
		expectTables(t, s, all[i:]...)
		_, err := s.Clear(request)
		labtest.Must(t, err)
		expectTables(t, s, all[i+1:]...)
	}
	expectTables(t, serviceOf(cfg, viewOf(t)))
}

func TestRefusals(t *testing.T) {
	cfg := freshConfiguration(t)
	cfg.Reports.Prefixes = []netip.Prefix{netip.MustParsePrefix("203.0.113.0/24")}
	s := serviceOf(cfg, usualView(t))
	for request, want := range map[Request]string{
		{Prefix: "203.0.113.1/24"}:                                "host bits",
		{Prefix: "198.51.100.0/24"}:                               "outside the prefixes",
		{Prefix: "203.0.113.1", Reason: "local"}:                  "ambiguous",
		{Prefix: "203.0.113.1", Reason: "maintenance", EVI: "10"}: "does not exist in EVPN",
		{Prefix: "203.0.113.1", EVI: "11"}:                        "no BGP route in EVI 11",
		{Prefix: "203.0.113.1", UPA: true}:                        "covering aggregate",
		{Prefix: "203.0.113.1", UPA: true, EVI: "10"}:             "not both",
	} {
		if _, err := s.Add(request); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", request, err, want)
		}
	}
	expectTables(t, s)

	add(t, s, Request{Prefix: "203.0.113.1", EVI: "10"})
	if _, err := s.Clear(Request{Prefix: "203.0.113.1"}); !errors.Is(err, ErrNotFound) || !strings.Contains(err.Error(), "--evi 10") {
		t.Error(err)
	}
}

func TestReportsRestWhileOriginationIsOff(t *testing.T) {
	on := freshConfiguration(t)
	s := serviceOf(on, usualView(t))
	add(t, s, Request{Prefix: "203.0.113.0/24"})

	off := on
	off.Originate = false
	s.Reconfigure(off)
	expectTables(t, s)
	if _, err := s.Add(Request{Prefix: "203.0.113.1"}); !errors.Is(err, ErrDisabled) {
		t.Error(err)
	}
	s.Reconfigure(on)
	expectTables(t, s, "203.0.113.0/24 [] unspecified")
}

func TestAReportFollowsItsEVIsRD(t *testing.T) {
	cfg, view := freshConfiguration(t), usualView(t)
	s := serviceOf(cfg, view)
	labtest.Must(t, view.Withdraw(ownFlood(2)))
	add(t, s, Request{Prefix: "203.0.113.0/24", EVI: "10"})
	s.refresh()
	expectTables(t, s, "203.0.113.0/24 in RD 192.0.2.1:2 [65000:10] unspecified")

	labtest.Must(t, view.Add(ownFlood(3)))
	s.refresh()
	for _, s := range []*Service{s, serviceOf(cfg, viewOf(t))} {
		expectTables(t, s, "203.0.113.0/24 in RD 192.0.2.1:3 [65000:10] unspecified")
	}
}

func TestClockStepsNeitherLoseNorReviveReports(t *testing.T) {
	const year = 365 * 24 * time.Hour
	cfg := freshConfiguration(t)
	s := serviceOf(cfg, usualView(t))
	add(t, s, Request{Prefix: "203.0.113.1"})
	add(t, s, Request{Prefix: "203.0.113.2"})
	_, err := s.Clear(Request{Prefix: "203.0.113.2"})
	labtest.Must(t, err)
	for _, step := range []time.Duration{year, -year, 0} {
		s.wallClock = func() time.Time { return time.Now().Round(0).Add(step) }
		s.Reconfigure(cfg)
		s.refresh()
		for _, agent := range []*Service{s, serviceOf(cfg, viewOf(t))} {
			expectTables(t, agent, "203.0.113.1/32 [] unspecified")
			if age := s.wallClock().Sub(agent.RIB.Routes()[0].Reports[0].Time); age.Abs() > time.Hour {
				t.Errorf("after a step of %v peers would see an age of %v", step, age)
			}
		}
	}
}
