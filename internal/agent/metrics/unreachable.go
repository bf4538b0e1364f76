package metrics

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/lsp-ping/lsp-ping/internal/report"
)

// Unreachability collects the tables of reports and of UPAs.
func Unreachability(service *report.Service) prometheus.Collector {
	return collector(func(s sink) {
		stats := service.RIB.Stats()
		s.gauge("unreachable_routes", "Prefixes that are reported unreachable.", float64(stats.Routes))
		s.gauge("unreachable_reporters", "Reporters in all paths of those prefixes.", float64(stats.Reporters))
		s.gauge("unreachable_waiting", "Announcements that a rate limit holds back.", float64(stats.Waiting))
		for event, count := range map[string]uint64{
			"malformed": stats.Faults, "filtered": stats.Filtered, "delayed": stats.Delayed, "dropped": stats.Dropped, "evicted": stats.Evicted,
		} {
			s.counter("unreachable_events", "Announcements that were not simply stored.", count, "event", event)
		}
		for _, watched := range service.Watched() {
			const help = "Reports and valid UPAs that cover a prefix of unreachability.watch, or lie within it."
			prefix := watched.Prefix.String()
			s.gauge("unreachable_watched", help, float64(watched.Reports), "prefix", prefix, "kind", "report")
			s.gauge("unreachable_watched", help, float64(watched.UPAs), "prefix", prefix, "kind", "upa")
		}
		byValidity := map[bool]int{true: 0, false: 0}
		for _, route := range service.UPAs.Routes() {
			byValidity[route.Valid]++
		}
		for valid, count := range byValidity {
			s.gauge("upa_routes", "Unreachable prefix announcements.", float64(count), "valid", strconv.FormatBool(valid))
		}
	})
}
