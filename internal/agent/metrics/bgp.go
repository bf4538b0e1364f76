package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
)

// BGP collects the sessions and the size of the view.
func BGP(speaker *session.Speaker, view *bgpview.View) prometheus.Collector {
	return collector(func(s sink) {
		for _, status := range speaker.Status() {
			peer := []string{"peer", status.Address.String()}
			s.gauge("bgp_session_up", "Whether the session is established.", zeroOrOne(status.State == session.Established), peer...)
			s.counter("bgp_sessions_established", "Times that the session has come up.", status.Sessions, peer...)
			s.counter("bgp_updates_received", "UPDATE messages received.", status.UpdatesReceived, peer...)
			s.counter("bgp_updates_sent", "UPDATE messages sent.", status.UpdatesSent, peer...)
			s.counter("bgp_updates_malformed", "UPDATE messages with errors that the session survived.", status.UpdatesMalformed, peer...)
		}
		for _, table := range view.Tables() {
			labels := []string{"peer", table.Peer.String(), "family", table.Family.String()}
			s.gauge("bgp_routes", "Routes in the view, stale ones included.", float64(table.Routes), labels...)
			s.gauge("bgp_stale_routes", "Routes kept over a graceful restart.", float64(table.StaleRoutes), labels...)
			s.gauge("bgp_incomplete", "Whether routes were dropped at the limit.", zeroOrOne(table.Incomplete), labels...)
		}
	})
}
