# The RocksDB adapter: see docs/rocksdb.md.

# Where RocksDB is installed, if it is not the system's.
ROCKSDB_PREFIX ?=
# librocksdb-sys versions, one for each layout of the builder's vtable: RocksDB 7.9, 9.9 and 11.8.
ROCKSDB_CRATES := 0.10.0 0.17.1 0.19.0

ROCKS := adapters/rocksdb
ROCKS_OUT := target/rocksdb
ROCKS_LATEST := target/rocksdb-latest
ROCKS_SO := $(OUT)/libribbon_rocksdb.so
ROCKS_CXX = $(CXX) -std=c++20 $(WARN) -Iinclude -I$(ROCKS)/include
ROCKS_LIBS := $(if $(ROCKSDB_PREFIX),-L$(ROCKSDB_PREFIX)/lib -Xlinker -rpath=$(ROCKSDB_PREFIX)/lib) \
	-lrocksdb
ROCKS_LINK_SO = -L$(dir $(ROCKS_SO)) -Wl,-rpath,$(abspath $(dir $(ROCKS_SO))) -lribbon_rocksdb \
	$(ROCKS_LIBS)
# Only tests, lints and benchmarks install packages. A build names what is missing, and stops.
ROCKS_NEED := $(if $(filter test test-% lint lint-% bench bench-%,$(MAKECMDGOALS)),scripts/need-packages,:)

