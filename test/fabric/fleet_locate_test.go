package fabric_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/history"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// awaitPlace waits until a target is found on a host's port alone.
func (f *frrFleet) awaitPlace(t *testing.T, target string, host *lab.Host, moves int) fleet.Place {
	t.Helper()
	return awaitResult(t, f.pe1, "locate "+target, 0, func(l fleet.Location) error {
		found := len(l.Places) == 1 && l.Places[0].PE == host.PE.RouterID && l.Places[0].Port == host.Port
		return demand(found && l.Places[0].VNI == 10 && len(l.Moves) == moves, fmt.Sprint(host.Port, " after moves: ", moves))
	}).Places[0]
}

// stranger attaches a host that has the MAC of host 30, and does not speak to its gateway.
func stranger(t *testing.T, pe *testbed.PE, n int) *lab.Host {
	host, err := pe.AddHostOn(lab.Bridge(10), lab.Bridge(10), n)
	labtest.Must(t, err)
	labtest.Shell(t, host.Namespace, "sysctl net.ipv6.conf.eth0.disable_ipv6=1; ip link set eth0 address 02:00:00:00:aa:30")
	return host
}

// broadcast makes a host ask for an address that nobody has, from one that is in no subnet of its PE.
func broadcast(t *testing.T, host *lab.Host) {
	labtest.Shell(t, host.Namespace, `ip address replace 203.0.113.200/26 dev eth0; ip neigh flush all
		ping -c 1 -W 0.01 203.0.113.201 || ip neigh flush all`)
}

func (f *frrFleet) locates(t *testing.T) {
	host12 := f.hosts[1]
	for _, target := range []string{"203.0.113.12", "2001:db8:a::12", "0200.0000.AA12", "203.0.113.12 --evi br10"} {
		if place := f.awaitPlace(t, target, host12, 0); !place.Earlier || place.Since.IsZero() {
			t.Errorf("%s was there before the agent: %+v", target, place)
		}
	}
	awaitFirst(t, f.pe1, "locate 203.0.113.12 --evi 20", finding.HostNotFound, nil)
	awaitFirst(t, f.pe1, "locate 203.0.113.55", finding.HostNotFound, nil)

	// The address of this host is in the ARP table of another PE, and BGP has only its MAC.
	before, after := stranger(t, f.pe2, 30), stranger(t, f.pe3, 31)
	broadcast(t, before)
	f.pe1.Sh(t, "ip neigh replace 203.0.113.30 lladdr 02:00:00:00:aa:30 dev br10 nud stale")
	f.awaitPlace(t, "203.0.113.30", before, 0)

	labtest.Eventually(t, func() error {
		return demand(strings.Contains(f.pe3.Sh(t, "bridge fdb show dev vx10"), "aa:30"), "the route on pe3")
	})
	moved := time.Now()
	broadcast(t, after)
	if place := f.awaitPlace(t, "02:00:00:00:aa:30", after, 1); place.Earlier || place.Since.Before(moved) {
		t.Errorf("it moved at %s: %+v", moved, place)
	}
}

func (f *frrFleet) awaitEvents(t *testing.T, pe *testbed.PE, command string, want ...history.Kind) fleet.History {
	t.Helper()
	return awaitResult(t, pe, command, 0, func(h fleet.History) error {
		rest := want
		for _, e := range h.Events {
			if len(rest) > 0 && e.Kind == rest[0] {
				rest = rest[1:]
			}
		}
		return demand(len(rest) == 0, fmt.Sprint("in this order: ", want))
	})
}

func (f *frrFleet) remembers(t *testing.T) {
	host12 := f.hosts[1]
	const check = "checks: [{name: tenant, kind: host, target: 203.0.113.12, interval: 1s, fail_after: 1}]"
	labtest.Must(t, f.pe1.StartAgent(t.Context(), f.pe1.SideSession(), f.FleetLayer(), check))
	f.awaitHealth(t)
	since := " --since " + time.Now().Format(time.RFC3339Nano)

	labtest.Must(t, f.pe2.SetDown(host12.Port))
	awaitResult(t, f.pe1, "host 203.0.113.12 -c 1", 1, func(r probe.Result) error {
		quotes := func(note string) bool { return strings.Contains(note, "192.0.2.2: the port port12 went down") }
		return demand(slices.ContainsFunc(r.Notes, quotes), "the event quoted")
	})
	lost := awaitResult(t, f.pe1, "locate 203.0.113.12", 1, func(l fleet.Location) error {
		return demand(len(l.Lost) == 1, "the last place")
	}).Lost[0]
	if lost.Port != host12.Port {
		t.Errorf("it was last at %+v", lost)
	}
	f.awaitEvents(t, f.pe1, "history"+since, history.CheckFailing)
	labtest.Must(t, f.pe2.SetUp(host12.Port))
	labtest.Must(t, host12.Announce())
	f.awaitEvents(t, f.pe1, "history"+since, history.CheckFailing, history.CheckRecovered)
	story := []history.Kind{history.PortDown, history.RouteWithdrawn, history.PortUp, history.RouteBack}
	f.awaitEvents(t, f.pe3, "history 203.0.113.12 --from all"+since, story...)
	if other := f.awaitEvents(t, f.pe3, "history 203.0.113.13 --from all"+since); len(other.Events) > 0 {
		t.Errorf("nothing has happened to host13: %+v", other.Events)
	}

	labtest.Must(t, f.pe2.Agent.Stop())
	file := filepath.Join(f.pe2.Dir, "history.jsonl")
	info, err := os.Stat(file)
	labtest.Must(t, err)
	labtest.Must(t, os.Truncate(file, info.Size()-10))
	labtest.Must(t, f.pe2.StartAgent(t.Context(), f.pe2.SideSession(), f.FleetLayer()))
	f.awaitEvents(t, f.pe2, "history"+since, append(story, history.AgentStarted)...)
	expectWords(t, f.pe2.Text(t, "doctor --config "+f.pe2.ConfigFile()).Stdout, "history.jsonl was damaged: 1 of its")
}

// findsDuplicates comes last: the moves count for three minutes.
func (f *frrFleet) findsDuplicates(t *testing.T) {
	rivals := []*lab.Host{stranger(t, f.pe1, 32), stranger(t, f.pe2, 33)}
	turn := 0
	labtest.Eventually(t, func() error {
		turn++
		broadcast(t, rivals[turn%2])
		var location fleet.Location
		_, err := f.pe3.TryJSON(&location, "locate 02:00:00:00:aa:30")
		labtest.Must(t, err)
		return demand(len(location.Moves) >= 5, "five moves")
	})
	awaitFirst(t, f.pe3, "locate 02:00:00:00:aa:30", finding.DuplicateMAC, nil)
	awaitFirst(t, f.pe3, "audit --settle 20ms --from all", finding.DuplicateMAC, nil)
}
