#!/bin/sh
# Usage: install.sh install|install-rocksdb|uninstall
# mk/install.mk runs it, and supplies the variables. It keeps to POSIX, since Alpine has no bash and
# macOS has no GNU tools.
set -eu
umask 022

# The paths end up in files that are read from elsewhere. Some shells leave the ~ in PREFIX=~/x.
absolute() {
    case $1 in
    '' | /*) printf %s "$1" ;;
    \~ | \~/*) printf %s "$HOME${1#\~}" ;;
    *) printf %s "$PWD/$1" ;;
    esac
}
PREFIX=$(absolute "$PREFIX")
BINDIR=$(absolute "$BINDIR")
LIBDIR=$(absolute "$LIBDIR")
INCLUDEDIR=$(absolute "$INCLUDEDIR")
MAJOR=${VERSION%%.*}
if [ -n "$APPLE" ]; then
    SHARED_FILE=libribbon.$VERSION.dylib
    # A program copies this path from the library, and so finds it with no further setting.
    LOAD_NAME=$LIBDIR/$SONAME
else
    SHARED_FILE=libribbon.so.$VERSION
    LOAD_NAME=$SONAME
fi

# These two call a function with each file's kind, source and destination.
library_files() {
    "$1" program "$OUT/rbn" "$BINDIR/rbn"
    "$1" shared "$OUT/$SHARED" "$LIBDIR/$SHARED_FILE"
    "$1" link "$SHARED_FILE" "$LIBDIR/$SONAME"
    "$1" link "$SONAME" "$LIBDIR/$SHARED"
    "$1" data "$ARCHIVE" "$LIBDIR/libribbon.a"
    "$1" data include/ribbon.h "$INCLUDEDIR/ribbon.h"
    for header in adapters/*/include/ribbon/*.h; do
        "$1" data "$header" "$INCLUDEDIR/ribbon/${header##*/}"
    done
    "$1" template packaging/ribbon.pc.in "$LIBDIR/pkgconfig/ribbon.pc"
    for name in ribbon-config.cmake ribbon-config-version.cmake; do
        "$1" template "packaging/$name.in" "$LIBDIR/cmake/ribbon/$name"
    done
}

rocksdb_files() {
    "$1" program "$OUT/libribbon_rocksdb.so" "$LIBDIR/libribbon_rocksdb.so"
    "$1" template packaging/ribbon-rocksdb.pc.in "$LIBDIR/pkgconfig/ribbon-rocksdb.pc"
}

escape_spaces() { printf '%s\n' "$1" | sed 's/ /\\ /g'; }

# Relative to the prefix where it can be, so that pkg-config can move the installation.
pkg_config_path() {
    case $1 in
    "$PREFIX"/*) escape_spaces "\${prefix}${1#"$PREFIX"}" ;;
    *) escape_spaces "$1" ;;
    esac
}
PC_PREFIX=$(escape_spaces "$PREFIX")
PC_LIBDIR=$(pkg_config_path "$LIBDIR")
PC_INCLUDEDIR=$(pkg_config_path "$INCLUDEDIR")
export PC_PREFIX PC_LIBDIR PC_INCLUDEDIR MAJOR SHARED_FILE LOAD_NAME

# Replaces each @NAME@ with the environment's value.
expand() {
    awk '{
        while (match($0, /@[A-Z_]+@/)) {
            printf "%s%s", substr($0, 1, RSTART - 1), ENVIRON[substr($0, RSTART + 1, RLENGTH - 2)]
            $0 = substr($0, RSTART + RLENGTH)
        }
        print
    }' "$1"
}

require() {
    [ "$1" = link ] || [ -f "$2" ] || {
        echo "$2 is missing: run \`make $build\` first, without sudo" >&2
        exit 1
    }
}

place() {
    to=${DESTDIR:-}$3
    echo "install $to"
    mkdir -p "${to%/*}"
    # A running program may have the old file mapped, so it is never overwritten in place.
    rm -f "$to"
    case $1 in
    program | shared)
        cp "$2" "$to"
        chmod 755 "$to"
        ;;
    data) cat "$2" >"$to" ;;
    link) ln -s "$2" "$to" ;;
    template) expand "$2" >"$to" ;;
    esac
    if [ "$1" = shared ] && [ -n "$APPLE" ]; then
        "${INSTALL_NAME_TOOL:-install_name_tool}" -id "$LOAD_NAME" "$to"
    fi
}

remove() {
    file=${DESTDIR:-}$3
    if [ -e "$file" ] || [ -L "$file" ]; then
        echo "remove $file"
        rm -f "$file"
    fi
}

case $1 in
install)
    build=all
    library_files require
    library_files place
    ;;
install-rocksdb)
    build=rocksdb
    rocksdb_files require
    rocksdb_files place
    ;;
uninstall)
    library_files remove
    rocksdb_files remove
    rmdir "${DESTDIR:-}$INCLUDEDIR/ribbon" "${DESTDIR:-}$LIBDIR/cmake/ribbon" 2>/dev/null || true
    ;;
esac
