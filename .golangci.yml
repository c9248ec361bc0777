version: "2"

run:
  build-tags: [system, packages, manual, ci]
  timeout: 10m
  allow-parallel-runners: true

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - gocritic
    - intrange
    - misspell
    - modernize
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    nolintlint:
      require-explanation: true
      require-specific: true
    errcheck:
      exclude-functions:
        # A message that cannot be printed has nowhere to be reported.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    depguard:
      # Imports run downward only; docs/architecture.md draws the layers.
      rules:
        blocks:
          files: ["${base-path}/blocks/**"]
          list-mode: lax
          allow: [github.com/shoal/shoal/blocks]
          deny:
            - { pkg: github.com/shoal/shoal, desc: blocks imports no other layer }
        dht:
          files: ["${base-path}/dht/**"]
          list-mode: lax
          allow: [github.com/shoal/shoal/dht]
          deny:
            - { pkg: github.com/shoal/shoal, desc: dht imports no other layer }
        index:
          files: ["${base-path}/index/**"]
          list-mode: lax
          allow: [github.com/shoal/shoal/index, github.com/shoal/shoal/blocks]
          deny:
            - { pkg: github.com/shoal/shoal, desc: index imports only blocks }
        transfer:
          files: ["${base-path}/transfer/**"]
          list-mode: lax
          allow: [github.com/shoal/shoal/transfer, github.com/shoal/shoal/blocks]
          deny:
            - { pkg: github.com/shoal/shoal, desc: transfer imports only blocks }
        app:
          files: ["${base-path}/app/**"]
          deny:
            - { pkg: github.com/shoal/shoal/ui, desc: the node knows nothing of its faces }
        ui:
          files: ["${base-path}/ui/**", "!$test"]
          list-mode: lax
          allow: [github.com/shoal/shoal/ui, github.com/shoal/shoal/app, github.com/shoal/shoal/assets]
          deny:
            - { pkg: github.com/shoal/shoal, desc: a face uses only app }
        product:
          files: ["!$test", "!${base-path}/internal/**"]
          deny:
            - { pkg: github.com/shoal/shoal/internal, desc: test support stays out of the product }
            - { pkg: github.com/shoal/shoal/transfer/internal/fixture, desc: test support stays out of the product }
        headless:
          files: ["!${base-path}/ui/desktop/**", "!${base-path}/cmd/shoal-gui/**"]
          deny:
            - { pkg: fyne.io, desc: shoal must run on a bare server }
  exclusions:
    rules:
      # Every write is checked through Sync or an explicit Close before it counts.
      - linters: [errcheck]
        source: "^\\s*defer .*\\.Close\\(\\)$"

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/shoal/shoal]
