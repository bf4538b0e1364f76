version: "2"

run:
  timeout: 10m

linters:
  default: standard
  disable: [govet] # scripts/test runs go vet itself
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocritic
    - godox
    - intrange
    - misspell
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  exclusions:
    presets: [std-error-handling]
  settings:
    gocritic:
      disabled-checks: [mapKey]
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: context-as-argument
          arguments: [{allowTypesBefore: "*testing.T,testing.TB"}]
        - name: dot-imports
        - name: error-naming
        - name: error-return
        - name: errorf
        - name: exported
          arguments: [disableStutteringCheck, disableChecksOnMethods, disableChecksOnConstants]
        - name: indent-error-flow
        - name: package-comments
        - name: receiver-naming
        - name: superfluous-else
        - name: var-naming
    depguard:
      rules:
        test-only:
          files: ["!$test"]
          deny:
            - {pkg: github.com/osrg/gobgp, desc: "GoBGP is a peer and an oracle for tests only"}
        lab-only:
          files: ["!$test", "!${base-path}/internal/lab/**", "!${base-path}/internal/cli/demo/**", "!${base-path}/test/**"]
          deny:
            - {pkg: github.com/lsp-ping/lsp-ping/internal/lab, desc: "the lab serves the demo and the tests only"}
        # Imports point down: each layer lists the packages above it.
        agent:
          files: ["!$test", "${base-path}/internal/agent/**"]
          deny:
            - pkg: github.com/lsp-ping/lsp-ping/internal/cli/demo
        api:
          files: ["!$test", "${base-path}/internal/agent/api/**", "${base-path}/internal/cli/render/**", "${base-path}/internal/agent/metrics/**"]
          deny:
            - pkg: github.com/lsp-ping/lsp-ping/internal/cli/demo
            - pkg: github.com/lsp-ping/lsp-ping/internal/agent
        health:
          files: ["!$test", "${base-path}/internal/health/**", "${base-path}/internal/doctor/**"]
          deny:
            - pkg: github.com/lsp-ping/lsp-ping/internal/cli/demo
            - pkg: github.com/lsp-ping/lsp-ping/internal/agent
            - pkg: github.com/lsp-ping/lsp-ping/internal/agent/api
            - pkg: github.com/lsp-ping/lsp-ping/internal/cli/render
            - pkg: github.com/lsp-ping/lsp-ping/internal/agent/metrics
        probe:
          files: ["!$test", "${base-path}/internal/probe/**"]
          deny:
            - pkg: github.com/lsp-ping/lsp-ping/internal/cli/demo
            - pkg: github.com/lsp-ping/lsp-ping/internal/agent
            - pkg: github.com/lsp-ping/lsp-ping/internal/agent/api
            - pkg: github.com/lsp-ping/lsp-ping/internal/cli/render
            - pkg: github.com/lsp-ping/lsp-ping/internal/agent/metrics
            - pkg: github.com/lsp-ping/lsp-ping/internal/health
            - pkg: github.com/lsp-ping/lsp-ping/internal/doctor
        responder:
          files: ["!$test", "${base-path}/internal/responder/**"]
          deny:
            - pkg: github.com/lsp-ping/lsp-ping/internal/cli/demo
            - pkg: github.com/lsp-ping/lsp-ping/internal/agent
            - pkg: github.com/lsp-ping/lsp-ping/internal/agent/api
            - pkg: github.com/lsp-ping/lsp-ping/internal/cli/render
            - pkg: github.com/lsp-ping/lsp-ping/internal/agent/metrics
            - pkg: github.com/lsp-ping/lsp-ping/internal/health
            - pkg: github.com/lsp-ping/lsp-ping/internal/doctor
            - pkg: github.com/lsp-ping/lsp-ping/internal/probe
        explain:
          files: ["!$test", "${base-path}/internal/explain/**", "${base-path}/internal/report/**"]
          deny:
            - pkg: github.com/lsp-ping/lsp-ping/internal/cli/demo
            - pkg: github.com/lsp-ping/lsp-ping/internal/agent
            - pkg: github.com/lsp-ping/lsp-ping/internal/agent/api
            - pkg: github.com/lsp-ping/lsp-ping/internal/cli/render
            - pkg: github.com/lsp-ping/lsp-ping/internal/agent/metrics
            - pkg: github.com/lsp-ping/lsp-ping/internal/health
            - pkg: github.com/lsp-ping/lsp-ping/internal/doctor
            - pkg: github.com/lsp-ping/lsp-ping/internal/probe
            - pkg: github.com/lsp-ping/lsp-ping/internal/responder
        transport:
          files: ["!$test", "${base-path}/internal/transport/**", "${base-path}/internal/agent/config/**", "${base-path}/internal/frr/**", "${base-path}/internal/capture/**"]
          deny:
            - pkg: github.com/lsp-ping/lsp-ping/internal/cli/demo
            - pkg: github.com/lsp-ping/lsp-ping/internal/agent
            - pkg: github.com/lsp-ping/lsp-ping/internal/agent/api
            - pkg: github.com/lsp-ping/lsp-ping/internal/cli/render
            - pkg: github.com/lsp-ping/lsp-ping/internal/agent/metrics
            - pkg: github.com/lsp-ping/lsp-ping/internal/health
            - pkg: github.com/lsp-ping/lsp-ping/internal/doctor
            - pkg: github.com/lsp-ping/lsp-ping/internal/probe
            - pkg: github.com/lsp-ping/lsp-ping/internal/responder
            - pkg: github.com/lsp-ping/lsp-ping/internal/explain
            - pkg: github.com/lsp-ping/lsp-ping/internal/report
        validate:
          files: ["!$test", "${base-path}/validate/**"]
          deny:
            - pkg: github.com/lsp-ping/lsp-ping/internal
        bgpview:
          files: ["!$test", "${base-path}/bgpview/**"]
          deny:
            - pkg: github.com/lsp-ping/lsp-ping/internal
            - pkg: github.com/lsp-ping/lsp-ping/validate
        netlinkfib:
          files: ["!$test", "${base-path}/netlinkfib/**"]
          deny:
            - pkg: github.com/lsp-ping/lsp-ping/internal
            - pkg: github.com/lsp-ping/lsp-ping/validate
            - pkg: github.com/lsp-ping/lsp-ping/bgpview
        echo:
          files: ["!$test", "${base-path}/echo/**"]
          deny:
            - pkg: github.com/lsp-ping/lsp-ping/internal
            - pkg: github.com/lsp-ping/lsp-ping/validate
            - pkg: github.com/lsp-ping/lsp-ping/bgpview
            - pkg: github.com/lsp-ping/lsp-ping/netlinkfib
        fec:
          files: ["!$test", "${base-path}/fec/**"]
          deny:
            - pkg: github.com/lsp-ping/lsp-ping/internal
            - pkg: github.com/lsp-ping/lsp-ping/validate
            - pkg: github.com/lsp-ping/lsp-ping/bgpview
            - pkg: github.com/lsp-ping/lsp-ping/netlinkfib
            - pkg: github.com/lsp-ping/lsp-ping/echo
        evpn:
          files: ["!$test", "${base-path}/evpn/**"]
          deny:
            - pkg: github.com/lsp-ping/lsp-ping/internal
            - pkg: github.com/lsp-ping/lsp-ping/validate
            - pkg: github.com/lsp-ping/lsp-ping/bgpview
            - pkg: github.com/lsp-ping/lsp-ping/netlinkfib
            - pkg: github.com/lsp-ping/lsp-ping/echo
            - pkg: github.com/lsp-ping/lsp-ping/fec

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
