# The Pebble adapter, a Go module: see docs/pebble.md.

GO ?= go
PEBBLE := adapters/pebble
PEBBLE_OUT := target/pebble
# These settings save compile time. The tags let the builds with and without cgo share most packages,
# and the only C code is Pebble's zstd, which no filter touches.
PEBBLE_FLAGS = GOFLAGS="$$($(GO) env GOFLAGS) -tags=netgo,osusergo" CGO_CFLAGS=-O0
# Runs Go in the module with nothing but Go. Its argument is the architecture, if not the host's.
pebble_go = cd $(PEBBLE) && $(PEBBLE_FLAGS) CGO_ENABLED=0 GOARCH=$(1) $(GO)
# Runs Go in the module, against this checkout's shared library.
PEBBLE_CGO = cd $(PEBBLE) && $(PEBBLE_FLAGS) PKG_CONFIG_PATH='$(CURDIR)/$(PEBBLE_OUT)' \
	LD_LIBRARY_PATH='$(CURDIR)/$(OUT)' CGO_ENABLED=1 $(GO)
# With this tag the tests have the library check every filter that they build, and every answer.
PEBBLE_REFERENCE := -tags=netgo,osusergo,ribbon_reference
# Go's cache of results cannot see the library change, hence -count=1.
PEBBLE_TEST := test -count=1 -vet=off
# Runs the builder's tests, which note a digest of their filters under the name in the argument.
pebble_builder_test = $(PEBBLE_TEST) ./internal/blob -digest '$(CURDIR)/$(PEBBLE_OUT)/$(1).digest'
pebble_same_filters = cmp $(PEBBLE_OUT)/reference.digest $(PEBBLE_OUT)/$(1).digest

PEBBLE_TESTS := $(addprefix test-pebble-,reference go race cgo 386 arm64 page)
LINTS += lint-pebble
TESTS += test-pebble
.PHONY: go-toolchain pebble-setup lint-pebble test-pebble $(PEBBLE_TESTS) bench-pebble fuzz-pebble

go-toolchain:
	@command -v $(GO) >/dev/null || { \
		echo "The Pebble adapter needs Go 1.23 or later, and there is no \`$(GO)\` command." >&2; exit 1; }

pebble-setup: go-toolchain
	@scripts/need-packages pkg-config
	@mkdir -p $(PEBBLE_OUT)
	@sed -e 's|@PC_PREFIX@|$${pcfiledir}/../..|; s|@PC_LIBDIR@|$${prefix}/$(OUT)|' \
		-e 's|@PC_INCLUDEDIR@|$${prefix}/include|; s|@VERSION@|$(VERSION)|; s|@STATIC_LIBS@|$(STATIC_LIBS)|' \
		packaging/ribbon.pc.in >$(PEBBLE_OUT)/ribbon.pc

lint-pebble: pebble-setup
	@scripts/need-packages shellcheck
	shellcheck -x $(PEBBLE)/*.sh
	! "$$($(GO) env GOROOT)/bin/gofmt" -d $(PEBBLE) 2>&1 | grep ''
	$(call pebble_go) vet ./...
	$(PEBBLE_CGO) vet $(PEBBLE_REFERENCE),ribbon_cgo ./...

test-pebble: $(PEBBLE_TESTS)

# The library checks the Go builder and reader. The runs that cannot link it must write the same filters.
test-pebble-reference: pebble-setup lib
	$(PEBBLE_CGO) $(call pebble_builder_test,reference) $(PEBBLE_REFERENCE)
	$(PEBBLE_CGO) $(PEBBLE_TEST) $(PEBBLE_REFERENCE) .

test-pebble-go: test-pebble-reference
	$(call pebble_go) $(call pebble_builder_test,go)
	$(call pebble_same_filters,go)
	$(call pebble_go) $(PEBBLE_TEST) .

# A builder runs in one goroutine, so a race can only be in the package that Pebble calls.
# The race detector turns on Pebble's own slow checks, so this leaves out the tests that fill large trees.
test-pebble-race: pebble-setup lib
	$(PEBBLE_CGO) $(PEBBLE_TEST) -race -short $(PEBBLE_REFERENCE) -skip 'TestABudget|SkipL6|SeededMix|Counters' .

test-pebble-cgo: pebble-setup lib
	$(PEBBLE_CGO) $(PEBBLE_TEST) $(PEBBLE_REFERENCE),ribbon_cgo .

# Only the builder and the reader depend on the CPU, so these two runs need not compile Pebble.
test-pebble-386: test-pebble-reference
	$(call pebble_go,386) $(call pebble_builder_test,386)
	$(call pebble_same_filters,386)

test-pebble-arm64: test-pebble-reference
	@scripts/need-packages qemu-user
	$(call pebble_go,arm64) $(call pebble_builder_test,arm64) -exec qemu-aarch64
	$(call pebble_same_filters,arm64)

test-pebble-page: pebble-setup all
	$(PEBBLE_FLAGS) GO='$(GO)' $(PEBBLE)/test-page.sh

bench-pebble: pebble-setup lib
	$(call pebble_go) run ./internal/bench sizes space reads queries builds
	$(PEBBLE_CGO) run -tags=netgo,osusergo,ribbon_cgo ./internal/bench builds

fuzz-pebble: pebble-setup lib
	for target in FuzzBuilder FuzzReader; do \
		($(PEBBLE_CGO) test $(PEBBLE_REFERENCE) -run '^$$' -fuzz $$target -fuzztime $(FUZZ_SECONDS)s \
			-fuzzminimizetime 1s ./internal/blob) || exit; \
	done
