# promtool test rules deploy/lsp-ping.rules.test.yml
rule_files: [lsp-ping.rules.yml]
evaluation_interval: 1m

tests:
  - name: one VNI fails and recovers
    interval: 1m
    input_series:
      - {series: 'lsp_ping_check_cells{instance="pe1",check="fabric",pe="192.0.2.3"}', values: 3x10}
      - {series: 'lsp_ping_check_cells_failing{instance="pe1",check="fabric",pe="192.0.2.3"}', values: 0 0 1 1 1 0 0}
      - {series: 'lsp_ping_check_cell_failing{instance="pe1",check="fabric",pe="192.0.2.3",evi="20",code="evi-down"}', values: _ _ 1 1 1 stale}
      - {series: 'lsp_ping_check_cause{instance="pe1",check="fabric",code="evi-down"}', values: _ _ 1 1 1 stale}
    alert_rule_test:
      - {eval_time: 1m, alertname: LspPingEVIFailing}
      - eval_time: 4m
        alertname: LspPingEVIFailing
        exp_alerts:
          - exp_labels: {severity: critical, instance: pe1, check: fabric, pe: 192.0.2.3, evi: "20", code: evi-down}
            exp_annotations: {summary: "EVI 20 from pe1 to 192.0.2.3 fails: evi-down", next: lsp-ping check --pe 192.0.2.3}
      - {eval_time: 4m, alertname: LspPingPEFailing}
      - {eval_time: 4m, alertname: LspPingCheckFailing}
      - {eval_time: 6m, alertname: LspPingEVIFailing}

  - name: what is degraded or late only warns
    interval: 1m
    input_series:
      - {series: 'lsp_ping_check_cell_degraded{instance="pe1",check="fabric",pe="192.0.2.3",evi="20",code="packet-loss"}', values: 1x5}
      - {series: 'lsp_ping_check_cause{instance="pe1",check="fabric",code="packet-loss"}', values: 1x5}
      - {series: 'lsp_ping_check_degraded{instance="pe1",check="fabric"}', values: 1x5}
      - {series: 'lsp_ping_check_cause{instance="pe1",check="db",code="port-down"}', values: 1x5}
      - {series: 'lsp_ping_check_degraded{instance="pe1",check="db"}', values: 1x5}
      - {series: 'lsp_ping_check_late_seconds{instance="pe1",check="db"}', values: 4x20}
    alert_rule_test:
      - {eval_time: 3m, alertname: LspPingCheckFailing}
      - eval_time: 3m
        alertname: LspPingEVIDegraded
        exp_alerts:
          - exp_labels: {severity: warning, instance: pe1, check: fabric, pe: 192.0.2.3, evi: "20", code: packet-loss}
            exp_annotations: {summary: "EVI 20 from pe1 to 192.0.2.3 fails on some paths: packet-loss", next: lsp-ping check --pe 192.0.2.3}
      - eval_time: 3m
        alertname: LspPingCheckDegraded
        exp_alerts:
          - exp_labels: {severity: warning, instance: pe1, check: db, code: port-down}
            exp_annotations: {summary: "The check db on pe1 fails on some paths: port-down", next: journalctl -u lsp-ping}
      - eval_time: 17m
        alertname: LspPingChecksLate
        exp_alerts:
          - exp_labels: {severity: warning, instance: pe1}
            exp_annotations: {summary: "1 checks on pe1 do not fit fabric.rate_per_pe, and run late", next: journalctl -u lsp-ping}

  - name: a watched prefix is reported and cleared
    interval: 1m
    input_series:
      - {series: 'lsp_ping_unreachable_watched{instance="pe1",prefix="192.0.2.7/32",kind="report"}', values: 0 1 0}
    alert_rule_test:
      - {eval_time: 0m, alertname: LspPingPrefixUnreachable}
      - eval_time: 1m
        alertname: LspPingPrefixUnreachable
        exp_alerts:
          - exp_labels: {severity: warning, instance: pe1, prefix: 192.0.2.7/32, kind: report}
            exp_annotations: {summary: "A report on pe1 calls 192.0.2.7/32, or a part of it, unreachable", next: lsp-ping explain 192.0.2.7/32}
      - {eval_time: 2m, alertname: LspPingPrefixUnreachable}

  - name: a dead PE is one alert
    interval: 1m
    input_series:
      - {series: 'lsp_ping_check_cells{instance="pe1",check="fabric",pe="192.0.2.3"}', values: 2x5}
      - {series: 'lsp_ping_check_cells_failing{instance="pe1",check="fabric",pe="192.0.2.3"}', values: 2x5}
      - {series: 'lsp_ping_check_cell_failing{instance="pe1",check="fabric",pe="192.0.2.3",evi="10",code="pe-missing"}', values: 1x5}
      - {series: 'lsp_ping_check_cell_failing{instance="pe1",check="fabric",pe="192.0.2.3",evi="20",code="pe-missing"}', values: 1x5}
    alert_rule_test:
      - {eval_time: 3m, alertname: LspPingEVIFailing}
      - eval_time: 3m
        alertname: LspPingPEFailing
        exp_alerts:
          - exp_labels: {severity: critical, instance: pe1, check: fabric, pe: 192.0.2.3}
            exp_annotations: {summary: All 2 EVIs from pe1 to 192.0.2.3 fail, next: lsp-ping check --pe 192.0.2.3}

  - name: a check with no failing cell, an audit and a probe
    interval: 1m
    input_series:
      - {series: 'lsp_ping_check_cause{instance="pe1",check="fabric",code="bgp-down"}', values: 1x5}
      - {series: 'lsp_ping_check_cause{instance="pe1",check="audit",code="stale-fdb"}', values: _ _ _ 1 1 1}
      - {series: 'lsp_ping_check_failing{instance="pe1",check="audit",kind="audit"}', values: 0 0 0 1 1 1}
      - {series: 'lsp_ping_audit_findings{instance="pe1",check="audit",code="stale-fdb"}', values: 7x5}
      - {series: 'probe_success{job="lsp-ping-probe",instance="pe1",kind="host",target="203.0.113.12"}', values: 1 0 1 0 0 0}
    alert_rule_test:
      - eval_time: 5m
        alertname: LspPingCheckFailing
        exp_alerts:
          - exp_labels: {severity: critical, instance: pe1, check: fabric, code: bgp-down}
            exp_annotations: {summary: "The check fabric on pe1 fails: bgp-down", next: journalctl -u lsp-ping}
      - {eval_time: 2m, alertname: LspPingAuditFindings}
      - eval_time: 5m
        alertname: LspPingAuditFindings
        exp_alerts:
          - exp_labels: {severity: warning, instance: pe1, check: audit, code: stale-fdb}
            exp_annotations: {summary: "BGP and the kernel disagree on pe1: 7 of stale-fdb", next: lsp-ping audit}
      - {eval_time: 4m, alertname: LspPingProbeFailing}
      - eval_time: 5m
        alertname: LspPingProbeFailing
        exp_alerts:
          - exp_labels: {severity: critical, job: lsp-ping-probe, instance: pe1, kind: host, target: 203.0.113.12}
            exp_annotations: {summary: The probe host 203.0.113.12 from pe1 fails, next: lsp-ping host 203.0.113.12}

  - name: loss counts only while the check passes
    interval: 1m
    input_series:
      - {series: 'lsp_ping_check_requests_total{instance="pe1",check="fabric"}', values: 0+100x30}
      - {series: 'lsp_ping_check_requests_lost_total{instance="pe1",check="fabric"}', values: 0+5x30}
      - {series: 'lsp_ping_check_failing{instance="pe1",check="fabric",kind="fabric"}', values: 0x30}
      - {series: 'lsp_ping_check_requests_total{instance="pe2",check="fabric"}', values: 0+100x30}
      - {series: 'lsp_ping_check_requests_lost_total{instance="pe2",check="fabric"}', values: 0+50x30}
      - {series: 'lsp_ping_check_failing{instance="pe2",check="fabric",kind="fabric"}', values: 1x30}
    alert_rule_test:
      - eval_time: 30m
        alertname: LspPingLoss
        exp_alerts:
          - exp_labels: {severity: warning, instance: pe1, check: fabric}
            exp_annotations: {summary: The check fabric on pe1 loses 5% of its requests, next: lsp-ping check}

  - name: the agent itself
    interval: 1m
    input_series:
      - {series: 'up{job="lsp-ping",instance="pe2"}', values: 0x30}
      - {series: 'up{job="other",instance="pe2"}', values: 0x30}
      - {series: 'lsp_ping_bgp_session_up{instance="pe1",peer="192.0.2.1"}', values: 0x30}
      - {series: 'lsp_ping_bgp_incomplete{instance="pe1",peer="192.0.2.1",family="evpn"}', values: 1x30}
      - {series: 'lsp_ping_fib_incomplete{instance="pe1"}', values: 0x30}
      - {series: 'lsp_ping_fib_stale{instance="pe1"}', values: 0x30}
      - {series: 'lsp_ping_check_last_run_timestamp_seconds{instance="pe1",check="fabric"}', values: 0x30}
      - {series: 'lsp_ping_check_interval_seconds{instance="pe1",check="fabric"}', values: 30x30}
      - {series: 'lsp_ping_responder_drops_total{instance="pe1",reason="not-admitted"}', values: 0+1x30}
      - {series: 'lsp_ping_responder_drops_total{instance="pe1",reason="from-tenant"}', values: 0+1x30}
      - {series: 'lsp_ping_config_last_reload_successful{instance="pe1"}', values: 0x30}
    alert_rule_test:
      - eval_time: 30m
        alertname: LspPingScrapeFailing
        exp_alerts:
          - exp_labels: {severity: critical, job: lsp-ping, instance: pe2}
            exp_annotations: {summary: "The agent pe2 is down, or refuses the job lsp-ping", next: systemctl status lsp-ping}
      - eval_time: 30m
        alertname: LspPingBGPDown
        exp_alerts:
          - exp_labels: {severity: warning, instance: pe1, peer: 192.0.2.1}
            exp_annotations: {summary: The agent pe1 has no BGP session with 192.0.2.1, next: lsp-ping doctor}
      - eval_time: 30m
        alertname: LspPingViewIncomplete
        exp_alerts:
          - exp_labels: {severity: warning, instance: pe1}
            exp_annotations: {summary: The agent pe1 lacks routes or kernel entries, next: lsp-ping doctor}
      - {eval_time: 5m, alertname: LspPingCheckStalled}
      - eval_time: 30m
        alertname: LspPingCheckStalled
        exp_alerts:
          - exp_labels: {severity: warning, instance: pe1, check: fabric}
            exp_annotations: {summary: The check fabric on pe1 has stopped running, next: journalctl -u lsp-ping}
      - eval_time: 30m
        alertname: LspPingRequestsDropped
        exp_alerts:
          - exp_labels: {severity: warning, instance: pe1, reason: not-admitted}
            exp_annotations: {summary: "The agent pe1 leaves requests unanswered: not-admitted", next: journalctl -u lsp-ping}
      - eval_time: 30m
        alertname: LspPingReloadFailed
        exp_alerts:
          - exp_labels: {severity: warning, instance: pe1}
            exp_annotations: {summary: The agent pe1 refused its new configuration, next: lsp-ping agent --check-config}
