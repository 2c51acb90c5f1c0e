#!/usr/bin/env bash
# Usage: install.sh VERSION
# Installs, builds and runs C and C++ programs outside the checkout, and uninstalls.

# shellcheck source=c-tests/check.sh
. c-tests/check.sh
version=$1
root=$PWD
prefix="$scratch/my prefix"
warn=(-Wall -Wextra -Werror)
unset MAKEFLAGS PREFIX DESTDIR BINDIR LIBDIR INCLUDEDIR LD_LIBRARY_PATH
export PKG_CONFIG_PATH=$prefix/lib/pkgconfig

cp -r packaging/tests/consumer adapters/leveldb/example.{c,cc} "$scratch"
cd "$scratch"

# As under sudo, where it installs what is built and must do without cargo.
as_sudo() { SUDO_USER=someone make -C "$root" CARGO=false "$@"; }

files() { (cd "$1" && find . ! -type d | LC_ALL=C sort); }
needs_libribbon() { [[ $(readelf -d "$1") == *'[libribbon.so.1]'* ]]; }
is_static() { if needs_libribbon "$1"; then return 1; fi; }
prints_the_version() { [ "$("$@")" = "$version" ]; }

# with_flags PKG-CONFIG-ARGUMENTS COMMAND...: xargs undoes pkg-config's quoting.
with_flags() {
    # shellcheck disable=SC2086 # several words
    pkg-config --cflags --libs $1 | xargs "${@:2}" "${warn[@]}" -o program
}
run() { LD_LIBRARY_PATH=$prefix/lib ./program "$@"; }

installs_these_files() {
    umask 077
    as_sudo install PREFIX="$prefix"
    diff <(files "$prefix") - <<END
./bin/rbn
./include/ribbon.h
./include/ribbon/leveldb.h
./include/ribbon/leveldb_c.h
./include/ribbon/rocksdb.h
./include/ribbon/rocksdb_scan.h
./lib/cmake/ribbon/ribbon-config-version.cmake
./lib/cmake/ribbon/ribbon-config.cmake
./lib/libribbon.a
./lib/libribbon.so
./lib/libribbon.so.1
./lib/libribbon.so.$version
./lib/pkgconfig/ribbon.pc
END
    [ -z "$(find "$prefix" ! -perm -o+r)" ]
    [ "$(readlink "$prefix/lib/libribbon.so.1")" = "libribbon.so.$version" ]
    prints_the_version pkg-config --modversion ribbon
}
check 'make install' installs_these_files
check 'make install, over itself' installs_these_files

exports_only_the_header() {
    diff <(declared_functions "$prefix/include/ribbon.h") <(symbols --defined-only "$@")
}
check 'libribbon.so exports only rbn_*' exports_only_the_header -D "$prefix/lib/libribbon.so"
check 'libribbon.a exports only rbn_*' exports_only_the_header -g "$prefix/lib/libribbon.a"

tool_works() {
    echo apple | "$prefix/bin/rbn" build - -o fruit.rbn
    [ "$("$prefix/bin/rbn" query fruit.rbn apple)" = $'apple\tmaybe' ]
}
check 'the tool' tool_works

c_shared() {
    with_flags ribbon cc consumer/main.c
    needs_libribbon program
    prints_the_version run
}
check 'C by pkg-config, shared' c_shared

c_static() {
    with_flags '--static ribbon' cc -static consumer/main.c
    is_static program
    prints_the_version ./program
}
check 'C by pkg-config, static' c_static

