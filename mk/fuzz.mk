# Checks that take too long for `make test`, which only lints them.

FUZZ_SECONDS ?= 600
FUZZ_TARGETS := blob repaired_blob c_abi scan
FUZZ_MANIFEST := --manifest-path fuzz/Cargo.toml

LINTS += lint-fuzz
APART += lint-fuzz
.PHONY: lint-fuzz fuzz fuzz-tools $(FUZZ_TARGETS:%=fuzz-%) test-huge

lint-fuzz:
	$(CARGO) fmt $(FUZZ_MANIFEST) --check
	$(CARGO) clippy $(FUZZ_MANIFEST) --locked --target-dir target/fuzz --no-default-features \
		--all-targets -- -D warnings

fuzz: $(FUZZ_TARGETS:%=fuzz-%)

fuzz-tools:
	@scripts/need-packages g++
	@rustup run nightly rustc --version >/dev/null 2>&1 || { \
		echo "Installing Rust's nightly toolchain"; rustup toolchain install nightly --profile minimal; }
	@$(CARGO) fuzz --version >/dev/null 2>&1 || { \
		echo "Installing cargo-fuzz"; $(CARGO) install --locked cargo-fuzz; }

FUZZ_INPUT = tests/golden -- -max_len=16384
fuzz-c_abi: FUZZ_INPUT = -- -max_len=512 -len_control=0
fuzz-scan: FUZZ_INPUT = tests/scan/golden -- -max_len=600

# New inputs go to the first directory and findings to target/fuzz; the golden blobs are the seeds.
# More code units build sooner, at little cost to instrumented code.
$(FUZZ_TARGETS:%=fuzz-%): fuzz-%: fuzz-tools
	@mkdir -p target/fuzz/corpus/$*
	rustup run nightly cargo fuzz run --target-dir target/fuzz --codegen-units 16 $* \
		target/fuzz/corpus/$* $(FUZZ_INPUT) \
		-max_total_time=$(FUZZ_SECONDS) -timeout=120 -artifact_prefix=target/fuzz/$*- -print_final_stats=1

# Needs 14 GiB of memory and 4 GiB of disk.
test-huge:
	$(CARGO) test --locked --test suite huge::a_built -- --ignored --nocapture
