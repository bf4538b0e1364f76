package metrics

import "github.com/prometheus/client_golang/prometheus"

// AgentState is what the agent tells of itself.
type AgentState struct {
	Version      string
	Ready        bool
	ReloadFailed bool
}

// Agent collects the state of the agent as a whole.
func Agent(state func() AgentState) prometheus.Collector {
	return collector(func(s sink) {
		now := state()
		s.gauge("build_info", "The build, as a label.", 1, "version", now.Version)
		s.gauge("ready", "Whether /readyz succeeds.", zeroOrOne(now.Ready))
		s.gauge("config_last_reload_successful", "Whether the configuration in force is the one read last.", zeroOrOne(!now.ReloadFailed))
	})
}
