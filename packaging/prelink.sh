#!/bin/sh
# Usage: prelink.sh CARGO-ARCHIVE OUT
#
# Cargo's archive holds all of Rust's standard library, with global symbols. They can clash with
# another Rust library in the same program, and its maths routines can displace libm's. This links
# what rbn_* needs into one object, in which every other symbol is local.
set -eu

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

need() { "$(dirname "$0")/../scripts/need-command" "$@"; }

# macOS has no GNU binutils. There, link-time optimisation has already made that one object, in
# which Rust leaves only two symbols of its own global. The other members are not needed.
if [ -n "${APPLE:-}" ]; then
    need "Xcode's command-line tools" "${AR:-ar}"
    member=$("${AR:-ar}" t "$1" | grep '^ribbon[-.]') || {
        echo "$1 holds no object of libribbon" >&2
        exit 1
    }
    "${AR:-ar}" p "$1" "$member" >"$work/ribbon.o"
    ZERO_AR_DATE=1 "${AR:-ar}" rcs "$work/out.a" "$work/ribbon.o"
    mv "$work/out.a" "$2"
    exit
fi

for tool in "${OBJCOPY:-objcopy}" "${NM:-nm}" "${LD:-ld}" "${AR:-ar}"; do
    need 'GNU binutils' "$tool"
done

# Plain ELF, so that binutils does not hand the embedded bitcode to an older LLVM plugin.
"${OBJCOPY:-objcopy}" --strip-debug -R .llvmbc -R .llvmcmd "$1" "$work/in.a"
"${NM:-nm}" --portability --defined-only --extern-only "$work/in.a" 2>/dev/null |
    awk '/^rbn_/ { print $1 }' >"$work/exports"
sed 's/^/--require-defined=/' "$work/exports" >"$work/roots"
# Section groups must go too, or the final link could swap ours for another library's.
"${LD:-ld}" -r --gc-sections --force-group-allocation "@$work/roots" "$work/in.a" -o "$work/ribbon.o"
# The dropped code leaves its imports behind, which would pull networking into a static program.
"${NM:-nm}" --portability --undefined-only "$work/ribbon.o" | cut -d' ' -f1 >"$work/imports"
"${OBJCOPY:-objcopy}" --keep-global-symbols="$work/exports" \
    --strip-unneeded-symbols="$work/imports" "$work/ribbon.o"
"${AR:-ar}" rcsD "$work/out.a" "$work/ribbon.o"
mv "$work/out.a" "$2"
