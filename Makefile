# `make demo` runs the library, and `make test` runs the lints and tests. Each area keeps its rules
# in mk/. macOS has GNU make 3.81, so no makefile may use a later feature.

CARGO ?= cargo
# Setting Cargo's CARGO_BUILD_TARGET builds for another system: see docs/install.md.
BUILD := target$(addprefix /,$(CARGO_BUILD_TARGET))
OUT := $(BUILD)/release
WARN := -Wall -Wextra -Werror
# The static library to link. Cargo's own holds global symbols that displace those of its host.
ARCHIVE := $(BUILD)/install/libribbon.a
# What it needs from the system.
STATIC_LIBS := -lpthread -ldl -lm

# Not empty when building for macOS. It must be known under sudo, where there may be no Rust.
APPLE := $(or $(findstring -apple-,$(CARGO_BUILD_TARGET)),$(if $(CARGO_BUILD_TARGET),,$(filter Darwin,$(shell uname -s))))
MUSL = $(findstring -musl,$(or $(CARGO_BUILD_TARGET),$(shell $(CARGO) -vV 2>/dev/null | grep '^host:')))
# The shared library as Cargo names it, and the name under which programs load it.
SHARED := libribbon.$(if $(APPLE),dylib,so)
SONAME := libribbon.$(if $(APPLE),1.dylib,so.1)

# On musl, Rust makes no shared library unless it is told to link libc dynamically. On macOS,
# packaging/prelink.sh needs link-time optimisation.
CARGO_RELEASE = $(strip $(if $(MUSL),RUSTFLAGS="$${RUSTFLAGS:-} -Ctarget-feature=-crt-static") \
	$(if $(APPLE),CARGO_PROFILE_RELEASE_LTO=true) $(CARGO) build --release --locked)

# Runs Cargo for the target that follows it, in a test. It first gets that target's standard library.
CARGO_FOR := CARGO='$(CARGO)' scripts/cargo-for

# The files in mk/ add to these.
LINTS :=
TESTS :=
# Those of them that share no output with the others. `make test` runs them alongside.
APART :=
# What the APART targets need from the others' output. `make test` makes it before it starts either.
FIRST :=

.DEFAULT_GOAL := all
.PHONY: lib lint test clean

lib:
	@scripts/need-command 'Rust 1.89 or later' $(CARGO)
	@scripts/need-command 'a C compiler' $(CC)
	$(CARGO_RELEASE)
	@ln -sf $(SHARED) $(OUT)/$(SONAME)
	@mkdir -p $(dir $(ARCHIVE))
	@[ $(ARCHIVE) -nt $(OUT)/libribbon.a ] || \
		APPLE=$(APPLE) packaging/prelink.sh $(OUT)/libribbon.a $(ARCHIVE)

include $(sort $(wildcard mk/*.mk))

lint: $(LINTS)

test:
	@echo 'make test installs what it lacks: Debian packages (as root or through sudo), Rust targets'
	@echo 'and libraries from the registries of each language. docs/testing.md has the details.'
	@mkdir -p target
	@$(MAKE) $(FIRST)
	@$(MAKE) $(addprefix -o ,$(FIRST)) $(APART) >target/apart.log 2>&1 & apart=$$!; \
	trap 'kill $$apart' INT TERM; \
	$(MAKE) $(filter-out $(APART),$(LINTS) $(TESTS)) || { kill $$apart 2>/dev/null; exit 1; }; \
	wait $$apart; status=$$?; cat target/apart.log; exit $$status

clean:
	rm -rf target
