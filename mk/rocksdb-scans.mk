# Scan filters in RocksDB: see docs/rocksdb-scans.md. Most of their tests are part of test-rocksdb.
#
# make reads this file before rocksdb.mk, so prerequisites that use its variables are expanded late.

.SECONDEXPANSION:
.PHONY: test-rocksdb-scans bench-rocksdb-scans
TESTS += test-rocksdb-scans

ROCKS_SCANS := target/rocksdb-scans

$(ROCKS_SCANS)/example.cc: docs/rocksdb-scans.md
	@mkdir -p $(@D)
	awk -v to=$(@D)/block- -f packaging/tests/snippets.awk $<
	mv $(@D)/block-*.text $(@D)/expected
	mv $(@D)/block-*.cpp $@

$(ROCKS_SCANS)/example.o: $(ROCKS_SCANS)/example.cc
$(ROCKS_SCANS)/scans.o: adapters/rocksdb/bench/scans.cc
$(ROCKS_SCANS)/example.o $(ROCKS_SCANS)/scans.o: $$(ROCKS_OUT)/flags
	@mkdir -p $(@D)
	$(ROCKS_CXX) @$(ROCKS_OUT)/flags -fvisibility-inlines-hidden -MMD -MP -c $(filter %.cc,$^) -o $@

-include $(wildcard $(ROCKS_SCANS)/*.d)

$(ROCKS_SCANS)/example $(ROCKS_SCANS)/scans: %: %.o $$(ROCKS_SO)
	$(CXX) $< $(ROCKS_LINK_SO) -o $@

# Runs the page's example, and then the benchmark at a small size, since it checks what it counts.
test-rocksdb-scans: $(ROCKS_SCANS)/example $(ROCKS_SCANS)/scans
	cd $(ROCKS_SCANS) && rm -rf orders && ./example >printed && diff expected printed
	$(ROCKS_SCANS)/scans $(ROCKS_SCANS) 50000

# BENCH_KEYS changes the size.
bench-rocksdb-scans: $(ROCKS_SCANS)/scans
	@$< $(ROCKS_SCANS) $(BENCH_KEYS)
