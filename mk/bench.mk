# Benchmarks; docs/benchmarks.md gives the method. ARGS goes to the program (try ARGS=--help).
# Results go to target/bench-results/, and with RECORD=1 into docs/ as well.

BENCH_DIR := benches/compare
BENCH_OUT := target/compare
BENCH_CARGO := --locked --manifest-path $(BENCH_DIR)/Cargo.toml --target-dir $(BENCH_OUT)
BENCH_RECORD = $(if $(filter-out 0,$(RECORD)),--record)
BENCH_ARGS = $(BENCH_RECORD) $(ARGS)
BENCH_BIN := $(BENCH_OUT)/release
BENCH_SHIM := $(BENCH_OUT)/libshim.so

# RocksDB 11.8.1's filter code, compiled for this CPU. libribbon.so is loaded as shipped.
BENCH_ROCKSDB_CRATE := 0.19.0
BENCH_ROCKSDB := target/rocksdb-source/$(BENCH_ROCKSDB_CRATE)/rocksdb
BENCH_ROCKSDB_FILES := util/hash util/ribbon_config util/status
BENCH_CXXFLAGS := -std=c++20 -O3 -march=native -DNDEBUG -DROCKSDB_PLATFORM_POSIX -DOS_LINUX \
	-DHAVE_UINT128_EXTENSION -fPIC -fvisibility=hidden -ffunction-sections -fdata-sections \
	-Iinclude -isystem $(BENCH_ROCKSDB) -isystem $(BENCH_ROCKSDB)/include $(WARN)
