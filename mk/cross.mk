# Other CPUs, cross-compiled: 64-bit and 32-bit ARM and big-endian PowerPC under QEMU, and 32-bit
# x86 natively. docs/testing.md says what each run covers.

ARM := aarch64-unknown-linux-gnu
ARM_CC := aarch64-linux-gnu-gcc
ARM_RUN := qemu-aarch64 -cpu neoverse-n1 -L /usr/aarch64-linux-gnu
ARM_CARGO := CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=$(ARM_CC) \
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER='$(ARM_RUN)' $(CARGO_FOR) $(ARM)

ARM32 := armv7-unknown-linux-gnueabihf
ARM32_CC := arm-linux-gnueabihf-gcc
ARM32_RUN := qemu-arm -L /usr/arm-linux-gnueabihf

POWERPC := powerpc-unknown-linux-gnu
POWERPC_CARGO := CARGO_TARGET_POWERPC_UNKNOWN_LINUX_GNU_LINKER=powerpc-linux-gnu-gcc \
	CARGO_TARGET_POWERPC_UNKNOWN_LINUX_GNU_RUNNER='qemu-ppc -L /usr/powerpc-linux-gnu' \
	$(CARGO_FOR) $(POWERPC)

# A static program needs no 32-bit libraries on the host.
X86 := i686-unknown-linux-gnu
X86_CARGO := CARGO_TARGET_I686_UNKNOWN_LINUX_GNU_LINKER=i686-linux-gnu-gcc \
	CARGO_TARGET_I686_UNKNOWN_LINUX_GNU_RUSTFLAGS=-Ctarget-feature=+crt-static \
	CARGO_TARGET_I686_UNKNOWN_LINUX_GNU_RUNNER=cross/run-x86-32 $(CARGO_FOR) $(X86)

CROSS_OUT := target/cross
CROSS_FLAGS := --manifest-path cross/Cargo.toml --target-dir $(CROSS_OUT) --locked
ARM_ARCHIVE := $(CROSS_OUT)/$(ARM)/release/libribbon_cross.a
ARM32_ARCHIVE := $(CROSS_OUT)/$(ARM32)/debug/libribbon_cross.a
CROSS_ENV := HOST_KEYS=../$(CROSS_OUT)/keys HOST_FILTER=../$(CROSS_OUT)/keys.rbn RIBBON_TEST_FEWER=1
ARM_TEST := $(CROSS_ENV) RIBBON_REQUIRE_KERNEL=neon $(ARM_CARGO) test $(CROSS_FLAGS) --release

.PHONY: arm-tools arm-lib cross-host-filter lint-cross
.PHONY: test-arm test-arm-rust test-arm-c test-arm-32 test-powerpc test-x86-32
TESTS += test-arm test-arm-32 test-powerpc test-x86-32
LINTS += lint-cross
APART += lint-cross test-arm test-arm-32 test-powerpc test-x86-32
FIRST += cross-host-filter

arm-tools:
	@scripts/need-packages qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross

arm-lib: arm-tools
	$(ARM_CARGO) build $(CROSS_FLAGS) --release

# A filter that the other CPUs must write byte for byte. It is large enough to have shards.
cross-host-filter: $(BUILD)/examples/demo
	@mkdir -p $(CROSS_OUT)
	seq 100000 >$(CROSS_OUT)/keys
	$< $(CROSS_OUT)/keys.rbn $(CROSS_OUT)/keys >/dev/null

test-arm: test-arm-rust test-arm-c

# The golden blobs get a process of their own, in which no other test changes the kernel.
test-arm-rust: arm-tools cross-host-filter
	$(ARM_TEST) -- golden::
	$(ARM_TEST) -- kernels:: guard_page the_host

