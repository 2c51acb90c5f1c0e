# Read by RocksDB's CMake build when this directory is linked into its tree as plugin/ribbon.

get_filename_component(adapter "${CMAKE_CURRENT_SOURCE_DIR}" REALPATH)
get_filename_component(root "${adapter}/../.." ABSOLUTE)

set(RIBBON_STATIC_LIBRARY "${root}/target/install/libribbon.a" CACHE FILEPATH "libribbon.a")
if(NOT EXISTS "${RIBBON_STATIC_LIBRARY}")
  message(FATAL_ERROR "${RIBBON_STATIC_LIBRARY} is missing: run `make` in ${root} first")
endif()

file(STRINGS "${adapter}/ribbon.mk" line REGEX "^ribbon_SOURCES")
string(REGEX MATCHALL "src/[a-z_]+\\.cc" sources "${line}")
set(ribbon_SOURCES ${sources} PARENT_SCOPE)
set(ribbon_HEADERS include/ribbon/rocksdb.h include/ribbon/rocksdb_scan.h PARENT_SCOPE)
# Not ribbon_INCLUDE_PATHS, which would apply to all of RocksDB and rebuild it.
set(ribbon_COMPILE_FLAGS "-I\"${root}/include\" -I\"${adapter}/include\"" PARENT_SCOPE)
set(ribbon_LIBS "${RIBBON_STATIC_LIBRARY}" ${CMAKE_DL_LIBS} m PARENT_SCOPE)
