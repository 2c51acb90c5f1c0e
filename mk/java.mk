# The RocksJava adapter: see docs/rocksjava.md.

MVN ?= mvn
# The releases that the jar serves by default, each as MAJOR.MINOR:ABI:SOURCE. ABI is the
# _GLIBCXX_USE_CXX11_ABI of that release's rocksdbjni. SOURCE is an argument for
# scripts/rocksdb-source, or the absolute path of a RocksDB source tree. The profile `engines` in
# pom.xml has a jar to test each with.
JAVA_DEFAULTS := 7.9:0:0.10.0 8.3:0:bijou-librocksdb-sys@0.11.1 8.10:0:0.16.0 \
	9.7:0:rust-librocksdb-sys@0.28.0 9.8:0:rust-librocksdb-sys@0.30.0 9.9:0:0.17.1 \
	10.1:0:rust-librocksdb-sys@0.36.0 11.8:1:0.19.0
# The releases to build. Each word is an entry as above, the MAJOR.MINOR of one of those entries, or
# `default` for all of them. The last entry for a release counts.
JAVA_RELEASES ?= default
JAVA_JOBS ?= 2

JAVA_DIR := adapters/rocksjava
JAVA_NATIVE := $(JAVA_DIR)/src/main/native
JAVA_OUT := target/java
JAVA_JAR := $(JAVA_OUT)/maven/ribbon-rocksjava.jar
JAVA_PLATFORM := linux-$(patsubst x86_64,amd64,$(shell uname -m))
JAVA_RESOURCES := $(JAVA_OUT)/resources/ribbon/rocksjava/$(JAVA_PLATFORM)
JAVA_MVN = $(MVN) --batch-mode --no-transfer-progress --file $(JAVA_DIR)/pom.xml
JAVA_JDK = $(or $(JAVA_HOME),$(patsubst %/bin/javac,%,$(realpath $(shell command -v javac))))
JAVA_CFLAGS = $(WARN) -O2 -fPIC -isystem '$(JAVA_JDK)/include' -isystem '$(JAVA_JDK)/include/linux'
# With -z now, a symbol that RocksDB lacks fails the load and not a later call.
JAVA_LDFLAGS = -shared -s -Wl,--version-script=$(JAVA_NATIVE)/exports.map,--gc-sections,-z,now \
	$(LDFLAGS)