BENCH_SHIM_SOURCES := $(wildcard $(BENCH_DIR)/shim/*.cc)
BENCH_OBJECTS := $(BENCH_SHIM_SOURCES:$(BENCH_DIR)/%.cc=$(BENCH_OUT)/%.o) \
	$(BENCH_ROCKSDB_FILES:%=$(BENCH_OUT)/rocksdb/%.o)

# The grid's sides: the adapter and the library as shipped, and RocksDB's filters as above.
GRID := $(BENCH_DIR)/grid
GRID_PEERS := $(addprefix $(BENCH_OUT)/grid/,bloom.so ribbon.so)
GRID_SIDES := $(GRID_PEERS) $(addprefix $(BENCH_OUT)/grid/,adapter.so library.so \
	$(if $(findstring --kernel,$(ARGS)),adapter-unhidden.so))
GRID_FLAGS := -std=c++20 -O2 -DNDEBUG -fPIC -fvisibility=hidden -Iinclude $(WARN)
GRID_ADAPTER_FLAGS = @$(ROCKS_OUT)/flags -I$(ROCKS)/include -I$(ROCKS)/src
GRID_LINK := -shared -Wl,--gc-sections,-rpath,$(abspath $(OUT)) -L$(OUT)

.PHONY: bench-grid bench-grid-sides bench-shrink bench-programs
.PHONY: bench bench-speed bench-peers bench-memory bench-criterion bench-index sizes
.PHONY: bench-filters bench-rocksdb-source lint-bench

LINTS += lint-bench

# One recipe, so that `make -j` never times two things at once.
bench: bench-programs
	$(BENCH_BIN)/grid $(BENCH_RECORD)
	$(BENCH_BIN)/filters speed $(BENCH_ARGS)
	$(BENCH_BIN)/filters peers $(BENCH_ARGS)
	$(BENCH_BIN)/filters memory $(BENCH_ARGS)
	$(BENCH_BIN)/index $(BENCH_RECORD)
	$(MAKE) bench-shrink

# Compiles all that `make bench` runs, and runs nothing.
bench-programs: bench-filters bench-grid-sides
	$(CARGO) build --release $(BENCH_CARGO) --features index-peers --bin index
	$(CARGO) bench --locked --bench shrink --no-run

bench-speed bench-peers bench-memory: bench-%: bench-filters
	$(BENCH_BIN)/filters $* $(BENCH_ARGS)

bench-grid: bench-grid-sides
	$(BENCH_BIN)/grid $(BENCH_ARGS)

bench-criterion:
	$(CARGO) bench --locked --bench filter -- $(ARGS)

bench-index:
	$(CARGO) run --release $(BENCH_CARGO) --features index-peers --bin index -- $(BENCH_ARGS)

bench-shrink: RESULT := target/bench-results/shrink.md
bench-shrink:
	@mkdir -p $(dir $(RESULT))
	{ echo && $(CARGO) bench --locked --bench shrink && echo && \
		sed -n '/^model name/{s/.*: \(.*\)/\1.\n/p;q}' /proc/cpuinfo; } >$(RESULT)
	@cat $(RESULT)
ifneq ($(BENCH_RECORD),)
	sed -i -e '/<!-- begin shrink/r $(RESULT)' \
		-e '/<!-- begin shrink/,/<!-- end shrink/{/<!--/!d}' docs/benchmarks.md
endif

sizes: bench-filters
	$(BENCH_BIN)/filters sizes $(BENCH_ARGS)
	$(CARGO) run --release $(BENCH_CARGO) --features rust-api --bin blocks -- $(BENCH_RECORD)

lint-bench: bench-rocksdb-source target/rocksdb/flags
	$(CARGO) fmt --check --manifest-path $(BENCH_DIR)/Cargo.toml
	$(CARGO) clippy $(BENCH_CARGO) --all-targets --all-features -- -D warnings
	$(CXX) $(BENCH_CXXFLAGS) -fsyntax-only $(BENCH_SHIM_SOURCES) $(GRID)/bloom.cc $(GRID)/ribbon.cc
	$(CXX) $(GRID_FLAGS) $(GRID_ADAPTER_FLAGS) -fsyntax-only $(GRID)/adapter.cc $(GRID)/library.cc

bench-filters: lib $(BENCH_SHIM)
	$(CARGO) build --release $(BENCH_CARGO) --bin filters

bench-grid-sides: lib rocksdb $(GRID_SIDES)
	$(CARGO) build --release $(BENCH_CARGO) --bin grid

$(BENCH_OUT)/grid/adapter.so: $(GRID)/adapter.cc $(wildcard $(GRID)/*.h) | rocksdb
	@mkdir -p $(@D)
	$(CXX) $(GRID_FLAGS) $(GRID_ADAPTER_FLAGS) $< $(GRID_LINK) -lribbon_rocksdb $(ROCKS_LIBS) -o $@

# For --kernel: the objects of libribbon_rocksdb.so, linked so that rbn_set_kernel can be reached.
$(BENCH_OUT)/grid/adapter-unhidden.so: $(GRID)/adapter.cc $(wildcard $(GRID)/*.h) rocksdb
	@mkdir -p $(@D)
	$(CXX) $(GRID_FLAGS) $(GRID_ADAPTER_FLAGS) $< $(ROCKS_OUT)/adapter.o $(ARCHIVE) $(GRID_LINK) \
		-Wl,-Bsymbolic,--undefined=rbn_set_kernel,--no-as-needed $(ROCKS_LIBS) $(STATIC_LIBS) -o $@

$(BENCH_OUT)/grid/library.so: $(GRID)/library.cc $(wildcard $(GRID)/*.h) | lib
	@mkdir -p $(@D)
	$(CXX) $(GRID_FLAGS) -fno-plt $< $(GRID_LINK) -lribbon -o $@

# The loops take the same flags as the other sides'. Only the filter is compiled for this CPU.
$(GRID_PEERS): $(BENCH_OUT)/grid/%.so: $(GRID)/%.cc $(BENCH_OUT)/shim/rocksdb_filters.o \
		$(BENCH_ROCKSDB_FILES:%=$(BENCH_OUT)/rocksdb/%.o) $(wildcard $(GRID)/*.h)
	@mkdir -p $(@D)
	$(CXX) $(filter-out -O3 -march=native,$(BENCH_CXXFLAGS)) -O2 $(filter-out %.h,$^) \
		$(GRID_LINK) -Wl,--no-undefined -o $@

bench-rocksdb-source:
	@scripts/need-packages g++
	@scripts/rocksdb-source $(BENCH_ROCKSDB_CRATE) >/dev/null

$(BENCH_OUT)/rocksdb/%.o: | bench-rocksdb-source
	@mkdir -p $(@D)
	$(CXX) $(BENCH_CXXFLAGS) -w -c $(BENCH_ROCKSDB)/$*.cc -o $@

$(BENCH_OUT)/shim/%.o: $(BENCH_DIR)/shim/%.cc | bench-rocksdb-source
	@mkdir -p $(@D)
	$(CXX) $(BENCH_CXXFLAGS) -MMD -MP -c $< -o $@

-include $(wildcard $(BENCH_OUT)/shim/*.d)

$(BENCH_SHIM): $(BENCH_OBJECTS)
	$(CXX) -shared -Wl,--gc-sections,--no-undefined $^ -ldl -o $@
