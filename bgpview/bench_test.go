package bgpview

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
)

// BenchmarkLookup compares a million routes with a thousand. Under "ratio" both
// are asked for 256 random keys over and over, as monitoring does; under
// "cold-ratio" the million is asked for 65,536, so that it misses the CPU's caches.
func BenchmarkLookup(b *testing.B) {
	small, large := newFabric(b, 1000), newFabric(b, 1_000_000)
	const hot, cold = 256, 1 << 16
	few, many := small.queries(hot), large.queries(cold)
	for _, name := range slices.Sorted(maps.Keys(few)) {
		b.Run(name, func(b *testing.B) {
			base, warm, chilled := small.time(b, few[name]), large.time(b, many[name][:hot]), large.time(b, many[name])
			b.ReportMetric(warm, "ns/op")
			b.ReportMetric(base, "ns/op-at-1000")
			b.ReportMetric(warm/base, "ratio")
			b.ReportMetric(chilled/base, "cold-ratio")
		})
	}
}

func (f fabric) queries(count int) map[string][]Query {
	random, all := rand.New(rand.NewPCG(1, 2)), make(map[string][]Query)
	for range count {
		for name, q := range shapes(random.IntN(f.hosts), random.IntN(f.tenants)) {
			all[name] = append(all[name], q)
		}
	}
	return all
}

// time returns the nanoseconds that a lookup takes.
func (f fabric) time(b *testing.B, queries []Query) float64 {
	var room [4]Route
	start := time.Now()
	for i := range b.N {
		if routes, _ := f.Lookup(queries[i&(len(queries)-1)], room[:0]); len(routes) == 0 {
			b.Fatal("not found")
		}
	}
	return float64(time.Since(start)) / float64(b.N)
}

func residentBytes(b *testing.B) float64 {
	text, err := os.ReadFile("/proc/self/statm")
	must(b, err)
	var size, resident int
	_, err = fmt.Sscan(string(text), &size, &resident)
	must(b, err)
	return float64(resident * os.Getpagesize())
}

func load(b *testing.B, v *View, s *session.Session, routes int) {
	for n := 0; n < routes; n += 50 {
		must(b, v.Update(s, hosts(pe2, n, n+50)))
	}
}

// BenchmarkMemory reads RSS straight after the load, with its garbage still there.
func BenchmarkMemory(b *testing.B) {
	const routes = 1_000_000
	for b.Loop() {
		debug.FreeOSMemory()
		heap, resident := heapInUse(), residentBytes(b)
		v, s := onPE1(Options{})
		load(b, v, s, routes)
		b.ReportMetric((residentBytes(b)-resident)/routes, "RSS-B/route")
		b.ReportMetric((heapInUse()-heap)/routes, "heap-B/route")
		equal(b, "routes", v.Len(), routes)
	}
}

func BenchmarkScan(b *testing.B) {
	f := newFabric(b, 200_000)
	b.Run("all", func(b *testing.B) {
		for b.Loop() {
			count := 0
			for range f.All() {
				count++
			}
			equal(b, "routes", count, 200_000)
		}
	})
	b.Run("instances", func(b *testing.B) {
		for b.Loop() {
			equal(b, "first instance", f.scanInstances(0)[0].path.NextHop, pe1)
		}
	})
}

// BenchmarkLookupDuringLoad looks up one route while a million come and go.
func BenchmarkLookupDuringLoad(b *testing.B) {
	v, steady := onPE1(Options{})
	must(b, v.Update(steady, hosts(pe1, 0, 1)))
	s := &session.Session{Peer: pe2, Families: []message.Family{message.EVPN}}
	var room [1]Route
	var longest time.Duration
	lookups := 0
	for b.Loop() {
		done := make(chan struct{})
		go func() {
			defer close(done)
			v.Established(s)
			load(b, v, s, 1_000_000)
			v.Down(s, nil)
		}()
		for ; !isClosed(done); lookups++ {
			start := time.Now()
			v.Lookup(Query{Kind: MACIP, IP: hostOf(0), OwnOnly: true}, room[:0])
			longest = max(longest, time.Since(start))
		}
	}
	b.ReportMetric(float64(lookups)/b.Elapsed().Seconds(), "lookups/s")
	b.ReportMetric(longest.Seconds()*1000, "longest-ms")
}
