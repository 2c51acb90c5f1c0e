#!/bin/bash
# Usage: run.sh DIRECTORY
#
# Prints the tables of docs/testing.md: the instructions that each case of work.c runs, and the cycles
# that llvm-mca predicts for them. DIRECTORY holds that program as work-x86_64 and work-aarch64, both
# linked statically so that their disassembly has every instruction at its address.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
llvm=${LLVM_VERSION:?}
cd "$1"
rm -f ./*.rbn
./work-x86_64 portable >/dev/null

# Writes the program's cases to KERNEL.out, and its trace to standard output.
trace() {
    local arch=$1 kernel=$2 cpu=neoverse-n1
    # Without ERMS, memcpy uses no `rep movsb`, which would count once for each byte.
    [ "$arch" = aarch64 ] || cpu=max,-erms
    "qemu-$arch" -cpu "$cpu" -d op,exec,nochain -D /dev/fd/3 "work-$arch" "$kernel" 3>&1 >"$kernel.out"
}

# Usage: cycles_per_thousand CORE FILE
# Prints the cycles that a thousand of the file's instructions take.
cycles_per_thousand() {
    local model
    # LLVM's Neoverse models dispatch 8 and 16 operations a cycle, which the front ends cannot feed.
    case $1 in
    neoverse-n1) model=(-mtriple=aarch64 -mattr=+aes -dispatch=4) ;;
    neoverse-v2) model=(-mtriple=aarch64 -mattr=+aes -dispatch=8) ;;
    *) model=(-mtriple=x86_64) ;;
    esac
    # They also lack the atomic instructions, of which a whole build has a few.
    "llvm-mca-$llvm" "${model[@]}" -mcpu="$1" -skip-unsupported-instructions=lack-sched \
        -iterations=1 -all-views=false -summary-view "$2" 2>mca.log |
        awk '/^Instructions:/ { count = $2 } /^Total Cycles:/ { print int(1000 * $3 / count) }' ||
        { cat mca.log >&2 && return 1; }
}

# Usage: measure ARCH KERNEL CORE...
# Writes KERNEL.table, with a line for each case: its instructions and its cycles on each core, in
# thousandths for each unit of work.
measure() {
    local arch=$1 kernel=$2 stretch=0 units instructions each cycles core
    shift 2
    "llvm-objdump-$llvm" --disassemble --no-show-raw-insn "work-$arch" >"$arch.txt"
    trace "$arch" "$kernel" | awk -v out="$kernel" -f "$here/trace.awk" "$arch.txt" - >"$kernel.counts"
    grep '^case' "$kernel.out" | cut -f2 | paste - "$kernel.counts" | while read -r units instructions; do
        stretch=$((stretch + 1)) each=$((instructions * 1000 / units))
        printf '%s' "$each"
        for core in "$@"; do
            cycles=$(cycles_per_thousand "$core" "$kernel.$stretch.s")
            printf ' %s' "$((each * cycles / 1000))"
        done
        echo
    done >"$kernel.table"
}

# Usage: table 'HEADING | ...' 'AWK EXPRESSION, ...' KERNEL...
# Prints a row for each case of the first kernel. The expressions see the kernels' tables side by
# side, in thousandths.
table() {
    local headings="| work | keys | columns | $1 |" cells=$2
    shift 2
    echo "$headings"
    sed -E 's/[^|]+/--:/g; s/--:/---/' <<<"$headings"
    paste "${@/%/.table}" | awk -v OFS=' | ' "
        function whole(thousandths) { return sprintf(\"%.0f\", thousandths / 1000) }
        function ratio(a, b) { return sprintf(\"%.2f\", a / b) }
        { print $cells }" |
        paste -d '|' <(grep '^case' "$1.out" | cut -f3) - | sed -nE 's/^([^|].*\| [0-9]+)\|(.*)/| \1 | \2 |/p'
}

measure x86_64 avx2 icelake-server
measure aarch64 neon neoverse-n1 neoverse-v2
measure aarch64 portable neoverse-n1 neoverse-v2
printf 'Instructions:\n\n'
# shellcheck disable=SC2016 # the expressions are awk's
table 'NEON | portable | AVX2 | NEON ÷ portable | NEON ÷ AVX2' \
    'whole($1), whole($4), whole($7), ratio($1, $4), ratio($1, $7)' neon portable avx2
printf '\nCycles:\n\n'
# shellcheck disable=SC2016
table 'N1: NEON | N1: portable | V2: NEON | V2: portable | Ice Lake: AVX2' \
    'whole($2), whole($5), whole($3), whole($6), whole($8)' neon portable avx2