ROCKS_SOURCES := $(wildcard $(ROCKS)/src/*.cc)
ROCKS_OBJECTS := $(ROCKS_SOURCES:$(ROCKS)/%.cc=$(ROCKS_OUT)/%.o)
ROCKS_TEST_SOURCES := $(addprefix $(ROCKS)/tests/,main.cc store.cc tree.cc faults.cc) \
	$(wildcard $(ROCKS)/tests/*_test.cc)
# tests/faults.cc steps in between the adapter and the library here.
ROCKS_TEST_WRAPS := -Wl,--wrap=rbn_builder_new,--wrap=rbn_builder_finish_into

.PHONY: rocksdb test-rocksdb test-rocksdb-headers test-rocksdb-latest bench-rocksdb rocks-always
.PHONY: lint-rocksdb
TESTS += test-rocksdb test-rocksdb-headers
LINTS += lint-rocksdb

rocksdb: $(ROCKS_SO)

# The flags that suit the installed RocksDB. Debian builds it with RTTI and upstream without, and a
# subclass has to do the same. The file is touched only when they change.
$(ROCKS_OUT)/flags: rocks-always
	@$(if $(ROCKSDB_PREFIX),,$(ROCKS_NEED) librocksdb-dev)
	@mkdir -p $(@D)
	@echo '$(if $(ROCKSDB_PREFIX),-isystem $(ROCKSDB_PREFIX)/include)' >$@.new
	@echo '#include <rocksdb/version.h>' | $(CXX) @$@.new $(CXXFLAGS) -E -x c++ - >/dev/null 2>&1 || { \
		echo "The adapter needs a C++ compiler and RocksDB's headers (Debian: g++ librocksdb-dev)." \
			'Install them, or set ROCKSDB_PREFIX to where RocksDB is installed.' >&2; exit 1; }
	@echo 'extern char _ZTIN7rocksdb12FilterPolicyE; int main() { return _ZTIN7rocksdb12FilterPolicyE; }' | \
		$(CXX) -x c++ - $(ROCKS_LIBS) -o $@.probe 2>/dev/null || echo -fno-rtti >>$@.new
	@cmp -s $@.new $@ || cp $@.new $@

-include $(wildcard $(ROCKS_OUT)/*/*.d $(ROCKS_LATEST)/tests/*.d)

$(ROCKS_OUT)/src/%.o: $(ROCKS)/src/%.cc $(ROCKS_OUT)/flags
	@mkdir -p $(@D)
	$(ROCKS_CXX) @$(ROCKS_OUT)/flags -O2 -DNDEBUG -fPIC -fno-semantic-interposition $(CXXFLAGS) \
		-MMD -MP -c $< -o $@

# The adapter uses the RocksDB of whichever program loads it, through weak references. Depending on
# one would bring a second RocksDB into a program of another version, and the two crash each other
# before the adapter can refuse.
$(ROCKS_OUT)/adapter.o: $(ROCKS_OBJECTS) $(ROCKS)/src/references.sh
	$(CXX) -r -nostdlib $(ROCKS_OBJECTS) -o $@.strong
	$(ROCKS)/src/references.sh $@.strong >$@.c
	$(CC) $(WARN) -fPIC -c $@.c -o $@.references
	$(CXX) -r -nostdlib $@.strong $@.references -o $@.both
	objcopy --wildcard --weaken-symbol='_Z*7rocksdb*' $@.both $@

# It holds libribbon, so that it can be preloaded alone. RocksDB's registry keeps pointers into it,
# so it must never be unloaded.
$(ROCKS_SO): $(ROCKS_OUT)/adapter.o $(ROCKS)/src/exports.map lib $(wildcard $(ARCHIVE))
	$(CXX) -shared -Wl,-soname,$(@F),--version-script=$(ROCKS)/src/exports.map \
		-Wl,--gc-sections,-z,defs,-z,nodelete $(LDFLAGS) $< $(ARCHIVE) $(STATIC_LIBS) -o $@

# Tests against the installed RocksDB.

# Were the tests' unoptimised inline functions visible, RocksDB would call them in place of its own.
$(ROCKS_OUT)/tests/%.o: $(ROCKS)/tests/%.cc $(ROCKS_OUT)/flags
	@mkdir -p $(@D)
	$(ROCKS_CXX) @$(ROCKS_OUT)/flags -fvisibility-inlines-hidden -MMD -MP -c $< -o $@

$(ROCKS_OUT)/rocksdb-tests: $(ROCKS_TEST_SOURCES:$(ROCKS)/%.cc=$(ROCKS_OUT)/%.o) \
		$(ROCKS_OUT)/adapter.o lib
	$(CXX) $(filter %.o,$^) $(ROCKS_TEST_WRAPS) $(ARCHIVE) $(ROCKS_LIBS) $(STATIC_LIBS) -o $@

$(ROCKS_OUT)/example: $(ROCKS)/example.cc $(ROCKS_SO)
	$(ROCKS_CXX) @$(ROCKS_OUT)/flags $< $(ROCKS_LINK_SO) -o $@

# glibc's size classes are too fine to gain from, so those tests run again under jemalloc.
test-rocksdb: $(ROCKS_OUT)/rocksdb-tests $(ROCKS_OUT)/example $(ROCKS_SO)
	@scripts/need-packages rocksdb-tools libjemalloc2
	$(ROCKS_OUT)/rocksdb-tests $(ROCKS_OUT)/scratch
	LD_PRELOAD=libjemalloc.so.2 EXPECT_SIZE_CLASSES=1 \
		$(ROCKS_OUT)/rocksdb-tests $(ROCKS_OUT)/scratch 'size classes'
	rm -rf $(ROCKS_OUT)/scratch/example && $(ROCKS_OUT)/example $(ROCKS_OUT)/scratch/example
	$(ROCKS)/tests/tools.sh $(ROCKS_OUT)/scratch $(ROCKS_SO)
	COMPILE='$(ROCKS_CXX) @$(ROCKS_OUT)/flags' $(ROCKS)/tests/hosts.sh $(ROCKS_SO)

# Builds an adapter for the newest RocksDB, which must refuse to run in the installed one.
test-rocksdb-headers: lib
	@scripts/need-packages librocksdb-dev rocksdb-tools
	source=$(ROCKS_LATEST_SOURCE) && $(MAKE) -s -o lib rocksdb ROCKSDB_PREFIX="$$source" CXXFLAGS=-O0 \
		ROCKS_OUT=$(ROCKS_OUT)/headers ROCKS_SO=$(ROCKS_OUT)/headers/mismatched.so
	CARGO='$(CARGO)' COMPILE='$(ROCKS_CXX)' \
		$(ROCKS)/tests/headers.sh $(ROCKS_OUT)/headers $(ROCKSDB_CRATES)

lint-rocksdb:
	@scripts/need-packages shellcheck librocksdb-dev
	$(ROCKS_CXX) -fsyntax-only $(ROCKS)/bench/*.cc
	shellcheck -x $(ROCKS)/*/*.sh scripts/rocksdb-source

# The same tests against the newest supported RocksDB, built from source with the adapter in-tree.
# It is a release build without RTTI, as upstream's are; -O0 and unity files only make it quick.

ROCKS_LATEST_SOURCE = $$(CARGO='$(CARGO)' scripts/rocksdb-source $(lastword $(ROCKSDB_CRATES)))
ROCKS_LATEST_JOBS ?= 2
ROCKS_LATEST_TEST_OBJECTS := $(ROCKS_TEST_SOURCES:$(ROCKS)/tests/%.cc=$(ROCKS_LATEST)/tests/%.o)

$(ROCKS_LATEST)/tests/%.o: $(ROCKS)/tests/%.cc
	@mkdir -p $(@D)
	source=$(ROCKS_LATEST_SOURCE) && \
		$(ROCKS_CXX) -isystem "$$source/include" -isystem "$$source" -DNDEBUG -fno-rtti \
		-MMD -MP -c $< -o $@

test-rocksdb-latest: $(ROCKS_LATEST_TEST_OBJECTS) lib
	@scripts/need-packages cmake ninja-build libgflags-dev libjemalloc2
	source=$(ROCKS_LATEST_SOURCE) && ln -sfn $(abspath $(ROCKS)) "$$source/plugin/ribbon" && \
		cmake -S "$$source" -B $(ROCKS_LATEST) -G Ninja --log-level=WARNING -DROCKSDB_PLUGINS=ribbon \
		-DCMAKE_BUILD_TYPE=Release -DCMAKE_CXX_FLAGS_RELEASE='-O0 -DNDEBUG' \
		-DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=48 -DPORTABLE=1 \
		-DROCKSDB_BUILD_SHARED=OFF -DWITH_LIBURING=OFF -DFAIL_ON_WARNINGS=OFF \
		-DWITH_TOOLS=OFF -DWITH_TRACE_TOOLS=OFF
	ninja -C $(ROCKS_LATEST) -j$(ROCKS_LATEST_JOBS) db_bench ldb sst_dump
	$(CXX) $(ROCKS_LATEST_TEST_OBJECTS) $(ROCKS_TEST_WRAPS) $(ROCKS_LATEST)/librocksdb.a \
		$(ARCHIVE) -lgflags $(STATIC_LIBS) -o $(ROCKS_LATEST)/rocksdb-tests
	$(ROCKS_LATEST)/rocksdb-tests $(ROCKS_LATEST)/scratch
	LD_PRELOAD=libjemalloc.so.2 EXPECT_SIZE_CLASSES=1 \
		$(ROCKS_LATEST)/rocksdb-tests $(ROCKS_LATEST)/scratch 'size classes'
	PATH="$(abspath $(ROCKS_LATEST)):$(abspath $(ROCKS_LATEST))/tools:$$PATH" \
		$(ROCKS)/tests/tools.sh $(ROCKS_LATEST)/scratch

# A release build of the newest supported RocksDB, for the benchmarks. ROCKSDB_PREFIX can name it.
# On x86-64 it uses AVX2, as RocksDB's Bloom filter does at its best, but not AVX-512, which valgrind
# cannot run.

ROCKS_RELEASE ?= $(abspath target/rocksdb-release)
.PHONY: rocksdb-release

rocksdb-release: $(ROCKS_RELEASE)/bin/db_bench

$(ROCKS_RELEASE)/bin/db_bench:
	@$(ROCKS_NEED) cmake ninja-build libgflags-dev
	@command -v cmake >/dev/null && command -v ninja >/dev/null && \
		echo '#include <gflags/gflags.h>' | $(CXX) -E -x c++ - >/dev/null 2>&1 || { \
		echo 'This needs CMake, Ninja and gflags (Debian: cmake ninja-build libgflags-dev).' >&2; exit 1; }
	source=$(ROCKS_LATEST_SOURCE) && \
		cmake -S "$$source" -B $(ROCKS_RELEASE)/build -G Ninja --log-level=WARNING \
		-DCMAKE_BUILD_TYPE=Release -DCMAKE_CXX_FLAGS_RELEASE='-O2 -DNDEBUG' -DUSE_RTTI=OFF \
		-DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=32 \
		-DPORTABLE=$(if $(filter x86_64,$(shell uname -m)),haswell,1) \
		-DCMAKE_BUILD_WITH_INSTALL_RPATH=ON -DCMAKE_INSTALL_RPATH='$$ORIGIN/../lib' \
		-DWITH_LIBURING=OFF -DFAIL_ON_WARNINGS=OFF -DWITH_TOOLS=OFF -DWITH_TRACE_TOOLS=OFF && \
		cp -R "$$source/include" $(ROCKS_RELEASE)
	ninja -C $(ROCKS_RELEASE)/build -j$(ROCKS_LATEST_JOBS) db_bench
	mkdir -p $(ROCKS_RELEASE)/lib $(@D)
	cp -P $(ROCKS_RELEASE)/build/librocksdb.so* $(ROCKS_RELEASE)/lib
	cp $(ROCKS_RELEASE)/build/db_bench $@

# Benchmarks, on that release. Each part is a target of its own, and prints a table of docs/rocksdb.md.

ROCKS_BENCH := $(ROCKS_OUT)/release
ROCKS_BENCH_PARTS := $(addprefix bench-rocksdb-,budget uncached compaction reads)
.PHONY: $(ROCKS_BENCH_PARTS) bench-rocksdb-build

$(ROCKS_OUT)/bench/%.o: $(ROCKS)/bench/%.cc $(ROCKS_OUT)/flags
	@mkdir -p $(@D)
	$(ROCKS_CXX) @$(ROCKS_OUT)/flags -fvisibility-inlines-hidden -MMD -MP -c $< -o $@

# The look-ups that are timed start here, so it is optimised.
$(ROCKS_OUT)/tests/tree.o: ROCKS_CXX += -O2

$(ROCKS_OUT)/bench/levels: $(addprefix $(ROCKS_OUT)/,bench/levels.o bench/plot.o tests/tree.o) \
		$(ROCKS_SO)
	$(CXX) $(filter %.o,$^) -Wl,--no-as-needed $(ROCKS_LINK_SO) -o $@

bench-rocksdb-build: rocksdb-release lib
	@$(MAKE) -s -o lib $(ROCKS_BENCH)/bench/levels $(ROCKS_BENCH)/libribbon_rocksdb.so \
		ROCKSDB_PREFIX=$(ROCKS_RELEASE) ROCKS_OUT=$(ROCKS_BENCH) \
		ROCKS_SO=$(ROCKS_BENCH)/libribbon_rocksdb.so

bench-rocksdb: bench-rocksdb-build
	@$(MAKE) -s -j1 -o bench-rocksdb-build $(ROCKS_BENCH_PARTS)

bench-rocksdb-budget: bench-rocksdb-build
	@$(ROCKS_BENCH)/bench/levels budget docs/rocksdb-budget.svg

bench-rocksdb-uncached: bench-rocksdb-build
	@$(ROCKS_BENCH)/bench/levels uncached $(ROCKS_BENCH)/uncached

bench-rocksdb-compaction bench-rocksdb-reads: bench-rocksdb-%: bench-rocksdb-build
	@scripts/need-packages valgrind
	@PATH="$(ROCKS_RELEASE)/bin:$$PATH" $(ROCKS)/bench/instructions.sh $(ROCKS_BENCH)/$* \
		$(ROCKS_BENCH)/libribbon_rocksdb.so $*

# Other names for the counts of reads, one for each row.
ROCKS_READS_NAMES := $(addprefix bench-rocksdb-,cached tight-partitioned tight-full)
.PHONY: $(ROCKS_READS_NAMES)
$(ROCKS_READS_NAMES): bench-rocksdb-reads
