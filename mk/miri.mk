# Miri checks tests/aliasing.rs for undefined behaviour. It needs Rust's nightly toolchain, so
# `make test` runs those tests without it.

.PHONY: test-miri
MIRI_TEST := rustup run nightly cargo miri test --locked --target-dir target/miri --test aliasing
# Without this flag Miri adds random errors to logarithms, so that equal filters report unequal rates.
MIRI_FLOATS := -Zmiri-deterministic-floats

test-miri:
	@rustup run nightly cargo miri --version >/dev/null 2>&1 || { \
		echo "Installing Rust's nightly toolchain with Miri"; \
		rustup toolchain install nightly --profile minimal --component miri,rust-src; }
	MIRIFLAGS='$(MIRI_FLOATS)' $(MIRI_TEST)
	MIRIFLAGS='$(MIRI_FLOATS) -Zmiri-tree-borrows' $(MIRI_TEST)
