# Prometheus for a fabric with one lsp-ping agent on each PE: see docs/monitoring.md.
# File names are relative to this file.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - lsp-ping.rules.yml

scrape_configs:
  # The agents' own metrics, and the results of their continuous checks.
  - job_name: lsp-ping
    scheme: https
    tls_config: {ca_file: lsp-ping-ca.pem}
    authorization: {credentials_file: lsp-ping.token}
    file_sd_configs:
      - files: [lsp-ping-agents.yml]

  # Optional: a probe at each scrape, for targets that are chosen here and not on the PEs.
  - job_name: lsp-ping-probe
    metrics_path: /probe
    scheme: https
    tls_config: {ca_file: lsp-ping-ca.pem}
    authorization: {credentials_file: lsp-ping.token}
    file_sd_configs:
      - files: [lsp-ping-probes.yml]
    relabel_configs:
      - action: labelmap
        regex: (kind|target|pe|evi|via)
        replacement: __param_$1
