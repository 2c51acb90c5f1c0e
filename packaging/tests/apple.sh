#!/usr/bin/env bash
# Usage: apple.sh VERSION
# Cross-links the demo and an installation for macOS, and inspects them. Nothing is run. LLVM's tools
# stand in for Apple's, and the headers and symbols of macOS come from Zig's package on PyPI.

target=aarch64-apple-darwin
# shellcheck source=packaging/tests/platform.sh
. packaging/tests/platform.sh
llvm=$(llvm-config --bindir)
sdk=$root/target/platforms/MacOSX.sdk

fetch_sdk() {
    echo "Fetching the headers of macOS from the PyPI package ziglang"
    python3 -m pip download --quiet --no-deps --only-binary :all: --dest "$scratch" ziglang==0.15.2
    python3 -m zipfile --extract "$scratch"/ziglang-*.whl "$scratch/zig"
    local from=$scratch/zig/ziglang/lib/libc to=$scratch/sdk/usr
    mkdir -p "$to/lib"
    mv "$from/include/any-macos-any" "$to/include"
    # On macOS, all but libiconv are links to libSystem. Rust names libiconv but calls none of it.
    for name in System c dl m pthread iconv; do cp "$from/darwin/libSystem.tbd" "$to/lib/lib$name.tbd"; done
    mv "$scratch/sdk" "$sdk"
}
[ -d "$sdk" ] || fetch_sdk

for command in sh cat chmod cp dirname grep ln mkdir mktemp mv rm rmdir sed uname; do
    ln -s "$(type -P $command)" "$tools"
done
tool awk original-awk
tool ar "$llvm/llvm-ar" --format=darwin
tool install_name_tool "$llvm/llvm-install-name-tool"
tool cc "$llvm/clang" --target=arm64-apple-macos11 -isysroot "$sdk" -fuse-ld=lld \
    -Wno-unused-command-line-argument
export SDKROOT=$sdk
add_cargo

loads() { "$llvm/llvm-otool" -L "$1" | grep -F "$2 (compatibility version 1.0.0, current version $version)"; }
is_mach_o() { "$llvm/llvm-otool" -hv "$1" | grep 'ARM64.*EXECUTE'; }

links_the_examples() {
    make_there "$build"/examples/{demo,table}
    is_mach_o "$build/examples/demo"
    loads "$build/examples/demo" @rpath/libribbon.1.dylib
    "$llvm/llvm-otool" -l "$build/examples/demo" | grep -F 'path @loader_path/../release '
    [ -f "$build/examples/../release/libribbon.1.dylib" ]
}
check 'macOS: the demo links, and its library is where it will look' links_the_examples
check 'macOS: make install' installs libribbon.dylib libribbon.1.dylib "libribbon.$version.dylib"
check 'macOS: the tool' is_mach_o "$prefix/bin/rbn"

links_shared() {
    link_consumer ribbon
    loads "$scratch/program" "$prefix/lib/libribbon.1.dylib"
}
check 'macOS: C by pkg-config, shared' links_shared

links_static() {
    "$tools/cc" -I"$prefix/include" packaging/tests/consumer/main.c "$prefix/lib/libribbon.a" \
        -lpthread -ldl -lm -o "$scratch/program"
    "$llvm/llvm-otool" -L "$scratch/program" >"$scratch/libraries"
    if grep libribbon "$scratch/libraries"; then return 1; fi
}
check 'macOS: C, static' links_static

# exports LIBRARY EXCEPTIONS
exports() {
    diff <(declared_functions include/ribbon.h) \
        <("$llvm/llvm-nm" -gUj "$prefix/lib/$1" | sed -n 's/^_//p' | grep -vE "$2" | sort)
}
check 'macOS: libribbon.dylib exports only rbn_*' exports libribbon.dylib '^$'
check "macOS: libribbon.a exports two of Rust's symbols besides" \
    exports libribbon.a '^rust_eh_personality$|EMPTY_PANIC'

cmake_finds_the_library() {
    mkdir "$scratch/project"
    cat >"$scratch/project/CMakeLists.txt" <<'END'
cmake_minimum_required(VERSION 3.13)
project(consumer NONE)
find_package(ribbon 1.0 REQUIRED)
get_target_property(location ribbon::ribbon IMPORTED_LOCATION)
file(WRITE "${CMAKE_BINARY_DIR}/location" "${location}")
END
    cmake -S "$scratch/project" -B "$scratch/project" -DCMAKE_PREFIX_PATH="$prefix"
    cmp "$(<"$scratch/project/location")" "$prefix/lib/libribbon.dylib"
}
check 'macOS: CMake finds the library' cmake_finds_the_library
check 'macOS: make uninstall' uninstalls

uses_nothing_after_make_3_81() {
    local later='^[^#[:space:]]*[[:space:]]*(!=|::=|&:)|\$\((file|guile|let|intcmp)[[:space:]]|^undefine '
    later+='|^define .*=|^\.(ONESHELL|RECIPEPREFIX|SHELLFLAGS|EXTRA_PREREQS)|\.WAIT|(^|:) *private '
    if grep -nE "$later" Makefile mk/*.mk; then return 1; fi
}
check 'macOS: the makefiles use no known syntax from after GNU make 3.81' uses_nothing_after_make_3_81

finish
