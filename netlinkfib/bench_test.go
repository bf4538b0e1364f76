package netlinkfib_test

import (
	"flag"
	"fmt"
	"net"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/mirrortest"
)

var scale = flag.Int("entries", 100_000, "routes, and FDB entries, in the benchmarks")

// BenchmarkMirror measures one PE with -entries routes in tables of 250, and as
// many FDB entries: each remote MAC has one in the bridge and one in the VXLAN device.
func BenchmarkMirror(b *testing.B) {
	k := newPE(b, netlinkfib.Options{})
	empty := retained(k)
	fill(b, k, "ip", *scale, func(i int) string { return addRoute(i, "nexthop via 198.51.100.2 nexthop via 198.51.100.18") })
	fill(b, k, "bridge", *scale, func(i int) string {
		if i%2 == 0 {
			return fmt.Sprintf("fdb add %s dev vx10 master extern_learn", mac(i/2))
		}
		return fmt.Sprintf("fdb add %s dev vx10 self dst 192.0.2.%d", mac(i/2), 2+i%200)
	})
	k.CatchUp()
	b.Run("dump", func(b *testing.B) {
		var heap float64
		for b.Loop() {
			heap = retained(k)
		}
		b.ReportMetric((heap-empty)/float64(2**scale), "heap-B/entry")
		b.ReportMetric(empty, "empty-heap-B")
	})
	b.Run("query", func(b *testing.B) { benchmarkQueries(b, k) })
	b.Run("copy", func(b *testing.B) {
		for b.Loop() {
			if copied := len(k.Routes()) + len(k.FDBEntries()) + len(k.Remotes()); copied < 2**scale {
				b.Fatalf("copied %d entries", copied)
			}
		}
	})
	b.Run("change", func(b *testing.B) { benchmarkChanges(b, k) })
	b.Run("flush/shared-hop", func(b *testing.B) { benchmarkFlush(b, k, func(int) string { return "via 198.51.100.18" }) })
	b.Run("flush/hop-per-route", func(b *testing.B) {
		benchmarkFlush(b, k, func(i int) string {
			// The kernel hashes the metric but not the encapsulation: with one metric it takes quadratic time.
			return fmt.Sprintf("metric %d encap ip id %[1]d dst 192.0.2.2 via 198.51.100.18", i)
		})
	})
}

// retained returns the heap that a fresh mirror holds.
func retained(k *mirrortest.Kernel) float64 {
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	mirror := k.Open(netlinkfib.Options{})
	defer mirror.Close()
	runtime.GC()
	runtime.ReadMemStats(&after)
	return float64(after.HeapAlloc) - float64(before.HeapAlloc)
}

func benchmarkQueries(b *testing.B, k *mirrortest.Kernel) {
	bridge := k.Index("br10")
	routes, remotes := make([]netlinkfib.Route, 0, 8), make([]netlinkfib.Remote, 0, 8)
	for _, query := range []struct {
		name string
		ask  func(s *state, i int) bool
	}{
		{"route", func(s *state, i int) bool { return exists(s.LongestMatch(hostRoute(i))) }},
		{"covering", func(s *state, i int) bool { _, host := hostRoute(i); return len(s.AppendCovering(routes, host)) > 0 }},
		{"fdb", func(s *state, i int) bool { return exists(s.FDBEntry(bridge, 0, mac(i/2))) }},
		{"remote", func(s *state, i int) bool { return len(s.AppendRemotes(remotes, 10, mac(i/2))) > 0 }},
	} {
		b.Run(query.name, func(b *testing.B) {
			b.ReportAllocs()
			for i := 0; b.Loop(); i = (i + 7919) % *scale {
				var found bool
				k.Read(func(s *state) { found = query.ask(s, i) })
				if !found {
					b.Fatalf("entry %d is missing", i)
				}
			}
		})
	}
}

