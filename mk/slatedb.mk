# The SlateDB adapter. It is a workspace of its own, so that nothing else waits for SlateDB to build.

SLATEDB_MANIFEST := --manifest-path adapters/slatedb/Cargo.toml
SLATEDB_BUILD := $(SLATEDB_MANIFEST) --locked --target-dir target/slatedb

LINTS += lint-slatedb
TESTS += test-slatedb
APART += lint-slatedb test-slatedb
.PHONY: lint-slatedb test-slatedb bench-slatedb

# `cargo clippy` would check all of SlateDB's dependencies, and the tests then compile them again.
# Running Clippy's driver within a build shares one compilation between the two.
lint-slatedb:
	$(CARGO) fmt $(SLATEDB_MANIFEST) --check
	RUSTC_WORKSPACE_WRAPPER=clippy-driver CLIPPY_ARGS=-Dwarnings \
		$(CARGO) build $(SLATEDB_BUILD) --all-targets

test-slatedb:
	$(CARGO) test $(SLATEDB_BUILD)

# Prints the tables of reads per scan in docs/slatedb.md. They are counts, so no optimised build is needed.
bench-slatedb:
	$(CARGO) test $(SLATEDB_BUILD) --test engine scan_reads::benchmark -- --ignored --nocapture
