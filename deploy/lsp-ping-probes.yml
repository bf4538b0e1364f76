# The agents that send a probe, and the probe: kind, target and, if wanted, pe, evi and via.
- targets: ["192.0.2.1:9503"]
  labels: {kind: host, target: 203.0.113.12}
