# The library and the other members of its workspace.

.PHONY: header lint-rust test-rust test-asan
LINTS += lint-rust
TESTS += test-rust test-asan
APART += lint-rust test-rust test-asan

header:
	RIBBON_WRITE_HEADER=1 $(CARGO) test --locked --test header

lint-rust:
	$(CARGO) fmt --check --all
	$(CARGO) check --locked --workspace
	$(CARGO) clippy --locked --workspace --all-targets -- -D warnings
	$(CARGO) clippy --locked --package ribbon-burr --no-default-features -- -D warnings
	RUSTDOCFLAGS=-Dwarnings $(CARGO) doc --locked --no-deps --package ribbon-burr

test-rust:
	$(CARGO) test --locked --workspace

# Debian's Rust comes without the sanitizer's runtime, so there the C compiler's is linked.
ASAN_RUNTIME = $(if $(wildcard $(shell rustc --print target-libdir)/*rt.asan.a),,-Zexternal-clangrt -lasan)

# The variable lets a stable compiler take the sanitizer's flag.
test-asan:
	@mkdir -p target/asan
	RUSTC_BOOTSTRAP=1 rustc --edition 2024 --test -g -Zsanitizer=address $(ASAN_RUNTIME) \
		tests/asan/harness.rs -o target/asan/tests
	target/asan/tests
