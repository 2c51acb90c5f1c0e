# Read by RocksDB's Makefile when this directory is linked into its tree as plugin/ribbon.
#
# The CMake builds of RocksDB and MyRocks search this file's text for plain assignments, and expand
# nothing. So the sources and the function each stand on one line, and the others use ":=".

ribbon_ROOT := $(realpath plugin/ribbon/../..)

ribbon_SOURCES = src/budget.cc src/builder.cc src/cache_charge.cc src/census.cc src/policy.cc src/scan_collector.cc src/scan_query.cc src/settings.cc src/size_fitter.cc src/verifier.cc
ribbon_HEADERS := include/ribbon/rocksdb.h include/ribbon/rocksdb_scan.h
ribbon_CXXFLAGS := -I$(ribbon_ROOT)/include -I$(ribbon_ROOT)/adapters/rocksdb/include
ribbon_LDFLAGS := $(ribbon_ROOT)/target/install/libribbon.a -lpthread -ldl -lm
ribbon_FUNC = ribbon_rocksdb_register
