package metrics

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/lsp-ping/lsp-ping/internal/responder"
)

// Responder collects the replies and drops.
func Responder(r *responder.Responder) prometheus.Collector {
	return collector(func(s sink) {
		stats := r.Stats()
		for _, replies := range stats.Replies {
			s.counter("responder_replies", "Echo replies, by how the request came and by return code.", replies.Count,
				"via", replies.Via, "code", strconv.Itoa(int(replies.Code)))
		}
		for reason, count := range stats.Drops {
			s.counter("responder_drops", "Echo requests that were not answered.", count, "reason", reason.String())
		}
		s.gauge("responder_tap_up", "Whether requests in VXLAN and under labels are seen.", zeroOrOne(r.TapError() == nil))
	})
}
