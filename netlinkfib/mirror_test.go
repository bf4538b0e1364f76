package netlinkfib_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/mirrortest"
)

func TestQueriesDoNotAllocate(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	k.Do(`ip nexthop add id 2 via 192.0.2.2 fdb; ip nexthop add id 9 group 2 fdb
		bridge fdb add 02:00:00:00:00:01 dev vx10 self nhid 9
		bridge fdb add 02:00:00:00:00:01 dev vx10 master static
		ip neigh add 203.0.113.5 dev br10 lladdr 02:00:00:00:00:01
		ip route add 203.0.113.0/24 via 198.51.100.2; ip route add default table 7 dev e1`)
	bridge, host, vtep, subnet := k.Index("br10"), addr("203.0.113.5"), addr("192.0.2.2"), prefix("203.0.113.0/24")
	var (
		found     int
		routes    [2]netlinkfib.Route
		entries   [2]netlinkfib.FDBEntry
		remotes   [2]netlinkfib.Remote
		neighbors [2]netlinkfib.Neighbor
		labels    [2]evpn.Label
	)
	allocations := testing.AllocsPerRun(100, func() {
		k.Read(func(s *state) {
			found = len(s.AppendCovering(routes[:0], host)) + len(s.AppendHolders(routes[:0], subnet)) +
				len(s.AppendRoutes(routes[:0], netlinkfib.TableMain, subnet)) + len(s.AppendFDBEntries(entries[:0], mac(1))) +
				len(s.AppendRemotes(remotes[:0], 10, mac(1))) + len(s.AppendNeighbors(neighbors[:0], host)) +
				len(s.AppendLabelsPoppingTo(labels[:0], bridge))
			for _, ok := range [...]bool{
				exists(s.LongestMatch(7, host)), exists(s.Route(netlinkfib.TableMain, subnet)), exists(s.FDBEntry(bridge, 0, mac(1))),
				exists(s.Remote(10, mac(1), vtep)), exists(s.Neighbor(bridge, host)), exists(s.NextHopObject(9)), !exists(s.LabelRoute(16)),
				s.IsVTEP(vtep), !s.IsLocal(host), s.TunnelOfVLAN(bridge, 0) != nil, s.LinkByName("ac") != nil, !s.Incomplete(),
			} {
				if ok {
					found++
				}
			}
		})
	})
	if allocations != 0 || found != 19 {
		t.Errorf("got %v allocations and %d answers, want 0 and 19", allocations, found)
	}
}

func exists[T any](_ T, ok bool) bool { return ok }

// pausingLog holds the mirror still at its first warning.
type pausingLog struct{ warned, resume chan struct{} }

func (l pausingLog) Write(line []byte) (int, error) {
	select {
	case l.warned <- struct{}{}:
		<-l.resume
	case <-l.resume:
	}
	return len(line), nil
}

func TestOverflowMakesTheStateStaleUntilItIsReadAgain(t *testing.T) {
	log := pausingLog{make(chan struct{}), make(chan struct{})}
	k := mirrortest.Paused(t, netlinkfib.Options{ReceiveBuffer: 4096, Logger: slog.New(slog.NewTextHandler(log, nil))})
	before := k.Stats()
	fill(t, k, "ip", 1000, func(i int) string { return addRoute(i, "dev lo") })
	k.Resume()
	<-log.warned
	if !k.Stats().Stale {
		t.Error("the state is not stale after an overflow")
	}
	close(log.resume)
	k.CatchUp()
	after := k.Stats()
	if after.Stale || after.Resyncs.Overflow != 1 || after.Sizes.Routes != before.Sizes.Routes+1000 || after.Generation <= before.Generation {
		t.Errorf("got %+v after %+v, want 1,000 more routes by one resync", after, before)
	}
}

func TestFlappingLinkCausesNoDump(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	fill(t, k, "ip", 500, func(i int) string { return addRoute(i, "nexthop via 198.51.100.2 nexthop via 198.51.100.18") })
	fill(t, k, "ip", 100, func(i int) string { return "link set e1 " + []string{"down", "up"}[i%2] })
	k.Agree()
	if stats := k.Stats(); stats.Resyncs != (netlinkfib.Resyncs{}) || stats.Sizes.Routes < 500 {
		t.Errorf("want all routes and no dump, got %+v", stats)
	}
}

func TestInferredChangeIsConfirmed(t *testing.T) {
	k := newPE(t, netlinkfib.Options{ConfirmInterval: 10 * time.Millisecond})
	k.Do("bridge fdb append 00:00:00:00:00:00 dev vx10 dst 192.0.2.2")
	before := k.Stats().Resyncs.Confirm
	k.Do("ip link set e1 down")
	labtest.Eventually(t, func() error {
		if k.Stats().Resyncs.Confirm == before {
			return errors.New("no confirming dump")
		}
		return nil
	})
	k.Agree()
}

