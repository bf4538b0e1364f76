# The agents apply fail_after and recover_after themselves, so the rules on checks wait only briefly.
groups:
  - name: lsp-ping-fabric
    rules:
      - alert: LspPingPEFailing
        expr: lsp_ping_check_cells_failing == lsp_ping_check_cells and lsp_ping_check_cells > 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "All {{ $value }} EVIs from {{ $labels.instance }} to {{ $labels.pe }} fail"
          next: "lsp-ping check --pe {{ $labels.pe }}"
      - alert: LspPingEVIFailing
        expr: >-
          lsp_ping_check_cell_failing unless on (instance, check, pe)
          (lsp_ping_check_cells_failing == lsp_ping_check_cells and lsp_ping_check_cells > 1)
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "EVI {{ $labels.evi }} from {{ $labels.instance }} to {{ $labels.pe }} fails: {{ $labels.code }}"
          next: "lsp-ping check --pe {{ $labels.pe }}"
      - alert: LspPingCheckFailing
        expr: >-
          lsp_ping_check_cause unless on (instance, check)
          (lsp_ping_check_cell_failing or lsp_ping_check_failing{kind="audit"} or lsp_ping_check_degraded == 1)
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "The check {{ $labels.check }} on {{ $labels.instance }} fails: {{ $labels.code }}"
          next: journalctl -u lsp-ping
      - alert: LspPingEVIDegraded
        expr: lsp_ping_check_cell_degraded
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "EVI {{ $labels.evi }} from {{ $labels.instance }} to {{ $labels.pe }} fails on some paths: {{ $labels.code }}"
          next: "lsp-ping check --pe {{ $labels.pe }}"
      - alert: LspPingCheckDegraded
        expr: >-
          lsp_ping_check_cause and on (instance, check) lsp_ping_check_degraded == 1
          unless on (instance, check) (lsp_ping_check_cell_degraded or lsp_ping_check_cell_failing)
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "The check {{ $labels.check }} on {{ $labels.instance }} fails on some paths: {{ $labels.code }}"
          next: journalctl -u lsp-ping
      - alert: LspPingAuditFindings
        expr: lsp_ping_audit_findings and on (instance, check) lsp_ping_check_failing == 1
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "BGP and the kernel disagree on {{ $labels.instance }}: {{ $value }} of {{ $labels.code }}"
          next: lsp-ping audit
      - alert: LspPingLoss
        expr: >-
          rate(lsp_ping_check_requests_lost_total[10m]) / rate(lsp_ping_check_requests_total[10m]) > 0.01
          unless on (instance, check) max_over_time(lsp_ping_check_failing[10m]) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The check {{ $labels.check }} on {{ $labels.instance }} loses {{ $value | humanizePercentage }} of its requests"
          next: lsp-ping check
      - alert: LspPingPrefixUnreachable
        expr: lsp_ping_unreachable_watched > 0
        labels: {severity: warning}
        annotations:
          summary: "A {{ $labels.kind }} on {{ $labels.instance }} calls {{ $labels.prefix }}, or a part of it, unreachable"
          next: lsp-ping explain {{ $labels.prefix }}
      - alert: LspPingProbeFailing
        expr: probe_success{job="lsp-ping-probe"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The probe {{ $labels.kind }} {{ $labels.target }} from {{ $labels.instance }} fails"
          next: "lsp-ping {{ $labels.kind }} {{ $labels.target }}"

  - name: lsp-ping-agent
    rules:
      - alert: LspPingScrapeFailing
        expr: up{job=~"lsp-ping|lsp-ping-probe"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The agent {{ $labels.instance }} is down, or refuses the job {{ $labels.job }}"
          next: systemctl status lsp-ping
      - alert: LspPingBGPDown
        expr: lsp_ping_bgp_session_up == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The agent {{ $labels.instance }} has no BGP session with {{ $labels.peer }}"
          next: lsp-ping doctor
      - alert: LspPingViewIncomplete
        expr: max by (job, instance) (lsp_ping_bgp_incomplete or lsp_ping_fib_incomplete) == 1 or lsp_ping_fib_stale == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The agent {{ $labels.instance }} lacks routes or kernel entries"
          next: lsp-ping doctor
      - alert: LspPingCheckStalled
        expr: time() - lsp_ping_check_last_run_timestamp_seconds > 2 * lsp_ping_check_interval_seconds + 300
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The check {{ $labels.check }} on {{ $labels.instance }} has stopped running"
          next: journalctl -u lsp-ping
      - alert: LspPingChecksLate
        expr: count by (instance) (lsp_ping_check_late_seconds > 0)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} checks on {{ $labels.instance }} do not fit fabric.rate_per_pe, and run late"
          next: journalctl -u lsp-ping
      - alert: LspPingRequestsDropped
        expr: rate(lsp_ping_responder_drops_total{reason=~"not-admitted|source-rate|total-rate"}[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The agent {{ $labels.instance }} leaves requests unanswered: {{ $labels.reason }}"
          next: journalctl -u lsp-ping
      - alert: LspPingReloadFailed
        expr: lsp_ping_config_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The agent {{ $labels.instance }} refused its new configuration"
          next: lsp-ping agent --check-config
