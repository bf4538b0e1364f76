package metrics

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// Probe serves the outcome of one ping under the names of blackbox_exporter.
func Probe(result probe.Result, took time.Duration) http.Handler {
	registry := prometheus.NewRegistry()
	gauges := func(name, help string, labels ...string) *prometheus.GaugeVec {
		vector := prometheus.NewGaugeVec(prometheus.GaugeOpts{Name: "probe_" + name, Help: help}, labels)
		registry.MustRegister(vector)
		return vector
	}
	gauge := func(name, help string, value float64) { gauges(name, help).WithLabelValues().Set(value) }

	gauge("success", "Whether the probe found the service healthy.", zeroOrOne(result.OK))
	gauge("duration_seconds", "How long the probe took.", took.Seconds())
	gauge("lsp_ping_requests", "Echo requests sent.", float64(result.Sent))
	gauge("lsp_ping_replies", "Echo replies received in time.", float64(result.Received))
	if result.RTT != nil {
		gauge("lsp_ping_rtt_seconds", "Mean round-trip time.", result.RTT.AvgSeconds)
	}
	if len(result.Replies) > 0 {
		gauge("lsp_ping_return_code", "Return code of the first failing reply, or else of the last.", float64(returnCode(result.Replies)))
	}
	if result.PathMTU > 0 {
		gauge("lsp_ping_path_mtu_bytes", "Largest request of a sweep that was answered.", float64(result.PathMTU))
	}
	findings := gauges("lsp_ping_finding", "A cause that the probe found.", "code", "where")
	for _, f := range result.Findings {
		findings.WithLabelValues(string(f.Code), string(f.Where)).Set(1)
	}
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true})
}

func returnCode(replies []probe.Reply) uint8 {
	for _, reply := range replies {
		if !reply.OK {
			return reply.ReturnCode
		}
	}
	return replies[len(replies)-1].ReturnCode
}

func zeroOrOne(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
