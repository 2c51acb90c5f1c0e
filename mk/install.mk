# Installation: see docs/install.md.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include

VERSION := $(shell sed -n 's/^version = "\(.*\)"$$/\1/p' Cargo.toml)

# The script takes them from its environment, so that any path arrives whole.
INSTALL_TARGETS := install install-rocksdb uninstall
$(INSTALL_TARGETS): export PREFIX := $(PREFIX)
$(INSTALL_TARGETS): export BINDIR := $(BINDIR)
$(INSTALL_TARGETS): export LIBDIR := $(LIBDIR)
$(INSTALL_TARGETS): export INCLUDEDIR := $(INCLUDEDIR)
INSTALL_SCRIPT = VERSION=$(VERSION) STATIC_LIBS='$(STATIC_LIBS)' OUT=$(OUT) \
	ARCHIVE=$(ARCHIVE) APPLE=$(APPLE) SHARED=$(SHARED) SONAME=$(SONAME) packaging/install.sh

.PHONY: all rbn $(INSTALL_TARGETS) test-install test-rust-packages test-docs test-musl test-apple
TESTS += test-install test-rust-packages test-docs test-musl test-apple
APART += test-rust-packages test-musl test-apple

all: lib rbn

rbn: lib
	$(CARGO_RELEASE) --workspace

# Under sudo nothing is built: root rarely has the user's cargo, and would leave files in target/
# that the user cannot replace.
install: $(if $(SUDO_USER),,all)
	@$(INSTALL_SCRIPT) install

install-rocksdb: install $(if $(SUDO_USER),,rocksdb)
	@$(INSTALL_SCRIPT) install-rocksdb

uninstall:
	@$(INSTALL_SCRIPT) uninstall

test-install: all rocksdb $(C_OUT)/api-static
	@scripts/need-packages pkg-config cmake g++ libleveldb-dev
	packaging/tests/install.sh $(VERSION)

test-rust-packages:
	@scripts/need-packages git
	CARGO='$(CARGO)' packaging/tests/rust.sh $(VERSION)

test-docs: all
	@scripts/need-packages pkg-config cmake wamerican-insane
	packaging/tests/docs.sh

test-musl:
	@scripts/need-packages musl-tools busybox-static pkg-config
	CARGO='$(CARGO)' packaging/tests/musl.sh $(VERSION)

test-apple:
	@scripts/need-packages clang lld llvm original-awk python3-pip pkg-config cmake
	CARGO='$(CARGO)' packaging/tests/apple.sh $(VERSION)