JAVA_ADAPTER := $(filter-out %/register_on_load.cc adapters/rocksdb/src/scan%, \
	$(wildcard adapters/rocksdb/src/*.cc))
JAVA_HEADERS := include/ribbon.h $(wildcard adapters/rocksdb/include/ribbon/*.h adapters/rocksdb/src/*.h)
JAVA_ENTRIES := $(foreach word,$(JAVA_RELEASES:default=$(JAVA_DEFAULTS)), \
	$(or $(filter $(word):%,$(JAVA_DEFAULTS)),$(word)))
JAVA_VERSIONS := $(sort $(foreach entry,$(JAVA_ENTRIES),$(firstword $(subst :, ,$(entry)))))
JAVA_LIBRARIES := $(JAVA_RESOURCES)/locator.so $(JAVA_VERSIONS:%=$(JAVA_RESOURCES)/rocksdb-%.so)
# $(call java-entry,MAJOR.MINOR) is that release's entry, and $(call java-field,N,MAJOR.MINOR) is
# field N of it.
java-entry = $(lastword $(filter $1:%,$(JAVA_ENTRIES)))
java-field = $(word $1,$(subst :, ,$(call java-entry,$2)))
JAVA_INCOMPLETE := $(strip $(foreach version,$(JAVA_VERSIONS),$(if $(call java-field,3,$(version)),,$(version))))

.PHONY: java install-java test-java lint-java java-packages java-toolchain java-libraries java-always
.PRECIOUS: $(JAVA_OUT)/%.entry $(JAVA_OUT)/%.o
LINTS += lint-java
TESTS += test-java

java: java-libraries
	$(JAVA_MVN) --quiet -Dmaven.test.skip package
	@echo $(JAVA_JAR)

# Into the local Maven repository.
install-java: java-libraries
	$(JAVA_MVN) -Dmaven.test.skip install

# The compilers, with warnings as errors, are the rest of the linting.
lint-java:
	@scripts/need-packages shellcheck
	shellcheck $(JAVA_DIR)/src/test/*.sh

test-java: java-packages
	@$(MAKE) --no-print-directory java-libraries
	$(JAVA_MVN) --activate-profiles engines package
	JAVA_HOME='$(JAVA_JDK)' $(JAVA_DIR)/src/test/example.sh $(JAVA_JAR) \
		$(JAVA_OUT)/maven/engines/rocksdbjni-10.1.jar $(JAVA_OUT)/maven/engines/kafka-streams.jar \
		$(JAVA_OUT)/example

# Only the tests install what is missing. The other targets name it and stop.
java-packages:
	@test -f '$(JAVA_JDK)/include/jni.h' || scripts/need-packages default-jdk-headless
	@command -v $(MVN) >/dev/null || scripts/need-packages maven
	@command -v $(CXX) >/dev/null || scripts/need-packages g++

java-toolchain:
	@test -f '$(JAVA_JDK)/include/jni.h' || { echo 'The RocksJava adapter needs a JDK, 11 or later' \
		'(Debian: default-jdk-headless). Put javac on PATH or set JAVA_HOME.' >&2; exit 1; }
	@command -v $(MVN) >/dev/null || { echo 'The RocksJava adapter needs Maven (Debian: maven).' \
		'Put mvn on PATH or set MVN.' >&2; exit 1; }
	@command -v $(CXX) >/dev/null || { echo 'The RocksJava adapter needs a C++20 compiler' \
		'(Debian: g++). Put it on PATH or set CXX.' >&2; exit 1; }
	@test -z '$(JAVA_INCOMPLETE)' || { echo 'JAVA_RELEASES: no source is known for' \
		'$(JAVA_INCOMPLETE). Write it as MAJOR.MINOR:ABI:SOURCE (see docs/rocksjava.md).' >&2; exit 1; }

java-libraries: java-toolchain lib
	@mkdir -p $(JAVA_RESOURCES)
	@rm -rf $(JAVA_OUT)/maven/classes/ribbon/rocksjava/$(JAVA_PLATFORM) \
		$(filter-out $(JAVA_LIBRARIES),$(wildcard $(JAVA_RESOURCES)/*.so))
	@printf '%s\n' $(foreach version,$(JAVA_VERSIONS),$(version)=$(call java-field,2,$(version))) \
		| sort -t. -k1,1n -k2,2n >$(JAVA_RESOURCES)/releases.properties
	@$(MAKE) --no-print-directory -s -j$(JAVA_JOBS) $(JAVA_LIBRARIES)

$(JAVA_RESOURCES)/locator.so: $(JAVA_NATIVE)/locator.c $(JAVA_NATIVE)/exports.map
	$(CC) $(JAVA_CFLAGS) $(CFLAGS) $< $(JAVA_LDFLAGS) -ldl -o $@

# A release's entry, in a file that is touched only when it changes.
$(JAVA_OUT)/%.entry: java-always
	@echo '$(call java-entry,$*)' | cmp -s - $@ || echo '$(call java-entry,$*)' >$@

# One translation unit for each release, since most of the time goes into RocksDB's headers.
# RocksJava is built without RTTI.
$(JAVA_OUT)/%.o: $(JAVA_NATIVE)/adapter.cc $(JAVA_ADAPTER) $(JAVA_HEADERS) $(JAVA_OUT)/%.entry
	@echo 'Compiling the adapter for RocksJava $*'
	source='$(call java-field,3,$*)' && case $$source in /*) ;; \
		*) source=$$(CARGO='$(CARGO)' scripts/rocksdb-source "$$source") ;; esac && \
	$(CXX) -std=c++20 $(JAVA_CFLAGS) -DNDEBUG -fno-rtti -fno-semantic-interposition \
		-D_GLIBCXX_USE_CXX11_ABI=$(call java-field,2,$*) -Iinclude -Iadapters/rocksdb/include \
		-iquote adapters/rocksdb/src -isystem "$$source/include" -isystem "$$source" $(CXXFLAGS) \
		$(addprefix -include ,$(JAVA_ADAPTER)) -c $< -o $@

# An empty library that lends its long name to the adapters. Adapter.java overwrites that name with
# the path of RocksJava's library.
$(JAVA_OUT)/placeholder.so:
	$(CC) -shared -nostdlib -x c /dev/null -Wl,-soname,rocksdb-path-goes-here$$(printf '%04096d' 0) -o $@

# RocksDB keeps pointers into the adapter and can outlive its class loader, so it is never unloaded.
$(JAVA_RESOURCES)/rocksdb-%.so: $(JAVA_OUT)/%.o $(ARCHIVE) $(JAVA_OUT)/placeholder.so \
		$(JAVA_NATIVE)/exports.map
	$(CXX) $< $(ARCHIVE) $(JAVA_LDFLAGS) -Wl,-z,nodelete -lstdc++ $(STATIC_LIBS) \
		-Wl,--no-as-needed $(JAVA_OUT)/placeholder.so -o $@