test-arm-c: arm-lib
	$(ARM_CC) $(C_FLAGS) $(C_SUPPORT) $(wildcard c-tests/api/*.c) $(ARM_ARCHIVE) $(STATIC_LIBS) \
		-o $(CROSS_OUT)/$(ARM)/api
	$(ARM_RUN) $(CROSS_OUT)/$(ARM)/api

# Here pointers have 4 bytes and 64-bit fields are aligned to 8, so structs have padding that they
# have on no other tested CPU.
test-arm-32:
	@scripts/need-packages qemu-user gcc-arm-linux-gnueabihf libc6-dev-armhf-cross
	$(CARGO_FOR) $(ARM32) build $(CROSS_FLAGS) --profile test
	$(ARM32_CC) $(C_FLAGS) $(C_SUPPORT) $(wildcard c-tests/api/*.c) $(ARM32_ARCHIVE) $(STATIC_LIBS) \
		-o $(CROSS_OUT)/$(ARM32)/api
	$(ARM32_RUN) $(CROSS_OUT)/$(ARM32)/api
	$(ARM32_CC) -Ic-tests/abi/1.0 $(C_FLAGS) c-tests/abi/client.c c-tests/check.c $(ARM32_ARCHIVE) \
		$(STATIC_LIBS) -o $(CROSS_OUT)/$(ARM32)/client
	$(ARM32_RUN) $(CROSS_OUT)/$(ARM32)/client

test-powerpc: cross-host-filter
	@scripts/need-packages qemu-user gcc-powerpc-linux-gnu libc6-dev-powerpc-cross
	$(CROSS_ENV) $(POWERPC_CARGO) test $(CROSS_FLAGS) -- golden:: kernels:: the_host
	$(POWERPC_CARGO) check --locked --package ribbon-cli --target-dir $(CROSS_OUT)

test-x86-32: cross-host-filter
	@scripts/need-packages qemu-user gcc-i686-linux-gnu libc6-dev-i386-cross
	$(CROSS_ENV) $(X86_CARGO) test $(CROSS_FLAGS) --test cross --test main_stack

# Clippy sees the NEON back end only when it compiles for ARM.
lint-cross: arm-tools
	@scripts/need-packages shellcheck
	shellcheck scripts/cargo-for scripts/need-* scripts/emulate-avx512 cross/run-x86-32 \
		cross/counts/run.sh .ci/run
	$(ARM_CC) $(WARN) -Iinclude -fsyntax-only cross/counts/work.c
	$(CARGO) fmt --manifest-path cross/Cargo.toml --check
	$(ARM_CARGO) clippy $(CROSS_FLAGS) --tests --test main_stack -- -D warnings
	$(ARM_CARGO) clippy --locked --package ribbon-burr --no-default-features --features capi \
		--target-dir $(CROSS_OUT) -- -D warnings

# The tables of instructions and cycles.

COUNTS_OUT := target/counts
COUNTS_LLVM := 19
COUNTS_SOURCES := cross/counts/work.c
COUNTS_CFLAGS := -O2 $(WARN) -Iinclude -static -Wl,--gc-sections

.PHONY: count-arm cross-host-lib

cross-host-lib:
	$(CARGO) build $(CROSS_FLAGS) --release

$(COUNTS_OUT)/work-x86_64: cross-host-lib
	@mkdir -p $(@D)
	$(CC) $(COUNTS_CFLAGS) $(COUNTS_SOURCES) $(CROSS_OUT)/release/libribbon_cross.a $(STATIC_LIBS) -o $@

$(COUNTS_OUT)/work-aarch64: arm-lib
	@mkdir -p $(@D)
	$(ARM_CC) $(COUNTS_CFLAGS) $(COUNTS_SOURCES) $(ARM_ARCHIVE) $(STATIC_LIBS) -o $@

count-arm: $(COUNTS_OUT)/work-aarch64 $(COUNTS_OUT)/work-x86_64
	@scripts/need-packages qemu-user llvm-$(COUNTS_LLVM)
	@LLVM_VERSION=$(COUNTS_LLVM) cross/counts/run.sh $(COUNTS_OUT)
