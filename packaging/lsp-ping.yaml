# Configuration of the lsp-ping agent. Every key is optional: as it stands, the
# agent answers from the kernel alone.
#
#   sudo lsp-ping setup          prints the settings that fit the running FRR
#   systemctl reload lsp-ping    applies a change; a faulty file changes nothing
#   lsp-ping doctor              names what is still missing
#
# All keys: /usr/share/doc/lsp-ping/configuration.md
# Remove the # in front of the settings that you need.

# A BGP session to FRR on this host lets the agent find targets and check the
# control plane. The address is the PE's own loopback address.
#bgp:
#  asn: 65000
#  router_id: 127.0.0.2
#  peers:
#    - address: 192.0.2.1
#      local_address: 127.0.0.2

# PEs known as BGP next hops or VTEPs are always answered. List other senders,
# such as a controller, or the ingress routers when this is a P router.
#responder:
#  allow: [192.0.2.0/24]
#  rate_limit: {per_source: 1000, total: 20000}

# Read LDP and segment-routing labels from FRR. The agent needs the group frrvty:
# see /usr/share/doc/lsp-ping/deployment.md.
#frr:
#  enabled: true

# Serve the API and /metrics over TCP. Beyond loopback this needs TLS and a
# credential. Only the user lsp-ping should be able to read the key and token.
#api:
#  listen: 192.0.2.1:9503
#  tls: {cert_file: /etc/lsp-ping/agent.crt, key_file: /etc/lsp-ping/agent.key}
#  tokens:
#    - {name: prometheus, file: /etc/lsp-ping/prometheus.token, role: read}

# Keep probing every PE and EVI, and comparing BGP with the kernel.
#checks:
#  - {kind: fabric, interval: 30s}
#  - {kind: audit, interval: 5m}

# Name a VRF or bridge that has no VNI or label.
#evis:
#  - {id: 999, name: liaison, device: vrf-liaison}

# State the labels of LSPs that a controller programs.
#bindings:
#  - {fec: generic, prefix: 192.0.2.1/32, label: 100}

#log:
#  level: info
#  format: text
