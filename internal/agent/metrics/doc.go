// Package metrics exposes the agent's state, and single probes, to Prometheus.
//
// Labels take their values from the configuration or from closed sets, never
// from packets, so the number of series is bounded.
package metrics
