package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// FIB collects the size and state of the kernel mirror.
func FIB(mirror *netlinkfib.Mirror) prometheus.Collector {
	return collector(func(s sink) {
		stats := mirror.Stats()
		sizes, resyncs := stats.Sizes, stats.Resyncs
		for table, size := range map[string]int{
			"links": sizes.Links, "addresses": sizes.Addresses, "tunnels": sizes.Tunnels, "fdb": sizes.FDBEntries,
			"remotes": sizes.Remotes, "neighbors": sizes.Neighbors, "routes": sizes.Routes,
			"nexthops": sizes.NextHopObjects, "labels": sizes.Labels,
		} {
			s.gauge("fib_entries", "Entries in the mirror of the kernel.", float64(size), "table", table)
		}
		for cause, count := range map[string]uint64{
			"overflow": resyncs.Overflow, "malformed": resyncs.Malformed, "retry": resyncs.Retry, "confirm": resyncs.Confirm,
		} {
			s.counter("fib_resyncs", "Dumps of the kernel's tables after the first.", count, "cause", cause)
		}
		s.gauge("fib_stale", "Whether the mirror may be out of date.", zeroOrOne(stats.Stale))
		s.gauge("fib_incomplete", "Whether the mirror has left entries out.", zeroOrOne(stats.Incomplete))
	})
}
