package metrics

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
)

// Unreachability collects the tables of reports and of UPAs.
func Unreachability(reports *unreach.RIB, upas *upa.Table) prometheus.Collector {
	return collector(func(s sink) {
		stats := reports.Stats()
		s.gauge("unreachable_routes", "Prefixes that are reported unreachable.", float64(stats.Routes))
		s.gauge("unreachable_reporters", "Reporters in all paths of those prefixes.", float64(stats.Reporters))
		s.gauge("unreachable_waiting", "Announcements that a rate limit holds back.", float64(stats.Waiting))
		for event, count := range map[string]uint64{
			"malformed": stats.Faults, "filtered": stats.Filtered, "delayed": stats.Delayed, "dropped": stats.Dropped, "evicted": stats.Evicted,
		} {
			s.counter("unreachable_events", "Announcements that were not simply stored.", count, "event", event)
		}
		byValidity := map[bool]int{true: 0, false: 0}
		for _, route := range upas.Routes() {
			byValidity[route.Valid]++
		}
		for valid, count := range byValidity {
			s.gauge("upa_routes", "Unreachable prefix announcements.", float64(count), "valid", strconv.FormatBool(valid))
		}
	})
}
