# The C ABI, tested from C, and its frozen releases in c-tests/abi/.

C_OUT := $(BUILD)/c-tests
C_FLAGS := -std=gnu11 -g -O1 $(WARN) -Iinclude -Ic-tests
C_SHARED := -L$(OUT) -Wl,-rpath,$(abspath $(OUT)) -lribbon -lpthread -ldl -lm
C_STATIC := $(ARCHIVE) $(STATIC_LIBS)
C_SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all

C_HEADERS := include/ribbon.h $(wildcard c-tests/*.h c-tests/process/*.h)
C_SUPPORT := c-tests/check.c c-tests/support.c
C_API_OBJECTS := $(patsubst c-tests/%.c,%.o,$(C_SUPPORT) $(wildcard c-tests/api/*.c))
C_HOST_OBJECTS := $(patsubst c-tests/%.c,%.o,$(C_SUPPORT) $(wildcard c-tests/host/*.c))
C_PROCESS_OBJECTS := $(patsubst c-tests/%.c,%.o,$(C_SUPPORT) $(wildcard c-tests/process/*.c))
C_PROGRAMS := $(addprefix $(C_OUT)/,api-shared api-static host-shared host-static process-static)

.PHONY: test-c test-c-valgrind test-c-sanitizers test-audit test-abi abi-freeze lint-c-scripts
.PHONY: test-c-programs
TESTS += test-c test-c-valgrind test-c-sanitizers test-audit test-abi
LINTS += lint-c-scripts

$(C_OUT)/plain/%.o: c-tests/%.c $(C_HEADERS)
	@mkdir -p $(@D)
	$(CC) $(C_FLAGS) -c $< -o $@

$(C_OUT)/sanitized/%.o: c-tests/%.c $(C_HEADERS)
	@mkdir -p $(@D)
	$(CC) $(C_FLAGS) $(C_SANITIZE) -DLARGE_BUILDS -c $< -o $@

$(C_OUT)/api-shared $(C_OUT)/api-static: $(addprefix $(C_OUT)/plain/,$(C_API_OBJECTS))
$(C_OUT)/host-shared $(C_OUT)/host-static: $(addprefix $(C_OUT)/plain/,$(C_HOST_OBJECTS))
$(C_OUT)/process-static: $(addprefix $(C_OUT)/plain/,$(C_PROCESS_OBJECTS))
$(C_OUT)/plain/process/%.o: C_FLAGS += -DSHARED_LIBRARY='"$(OUT)/libribbon.so"'
# Binding a symbol lazily takes kilobytes of stack, which would count as the library's.
$(C_OUT)/process-static: C_STATIC += -Wl,-z,now

$(C_PROGRAMS): lib
	$(CC) $(filter %.o,$^) $(if $(filter %-shared,$@),$(C_SHARED),$(C_STATIC)) -o $@

$(C_OUT)/api-sanitized: $(addprefix $(C_OUT)/sanitized/,$(C_API_OBJECTS)) lib
	$(CC) $(C_SANITIZE) $(filter %.o,$^) $(C_SHARED) -o $@

test-c: test-c-programs
	@scripts/need-packages g++
	c-tests/header.sh $(OUT) $(C_OUT)/api-shared

# These need only a C compiler.
test-c-programs: $(C_PROGRAMS)
	$(C_OUT)/api-shared
	$(C_OUT)/api-static
	$(C_OUT)/host-shared
	$(C_OUT)/host-static
	$(C_OUT)/process-static

# Valgrind checks each access that the library makes. The sanitizers instrument only the C side, and
# see the library through its allocations and its calls of memcpy and the like.
test-c-valgrind: $(C_OUT)/api-shared
	@scripts/need-packages valgrind
	valgrind --quiet --error-exitcode=1 --leak-check=full --partial-loads-ok=no $<

test-c-sanitizers: $(C_OUT)/api-sanitized
	$<

test-audit: lib rocksdb leveldb-packages
	c-tests/audit.sh $(OUT) $(ARCHIVE) $(ROCKS_OBJECTS)

test-abi: lib
	c-tests/abi/check.sh $(OUT)

# Run once for each minor release, just before it ships. It never overwrites a frozen release.
abi-freeze: ABI_RELEASE = c-tests/abi/$(basename $(VERSION))
abi-freeze:
	mkdir $(ABI_RELEASE)
	cp include/ribbon.h $(ABI_RELEASE)/ribbon.h
	awk -f c-tests/abi/baseline.awk include/ribbon.h >$(ABI_RELEASE)/baseline.c

lint-c-scripts:
	@scripts/need-packages shellcheck
	shellcheck -x c-tests/*.sh c-tests/abi/*.sh packaging/*.sh packaging/tests/*.sh
