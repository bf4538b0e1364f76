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
    - forbidigo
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
    rules:
      # The public packages test what they have released.
      - {path: ^(netlinkfib/|validate/.*_test.go), linters: [forbidigo]}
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
        # Imports point down the table of docs/architecture.md. Each rule lists who may import a layer.
        cli:
          files: ["!$test", "!${base-path}/{test,cmd,internal/cli}/**"]
          deny:
            - pkg: github.com/lsp-ping/lsp-ping/internal/cli
        agent:
          files: ["!$test", "!${base-path}/{test,cmd,internal/{cli,agent}}/**"]
          deny:
            - pkg: github.com/lsp-ping/lsp-ping/internal/agent
        across-agents:
          files: ["!$test", "!${base-path}/{test,cmd,internal/{cli,agent,fleet,flow}}/**"]
          deny:
            - pkg: github.com/lsp-ping/lsp-ping/internal/fleet
            - pkg: github.com/lsp-ping/lsp-ping/internal/flow
        # Below the services, each rule lists what a layer may import of this module.
        validate:
          files: ["!$test", "${base-path}/{validate,internal/{capture,frr}}/**"]
          list-mode: lax
          deny:
            - {pkg: github.com/lsp-ping/lsp-ping/internal, desc: "imports point down: see docs/architecture.md"}
          allow:
            - github.com/lsp-ping/lsp-ping/internal/routecheck
            - github.com/lsp-ping/lsp-ping/internal/directory
            - github.com/lsp-ping/lsp-ping/internal/forward
            - github.com/lsp-ping/lsp-ping/internal/finding
            - github.com/lsp-ping/lsp-ping/internal/input
        model:
          files: ["!$test", "${base-path}/internal/{routecheck,directory,forward,finding}/**"]
          list-mode: lax
          deny: &internal-and-validate
            - {pkg: github.com/lsp-ping/lsp-ping/internal, desc: "imports point down: see docs/architecture.md"}
            - {pkg: github.com/lsp-ping/lsp-ping/validate, desc: "imports point down: see docs/architecture.md"}
          allow:
            - github.com/lsp-ping/lsp-ping/internal/directory
            - github.com/lsp-ping/lsp-ping/internal/forward
            - github.com/lsp-ping/lsp-ping/internal/finding
        outside-world:
          files: ["!$test", "${base-path}/{bgpview,netlinkfib,internal/{transport,input,localsocket}}/**"]
          deny: *internal-and-validate
        wire-formats:
          files: ["!$test", "${base-path}/{echo,fec,evpn}/**"]
          list-mode: lax
          deny:
            - pkg: github.com/lsp-ping/lsp-ping
          allow:
            - github.com/lsp-ping/lsp-ping/fec
            - github.com/lsp-ping/lsp-ping/evpn
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: '^netlinkfib\.(Mirror\.Acquire|State\.Release|Mirror\.Release)$'
          msg: use Mirror.Read, which cannot be left held

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