// latency returns the time from asking the kernel for a change until the
// mirror's answer shows it.
func latency(b *testing.B, k *mirrortest.Kernel, change func() error, shows func(*state) bool) time.Duration {
	changed, cancel := k.Subscribe(netlinkfib.ChangeAny)
	defer cancel()
	done, start := make(chan error, 1), time.Now()
	go func() { done <- change() }()
	for timeout := time.After(labtest.Patience); !mirrortest.Query(k, shows); {
		select {
		case <-changed:
		case <-timeout:
			b.Fatalf("the change never showed; the kernel said %v", <-done)
		}
	}
	took := time.Since(start)
	labtest.Must(b, <-done)
	return took
}

func reportLatencies(b *testing.B, k *mirrortest.Kernel, samples []time.Duration, before netlinkfib.Resyncs) {
	slices.Sort(samples)
	total := func(r netlinkfib.Resyncs) uint64 { return r.Overflow + r.Malformed + r.Ambiguous + r.Retry + r.Confirm }
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(samples[len(samples)/2].Seconds()*1e3, "median-ms")
	b.ReportMetric(samples[len(samples)-1].Seconds()*1e3, "max-ms")
	b.ReportMetric(float64(total(k.Stats().Resyncs)-total(before)), "dumps")
}

func benchmarkChanges(b *testing.B, k *mirrortest.Kernel) {
	ns, table, bridge := k.Namespace, 1000, k.Index("br10")
	_, host := hostRoute(0)
	route := &netlink.Route{Table: table, Dst: netlink.NewIPNet(net.IPv4(203, 0, 113, 254)), LinkIndex: k.Index("e2")}
	newMAC := mac(*scale)
	entry := &netlink.Neigh{Family: unix.AF_BRIDGE, LinkIndex: k.Index("ac"), Flags: unix.NTF_MASTER, State: unix.NUD_NOARP, HardwareAddr: newMAC[:]}
	for _, change := range []struct {
		name     string
		do, undo func() error
		shows    func(*state) bool
	}{
		{
			"route", func() error { return ns.Netlink.RouteAdd(route) }, func() error { return ns.Netlink.RouteDel(route) },
			func(s *state) bool { return exists(s.LongestMatch(uint32(table), addr("203.0.113.254"))) },
		},
		{
			"fdb", func() error { return ns.Netlink.NeighSet(entry) }, func() error { return ns.Netlink.NeighDel(entry) },
			func(s *state) bool { return exists(s.FDBEntry(bridge, 0, newMAC)) },
		},
		{
			"link", func() error { return ns.SetDown("e1") }, func() error { return ns.SetUp("e1") },
			func(s *state) bool { return mirrortest.Found(s.LongestMatch(uint32(table), host)).NextHops[0].Dead },
		},
	} {
		b.Run(change.name, func(b *testing.B) {
			var samples []time.Duration
			before := k.Stats().Resyncs
			for b.Loop() {
				samples = append(samples, latency(b, k, change.do, change.shows),
					latency(b, k, change.undo, func(s *state) bool { return !change.shows(s) }))
			}
			reportLatencies(b, k, samples, before)
		})
	}
}

// benchmarkFlush takes down the one link of all routes, which the kernel then deletes silently.
func benchmarkFlush(b *testing.B, k *mirrortest.Kernel, via func(i int) string) {
	var samples []time.Duration
	before := k.Stats().Resyncs
	labtest.Must(b, k.Namespace.SetDown("e1"))
	for b.Loop() {
		labtest.Must(b, k.Namespace.SetDown("e2"))
		labtest.Must(b, k.Namespace.SetUp("e2"))
		fill(b, k, "ip", *scale, func(i int) string { return addRoute(i, via(i)) })
		k.CatchUp()
		samples = append(samples, latency(b, k, func() error { return k.Namespace.SetDown("e2") },
			func(s *state) bool { return !exists(s.LongestMatch(hostRoute(*scale - 1))) }))
	}
	reportLatencies(b, k, samples, before)
}
