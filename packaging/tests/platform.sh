# shellcheck shell=bash
# What the tests of other systems share. Each sets $target, and fills $tools with the only commands
# that the build may use.

# shellcheck source=c-tests/check.sh
. c-tests/check.sh
: "${target:?}"
version=$1
root=$PWD
prefix="$scratch/my prefix"
# These builds are less optimised than a user's, so they stay out of Cargo's main directory.
build=target/platforms/$target
tools=$root/target/platforms/$target-tools
unset MAKEFLAGS PREFIX DESTDIR BINDIR LIBDIR INCLUDEDIR KEYS LD_LIBRARY_PATH CC AR
export PKG_CONFIG_PATH=$prefix/lib/pkgconfig

rm -rf "$tools"
mkdir -p "$tools"
ln -s "$(command -v make)" "$tools"

# tool NAME WORD...: adds a command that runs these words, followed by its arguments.
tool() {
    printf '#!/bin/bash\nPATH=%q exec %s "$@"\n' "$PATH" "$(printf '%q ' "${@:2}")" >"$tools/$1"
    chmod +x "$tools/$1"
}

# add_cargo [OPTIMISED-PACKAGE...]: adds a Cargo that optimises only these packages, to save time.
add_cargo() {
    local package config=$tools/cargo.toml
    echo "target.$target.linker = '$tools/cc'" >"$config"
    echo 'profile.release.opt-level = 0' >>"$config"
    for package; do echo "profile.release.package.$package.opt-level = 3" >>"$config"; done
    # shellcheck disable=SC2016 # for the inner shell
    tool cargo env CARGO="${CARGO:-cargo}" CARGO_TARGET_DIR=target/platforms \
        sh -c 'exec scripts/cargo-for "$@" --config "$0"' "$config" "$target"
}

make_there() {
    PATH=$tools make -C "$root" CARGO=cargo CARGO_BUILD_TARGET="$target" BUILD="$build" "$@"
}

# installs SHARED-LIBRARY-FILE...: `make install` puts these and the other files in lib/.
installs() {
    make_there install PREFIX="$prefix"
    diff <(ls "$prefix/lib") <(printf '%s\n' cmake libribbon.a pkgconfig "$@" | sort)
    [ "$(pkg-config --modversion ribbon)" = "$version" ]
}

# link_consumer PKG-CONFIG-ARGUMENTS [FLAG...]: builds $scratch/program.
link_consumer() {
    # shellcheck disable=SC2086 # several words
    pkg-config --cflags --libs $1 |
        xargs "$tools/cc" "${@:2}" -Wall -Wextra -Werror packaging/tests/consumer/main.c -o "$scratch/program"
}

uninstalls() {
    make_there uninstall PREFIX="$prefix"
    [ -z "$(find "$prefix" ! -type d)" ]
}
