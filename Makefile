PREFIX ?= /usr/local
DESTDIR ?=
VERSION ?= $(shell packaging/version)

# What `make demo` shares.
FILE ?= blocks
export FILE
# More flags for go test, such as TESTFLAGS='-run Disk -v'.
TESTFLAGS ?=
# Flags of the benchmark, such as BENCHFLAGS='-rows ^file$$ -runs 5'; -help lists them.
BENCHFLAGS ?=
# Flags of the soak test, such as SOAKFLAGS='-seed 7 -duration 5m'.
SOAKFLAGS ?=
# How long `make fuzz` runs each target, and in which packages.
FUZZTIME ?= 2m
FUZZ ?= ./...

MODULE := github.com/shoal/shoal
# The desktop app needs graphics headers on Linux, and is left out without them.
GRAPHICS := $(shell [ "$$(uname -s)" != Linux ] || pkg-config --exists gl x11 xcursor xi xinerama xrandr xxf86vm 2>/dev/null && echo yes)
ALL_PROGRAMS := shoal shoal-sim shoal-gui
PROGRAMS := $(if $(GRAPHICS),$(ALL_PROGRAMS),$(filter-out shoal-gui,$(ALL_PROGRAMS)))
# With the tag ci, Fyne draws in memory and needs no headers.
HEADLESS := -tags ci
# A blinking cursor would have an idle window drawn many times a second.
STILL := no_animations
LDFLAGS := -X $(MODULE)/app.version=$(VERSION)

# A golangci-lint that is already installed serves if it is the pinned one.
LINT_VERSION := 2.15.0
LINT_OWN := bin/tools/golangci-lint-$(LINT_VERSION)/golangci-lint
LINT_FOUND := $(shell for lint in golangci-lint "$$(go env GOPATH 2>/dev/null)/bin/golangci-lint"; do \
	if [ "$$("$$lint" version --short 2>/dev/null)" = $(LINT_VERSION) ]; then command -v "$$lint"; break; fi; done)
LINT := $(or $(LINT_FOUND),$(LINT_OWN))

NFPM_VERSION := 2.48.0
NFPM := bin/tools/nfpm-$(NFPM_VERSION)/nfpm

# Namespaces need root. Only the test program gets it, not the compiler.
AS_ROOT := $(if $(filter 0,$(shell id -u)),env,sudo env "PATH=$(PATH)")

.PHONY: build install test lint demo test-system fuzz soak bench package test-packages clean $(ALL_PROGRAMS:%=bin/%)

build: $(PROGRAMS:%=bin/%)
ifeq ($(GRAPHICS),)
	@echo 'shoal-gui was not built. On Debian it needs: libgl1-mesa-dev xorg-dev libxkbcommon-dev pkg-config' >&2
endif

$(ALL_PROGRAMS:%=bin/%): bin/%:
	go build -tags $(STILL) -ldflags '$(LDFLAGS)' -o $@ ./cmd/$*

install: build
	install -d '$(DESTDIR)$(PREFIX)/bin'
	install -m 755 $(PROGRAMS:%=bin/%) '$(DESTDIR)$(PREFIX)/bin'
	packaging/share cli '$(DESTDIR)$(PREFIX)/share'
ifneq ($(and $(GRAPHICS),$(filter Linux,$(shell uname -s))),)
	packaging/share desktop '$(DESTDIR)$(PREFIX)/share'
	[ -n '$(DESTDIR)' ] || ! command -v update-desktop-database >/dev/null || update-desktop-database '$(PREFIX)/share/applications'
endif

# The simulations have one goroutine, so the race detector would only make them ten times slower.
SIMULATED := $(addprefix $(MODULE)/dht/,sim internal/kademlia internal/chord internal/fpn)

test:
	go test $(HEADLESS) -race -timeout 20m $(TESTFLAGS) $(filter-out $(SIMULATED),$(shell go list $(HEADLESS) ./...))
	go test $(TESTFLAGS) $(SIMULATED)

lint: $(LINT)
	go vet $(HEADLESS) ./...
	go vet $(HEADLESS),system,packages,manual ./...
	$(LINT) run ./...
	.ci/vet-systems

$(LINT_OWN):
	GOBIN='$(CURDIR)/$(@D)' go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(LINT_VERSION)

demo: bin/shoal
	@go run ./internal/demo -program bin/shoal "$$FILE"

test-system: bin/shoal
	.ci/install lab graphics screen
	$(MAKE) bin/shoal-gui
	$(AS_ROOT) .ci/release-modules
	go test -tags system -count 1 -timeout 20m -exec '$(AS_ROOT)' $(TESTFLAGS) ./internal/lab ./internal/system

# Go fuzzes one target at a time, and writes an input that fails into the package's testdata.
fuzz:
	@set -e; for dir in $$(go list -f '{{.Dir}}' $(HEADLESS) $(FUZZ)); do \
		for target in $$(cat "$$dir"/*.go | sed -n 's/^func \(Fuzz[A-Za-z]*\)(f .*/\1/p' | grep -vx Fuzz); do \
			echo "== $$target in $${dir#$(CURDIR)/}"; \
			go test $(HEADLESS) -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 5s $(TESTFLAGS) "$$dir"; \
		done; \
	done

soak: bin/shoal
	@.ci/install lab
	@go run -exec '$(AS_ROOT)' ./internal/soak -program bin/shoal $(SOAKFLAGS)

bench: bin/shoal
	@.ci/install lab bench graphics screen
	@$(MAKE) --silent bin/shoal-gui
	@go run -exec '$(AS_ROOT)' ./internal/bench -program bin/shoal $(BENCHFLAGS)

package: $(NFPM)
	.ci/install build graphics package
	rm -rf dist
	VERSION='$(VERSION)' NFPM='$(CURDIR)/$(NFPM)' packaging/linux/build
	VERSION='$(VERSION)' packaging/windows/build
	cd dist && sha256sum shoal* >SHA256SUMS

$(NFPM):
	GOBIN='$(CURDIR)/$(@D)' go install github.com/goreleaser/nfpm/v2/cmd/nfpm@v$(NFPM_VERSION)

# The tests run as root and with no network, so Debian is fetched and a clone is installed first.
test-packages: package
	.ci/install package-checks
	$(MAKE) bin/debian.tar
	rm -rf bin/installed
	clone=$$(mktemp -d) && trap 'rm -rf "$$clone"' EXIT && git clone --quiet 'file://$(CURDIR)' "$$clone" && \
		$(MAKE) -C "$$clone" install DESTDIR= PREFIX='$(CURDIR)/bin/installed'
	go test -tags packages -count 1 -timeout 30m -exec '$(AS_ROOT)' $(TESTFLAGS) ./internal/packages

bin/debian.tar:
	mkdir -p bin
	$(AS_ROOT) packaging/linux/clean-root >$@.part
	mv $@.part $@

clean:
	rm -rf bin dist
