#!/usr/bin/env bash
# Usage: instructions.sh WORK_DIRECTORY ADAPTER_SO PART
#
# Counts the instructions that the db_bench on PATH runs with Bloom, RocksDB's Ribbon and bumped
# ribbon, and prints a markdown table. PART is "compaction" or "reads". docs/rocksdb.md has the method.
set -euo pipefail
export LC_ALL=C

here=$(dirname "$0")
work=$1
adapter=$(realpath "$2")
part=$3
keys=200000
policies=(bloomfilter:10 ribbonfilter:10:-1 bumpedribbon:10)

rm -rf "$work"
mkdir -p "$work"
out=$work/output.txt

die() {
    echo "$* (see $out)" >&2
    exit 1
}

# bench POLICY FLAG...: runs db_bench under $runner, with the table options in $table. Compactions
# run only when asked for, so that every filter gets the same keys.
table=
runner=()
bench() {
    {
        sed -e '/^\[CFOptions/a disable_auto_compactions=true\ncompression=kNoCompression' \
            -e '/filter_policy=/d' "$here/../example.ini"
        tr ' ' '\n' <<<"filter_policy=$1 $table"
    } >"$work/options.ini"
    LD_PRELOAD=$adapter "${runner[@]}" db_bench --db="$work/db" --options_file="$work/options.ini" \
        --num=$keys --seed=1 --bloom_bits=0 --compression_type=none --disable_wal "${@:2}" \
        >"$out" 2>&1 || die "db_bench failed"
}

# count FUNCTION DIVISOR POLICY FLAG...: prints the instructions inside the function, divided.
count() {
    local runner=(valgrind --tool=callgrind --callgrind-out-file="$work/counts" --toggle-collect="$1")
    bench "${@:3}"
    awk -v divisor="$2" '$1 == "totals:" && $2 > 0 { printf "%.0f", $2 / divisor; found = 1 }
        END { exit !found }' "$work/counts" || die "counted nothing in $1"
}

# RocksDB would pass over a policy that it cannot load in silence.
check_filtered() {
    bench "$1" --use_existing_db --statistics --reads=1000 --benchmarks=readmissing
    awk '$1 == "rocksdb.bloom.filter.useful" { exit $4 < 900 }' "$out" || die "$1 filters nothing"
}

# Four flushes, as many as start a compaction by default.
load() {
    bench nullptr --num=$((keys * 10000)) --writes=$((keys / 4)) \
        --benchmarks=fillrandom,flush,overwrite,flush,overwrite,flush,overwrite,flush
}

compaction() {
    local policy total none=
    echo "| policy | instructions per key | more than without a filter |"
    echo "|---|--:|--:|"
    for policy in nullptr "${policies[@]}" bumpedribbon:10:budget; do
        load
        total=$(count 'rocksdb::CompactionJob::Run()' $keys "$policy" --use_existing_db --benchmarks=compact)
        if [ -z "$none" ]; then
            none=$total
            echo "| no filter | $total | |"
        else
            check_filtered "$policy"
            awk "BEGIN { printf \"| \`$policy\` | $total | %.1f%% |\n\", 100 * ($total / $none - 1) }"
        fi
    done
}

# read_row TITLE TABLE_OPTIONS READS FLAG...
read_row() {
    local policy total row="| $1 |" table=$2
    for policy in "${policies[@]}"; do
        bench "$policy" --benchmarks=fillseq,flush
        check_filtered "$policy"
        total=$(count 'rocksdb::DBImpl::GetImpl(*GetImplOptions&)' "$3" "$policy" --use_existing_db \
            --benchmarks=readmissing --reads="$3" "${@:4}")
        row+=" $total |"
    done
    echo "$row"
}

reads() {
    local partitioned="partition_filters=true index_type=kTwoLevelIndexSearch"
    # A cache of one byte keeps nothing.
    local no_cache=(--cache_type=lru_cache --cache_size=1)
    echo "| the filter |$(printf " \`%s\` |" "${policies[@]}")"
    echo "|---|--:|--:|--:|"
    read_row "is in memory" "" 20000
    read_row "is partitioned, and one partition is loaded" "$partitioned" 5000 "${no_cache[@]}"
    read_row "is loaded whole" "cache_index_and_filter_blocks=true" 300 "${no_cache[@]}"
}

case $part in
compaction | reads) "$part" ;;
*) die "there is no part $part" ;;
esac
rm -rf "$work"
