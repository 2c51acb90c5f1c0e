#!/usr/bin/env bash
# Usage: examples.sh PROGRAM-DIRECTORY WORD-LIST
# Runs the demo and the table example, on Debian's wamerican-insane and on awkward files.

# shellcheck source=c-tests/check.sh
. c-tests/check.sh
programs=$1
words=$2
word_count=663473
report=$scratch/report
filter=$scratch/filter
table=$scratch/table

demo() { "$programs/demo" "$filter" "$@" | tee "$report"; }
table() { "$programs/table" "$1" "$2" "$table" | tee "$report"; }

# The first number on the report's line with this label.
figure() { sed -nE "s/^$1  +([0-9.]+).*/\1/p" "$report" | grep .; }

# holds LABEL CONDITION: an awk condition on the figure, which it calls x.
holds() {
    local x
    x=$(figure "$1")
    echo "is $2, for $1 of $x?"
    awk -v x="$x" "BEGIN { exit !($2) }"
}

meets_the_targets() {
    local keys=$1
    shift
    demo "$@"
    holds keys "x == $keys"
    holds 'false negatives' 'x == 0'
    # Within four standard errors of 2^-7, over the demo's 2M absent keys.
    holds 'false positives' '(x / 100 - 2 ^ -7) ^ 2 <= 4 ^ 2 * 2 ^ -7 * (1 - 2 ^ -7) / 2e6'
    holds overhead 'x > 0 && x <= 0.5'
    # The size again, from the file and without the library's word for it.
    holds filter "x == $(wc -c <"$filter") && 8 * x <= 1.005 * 7 * $keys"
    holds 'bits per key' "(x - 8 * $(wc -c <"$filter") / $keys) ^ 2 < 1e-6"
    holds 'build time' 'x > 0'
    holds 'query time' 'x > 0'
}
check 'demo: generated keys' meets_the_targets 1000000
check 'demo: the word list' meets_the_targets $word_count "$words"
cat "$report"

uses_the_best_kernel() {
    local best=portable
    if grep -qw avx2 /proc/cpuinfo; then best=avx2; fi
    if grep -qw avx512bw /proc/cpuinfo; then best='avx(2|512)'; fi
    if grep -qw asimd /proc/cpuinfo; then best=neon; fi
    grep -xE "kernel +$best" "$report"
}
check 'demo: a vector kernel where the CPU has one' uses_the_best_kernel

same_filter_as_plain_text() {
    demo <(printf 'apple\npear\nplum\n')
    mv "$filter" "$scratch/plain"
    demo <(printf '%b' "$1")
    cmp "$filter" "$scratch/plain"
}
check 'demo: CRLF' same_filter_as_plain_text 'apple\r\npear\r\nplum\r\n'
check 'demo: no final newline' same_filter_as_plain_text 'apple\npear\nplum'
check 'demo: repeats' same_filter_as_plain_text 'apple\npear\napple\nplum\nplum\n'
check 'demo: blank lines' same_filter_as_plain_text '\napple\n\r\npear\nplum\n\n'
check 'demo: a byte-order mark' same_filter_as_plain_text '\xEF\xBB\xBFapple\npear\nplum\n'

keeps_other_bytes() {
    demo <(printf 'a\nA\na \n a\na\0b\na\0c\n\xFF\n%0100000d\n' 0)
    holds keys 'x == 8'
}
check 'demo: spaces, case, NUL and a long line' keeps_other_bytes

check 'demo: a missing file' fails_with 'missing: No such file' demo "$scratch/missing"
check 'demo: a directory' fails_with 'Is a directory' demo "$scratch"
check 'demo: an empty file' fails_with 'has no keys' demo /dev/null
printf '\xFF\xFEa\0\n\0' >"$scratch/utf-16"
check 'demo: UTF-16' fails_with 'is UTF-16' demo "$scratch/utf-16"

runs_through_make() {
    printf 'apple\npear\n' >"$scratch/Ann's keys.txt"
    make demo KEYS="$scratch/Ann's keys.txt" | tee "$report"
    holds keys 'x == 2'
}
check 'demo: make demo KEYS=file' runs_through_make

check 'make demo-table names a missing word list' \
    fails_with 'install the Debian package wamerican-insane' make demo-table KEYS= WORD_LIST=/missing

serves_the_word_list() {
    table write "$words"
    table read "$words"
    holds 'words found' "x == $word_count"
    holds 'index errors' 'x == 0'
    holds 'reads per hit' 'x >= 2 && x <= 2.05'
    holds 'reads per miss' 'x >= 1 && x <= 1.05'
    holds 'resident bytes' "8 * x <= 0.05 * $word_count"
}
check 'table: the word list' serves_the_word_list
cat "$report"

# Writes a table of the first words, and zeroes 16 bytes at this offset in its index.
damage_index_at() {
    head -n 50000 "$words" >"$scratch/some"
    table write "$scratch/some"
    local index_at=$(($(figure 'data blocks') * 4096))
    dd if=/dev/zero of="$table" bs=1 count=16 seek=$((index_at + $1)) conv=notrunc
}

survives_a_damaged_block() {
    damage_index_at $((5 * 4096 + 100))
    table read "$scratch/some"
    holds 'words found' 'x == 50000'
    holds 'index errors' 'x > 0 && x < 10000'
}
check 'table: a damaged index block loses no word' survives_a_damaged_block

refuses_a_damaged_directory() {
    damage_index_at 100
    fails_with 'checksum mismatch' table read "$scratch/some"
}
check 'table: a damaged directory is an error' refuses_a_damaged_directory

serves_a_small_list() {
    printf 'pear\r\napple\r\npear\r\nplum' >"$scratch/small"
    table write "$scratch/small"
    table read "$scratch/small"
    holds 'words found' 'x == 4'
}
check 'table: one block, unsorted, with a repeat' serves_a_small_list

finish