c_tests_pass() {
    cc "$root"/target/c-tests/plain/{check,support,api/*}.o "$prefix/lib/libribbon.a" \
        -lpthread -ldl -lm -o program
    ./program
}
check 'the C tests, on the installed archive' c_tests_pass

beside_another_rust_library() {
    rustc --edition 2024 --crate-type staticlib -Dwarnings consumer/other.rs
    local ours=$prefix/lib/libribbon.a
    cc "${warn[@]}" -I"$prefix/include" -c consumer/with_other.c
    cc with_other.o "$ours" libother.a -lpthread -ldl -lm -o program
    ./program
    cc with_other.o libother.a "$ours" -lpthread -ldl -lm -o program
    ./program
}
check 'the archive, beside another Rust library' beside_another_rust_library

# No call makes libribbon panic, so the other library stands in for it.
unwinds_after_prelinking() {
    "$root/packaging/prelink.sh" libother.a prelinked.a
    cc with_other.o prelinked.a "$prefix/lib/libribbon.a" -lpthread -ldl -lm -o program
    ./program
}
check 'a prelinked archive still catches panics' unwinds_after_prelinking

leveldb_example() {
    with_flags ribbon "$1" "$2" -lleveldb -lm
    run "leveldb-$1"
}
check 'the LevelDB adapter, in C' leveldb_example cc example.c
check 'the LevelDB adapter, in C++' leveldb_example c++ example.cc

cmake_builds() {
    cmake -S consumer -B "$1" "${@:2}"
    cmake --build "$1"
    needs_libribbon "$1/shared"
    is_static "$1/static"
    prints_the_version "$1/shared"
    prints_the_version "$1/static"
}
check 'C++ by CMake, shared and static' cmake_builds build -DCMAKE_PREFIX_PATH="$prefix"
for wanted in 0.9 1.999 2; do
    check "CMake refuses it as version $wanted" \
        fails_with 'not accepted' cmake -S consumer -B build -DWANTED=$wanted \
        -DCMAKE_PREFIX_PATH="$prefix"
done

rocksdb_knows_the_policy() {
    as_sudo install-rocksdb PREFIX="$prefix"
    with_flags ribbon-rocksdb c++ -std=c++20 -Wl,--as-needed consumer/policy_by_name.cc
    run
    cmake_builds build -DCMAKE_PREFIX_PATH="$prefix" -DWANTED=1
    build/by_name
}
check 'make install-rocksdb, by pkg-config and CMake' rocksdb_knows_the_policy

uninstalls_only_its_own() {
    touch "$prefix/lib/libother.so"
    as_sudo uninstall PREFIX="$prefix"
    [ "$(files "$prefix")" = ./lib/libother.so ]
    [ -z "$(find "$prefix" -name 'ribbon*')" ]
    as_sudo uninstall PREFIX="$prefix"
}
check 'make uninstall' uninstalls_only_its_own

# As a distribution's packager would. The consumers use the staged copy, which is thus a moved one.
stages() {
    local stage=$scratch/stage final=$scratch/usr
    local lib=$final/lib/some-arch
    as_sudo install DESTDIR="$stage" PREFIX="$final" LIBDIR="$lib"
    [ ! -e "$final" ]
    if grep -rIF "$stage" "$stage"; then return 1; fi
    PKG_CONFIG_PATH=$stage$lib/pkgconfig PKG_CONFIG_SYSROOT_DIR=$stage \
        with_flags ribbon cc consumer/main.c
    LD_LIBRARY_PATH=$stage$lib prints_the_version ./program
    cmake_builds staged -Dribbon_DIR="$stage$lib/cmake/ribbon"
    as_sudo uninstall DESTDIR="$stage" PREFIX="$final" LIBDIR="$lib"
    [ -z "$(files "$stage")" ]
}
check 'DESTDIR and LIBDIR' stages

says_what_to_build() {
    fails_with 'run .make all. first' as_sudo install PREFIX="$scratch/early" OUT=unbuilt
    [ ! -e "$scratch/early" ]
}
check 'sudo make install, before a build' says_what_to_build

check 'a build names a missing Rust' fails_with 'needs Rust 1.89' make -C "$root" lib CARGO=absent
check 'a build names a missing C compiler' fails_with 'needs a C compiler' make -C "$root" lib CC=absent
OBJCOPY=absent check 'a build names missing binutils' \
    fails_with 'needs GNU binutils' "$root/packaging/prelink.sh" libother.a unmade.a

no_build_target_installs_packages() {
    make -C "$root" --dry-run --always-make MAKE=: all demo demo-table install install-rocksdb \
        java install-java header survey >commands
    grep -q prelink commands
    if grep -E 'scripts/(need-packages|cargo-for)' commands; then return 1; fi
}
check 'no build target installs packages' no_build_target_installs_packages

finish
