#!/usr/bin/env bash
# Usage: musl.sh VERSION
# Runs `make demo`, `make install` and the C tests with what Alpine has: musl, BusyBox and binutils.

target=$(uname -m)-unknown-linux-musl
# shellcheck source=packaging/tests/platform.sh
. packaging/tests/platform.sh

for command in $(busybox --list); do
    [ "$command" = ar ] || ln -s "$(command -v busybox)" "$tools/$command"
done
for command in ar ld nm objcopy; do ln -s "$(command -v $command)" "$tools"; done

# Debian's musl-gcc lacks two things that Alpine's gcc has: the kernel's headers, and an unwinder
# that suits musl.
extras=$tools/extras
mkdir "$extras"
ln -s /usr/include/{linux,asm-generic} "/usr/include/$(gcc -dumpmachine)/asm" "$extras"
musl-gcc -O1 -fPIC -Wall -Wextra -Werror -c packaging/tests/find_object.c -o "$extras/find_object.o"
for library in libgcc_s.so libgcc_eh.a; do
    echo "GROUP(\"$(gcc -print-file-name=libgcc_eh.a)\" \"$extras/libfind_object.a\")" >"$extras/$library"
done
ar rcs "$extras/libfind_object.a" "$extras/find_object.o"
tool cc musl-gcc -idirafter "$extras" -B"$extras" -L"$extras"

# The library is compiled as it ships, and the rest of `rbn` without optimisation.
add_cargo ribbon-burr crc32fast xxhash-rust

uses_musl() { readelf --program-headers "$1" | grep ld-musl; }

runs_the_demo() {
    make_there demo | tee "$scratch/report"
    grep -E '^false negatives +0' "$scratch/report"
    uses_musl "$build/examples/demo"
    readelf --dynamic "$build/examples/demo" | grep -F '[libribbon.so.1]'
}
check 'musl: make demo, with the shared library' runs_the_demo
check 'musl: make install' installs libribbon.so libribbon.so.1 "libribbon.so.$version"

tool_works() {
    uses_musl "$prefix/bin/rbn"
    seq 1000 | "$prefix/bin/rbn" build - -o "$scratch/numbers"
    [ "$("$prefix/bin/rbn" query "$scratch/numbers" 7)" = $'7\tmaybe' ]
}
check 'musl: the tool' tool_works

consumer_runs() {
    link_consumer "$@"
    [ "$(LD_LIBRARY_PATH=$prefix/lib "$scratch/program")" = "$version" ]
}
check 'musl: C by pkg-config, shared' consumer_runs ribbon
check 'musl: C by pkg-config, static' consumer_runs '--static ribbon' -static

exports_only_the_header() {
    diff <(declared_functions include/ribbon.h) <(symbols --defined-only "$@" | grep -vxE '_init|_fini')
}
check 'musl: libribbon.so exports only rbn_*' exports_only_the_header -D "$prefix/lib/libribbon.so"
check 'musl: libribbon.a exports only rbn_*' exports_only_the_header -g "$prefix/lib/libribbon.a"
check 'musl: the C tests' make_there test-c-programs
check 'musl: make uninstall' uninstalls

finish