func TestFullTableIsIncompleteUntilItHasRoom(t *testing.T) {
	for program, command := range map[string]func(verb string, i int) string{
		"ip": func(verb string, i int) string { return fmt.Sprintf("route %s 203.0.113.%d dev e1", verb, i) },
		"bridge": func(verb string, i int) string {
			return fmt.Sprintf("fdb %s %s dev vx10 self dst 192.0.2.2", verb, mac(i))
		},
	} {
		k := newPE(t, netlinkfib.Options{MaxEntries: 100, ConfirmInterval: 10 * time.Millisecond})
		fill(t, k, program, 150, func(i int) string { return command("add", i) })
		k.CatchUp()
		if stats := k.Stats(); !stats.Incomplete || max(stats.Sizes.Routes, stats.Sizes.Remotes) != 100 {
			t.Errorf("%s: want a full, incomplete table, got %+v", program, stats)
		}
		fill(t, k, program, 120, func(i int) string { return command("del", i) })
		mirrortest.Expect(k, "incomplete", false, (*state).Incomplete)
		k.Agree()
	}
}

func TestSubscribersHearOfTheirTables(t *testing.T) {
	k := mirrortest.New(t, netlinkfib.Options{})
	links, cancel := k.Subscribe(netlinkfib.ChangeLinks)
	all, _ := k.Subscribe(netlinkfib.ChangeAny)
	expect := func(script string, wantLinks, wantAll int) {
		t.Helper()
		labtest.Shell(t, k.Namespace, script)
		k.CatchUp()
		if len(links) != wantLinks || len(all) != wantAll {
			t.Fatalf("%s: got %d and %d signals, want %d and %d", script, len(links), len(all), wantLinks, wantAll)
		}
	}
	expect("ip route add 203.0.113.0/24 dev lo", 0, 1)
	expect("ip addr add 192.0.2.1/32 dev lo; ip addr add 192.0.2.2/32 dev lo", 1, 1)
	<-links
	cancel()
	expect("ip addr add 192.0.2.3/32 dev lo", 0, 1)
}

func openSockets(t *testing.T) (count int) {
	entries, err := os.ReadDir("/proc/self/fd")
	labtest.Must(t, err)
	for _, entry := range entries {
		if target, _ := os.Readlink("/proc/self/fd/" + entry.Name()); strings.HasPrefix(target, "socket:") {
			count++
		}
	}
	return count
}

func TestStoppedMirrorIsStaleAndHoldsNoSocket(t *testing.T) {
	for _, byContext := range []bool{true, false} {
		before := openSockets(t)
		mirror, err := netlinkfib.Open(netlinkfib.Options{})
		labtest.Must(t, err)
		ctx, cancel := context.WithCancel(t.Context())
		stopped := make(chan error)
		go func() { stopped <- mirror.Run(ctx) }()
		labtest.Must(t, mirror.Sync(ctx))
		if mirror.Run(ctx) == nil {
			t.Error("a second Run was accepted")
		}
		if byContext {
			cancel()
		} else {
			labtest.Must(t, mirror.Close())
		}
		labtest.Must(t, <-stopped)
		cancel()
		if err := mirror.Sync(t.Context()); !errors.Is(err, netlinkfib.ErrClosed) || !mirror.Stats().Stale {
			t.Errorf("Sync = %v and %+v, want ErrClosed and a stale state", err, mirror.Stats())
		}
		if after := openSockets(t); after > before {
			t.Errorf("%d sockets leaked", after-before)
		}
	}
}

func TestOpenNeedsNoCapability(t *testing.T) {
	k := newPE(t, netlinkfib.Options{})
	opened := make(chan error)
	go func() {
		// Never unlocked: the thread ends with the goroutine.
		runtime.LockOSThread()
		var none [2]unix.CapUserData
		err := errors.Join(unix.Setns(k.Namespace.FD(), unix.CLONE_NEWNET),
			unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &none[0]))
		if err != nil {
			opened <- err
			return
		}
		mirror, err := netlinkfib.Open(netlinkfib.Options{})
		if err == nil {
			err = mirror.Close()
			if tunnels := mirror.Stats().Sizes.Tunnels; tunnels != 1 {
				err = fmt.Errorf("got %d tunnels, want 1", tunnels)
			}
		}
		opened <- err
	}()
	labtest.Must(t, <-opened)
}

func TestOpenRefusesNegativeOptions(t *testing.T) {
	if _, err := netlinkfib.Open(netlinkfib.Options{MaxEntries: -1}); err == nil || !strings.Contains(err.Error(), "MaxEntries") {
		t.Errorf("got %v, want an error that names MaxEntries", err)
	}
}
