#!/usr/bin/env bash
# Usage: tools.sh SCRATCH_DIRECTORY [ADAPTER_SO]
#
# Drives the db_bench, ldb and sst_dump on PATH: stock ones with the adapter preloaded or, without
# the second argument, ones that have it built in.
set -euo pipefail

here=$(dirname "$0")
# shellcheck source=c-tests/check.sh
. "$here/../../../c-tests/check.sh"
work=$1/tools
db=$work/db
adapter=${2:+$(realpath "$2")}
keys=20000
rm -rf "$work"
mkdir -p "$work"

with_adapter() { LD_PRELOAD=$adapter "$@"; }

# bench POLICY FLAG...
bench() {
    sed "s|filter_policy=.*|filter_policy=$1|" "$here/../example.ini" >"$work/options.ini"
    shift
    with_adapter db_bench --db="$db" --options_file="$work/options.ini" --num=$keys --seed=1 \
        --compression_type=none --bloom_bits=0 "$@" >"$work/bench.txt"
}

# No key is lost, and the statistics show that filters answered for absent ones.
reads_are_filtered() {
    bench "$1" --use_existing_db --benchmarks=readrandom,readmissing --statistics
    grep "^readrandom .*($keys of $keys found)" "$work/bench.txt"
    useful=$(awk '$1 == "rocksdb.bloom.filter.useful" { print $4 }' "$work/bench.txt")
    [ "$useful" -gt $((keys * 97 / 100)) ]
}

options_file_names() {
    files=("$db"/OPTIONS-*)
    grep -E "^ *filter_policy=(\{id=)?$1;?\}?$" "${files[-1]}"
}

files_have_our_filters() {
    sst_dump --file="$db" --show_properties --command=none >"$work/properties.txt"
    [ "$(sed -n 's/^ *filter policy name: //p' "$work/properties.txt" | sort -u)" = bumpedribbon ]
}

db_bench_loads_it() {
    bench "$1" --benchmarks=filluniquerandom,flush
    options_file_names "$1"
    files_have_our_filters
    reads_are_filtered "$1"
}

# ldb is told nothing: it finds the policy in the database's OPTIONS file.
ldb_keeps_it() {
    before=$(echo "$db"/*.sst)
    with_adapter ldb --db="$db" --try_load_options put --hex 0x0000000000000001 0x01
    with_adapter ldb --db="$db" --try_load_options compact
    [ "$(echo "$db"/*.sst)" != "$before" ]
    options_file_names "$1"
    files_have_our_filters
    reads_are_filtered "$1"
}

stock_finds_every_key() {
    db_bench --db="$db" --use_existing_db --num=$keys --seed=2 --compression_type=none \
        --bloom_bits=10 --benchmarks=readrandom >"$work/bench.txt"
    grep "^readrandom .*($keys of $keys found)" "$work/bench.txt"
}

old_filters_keep_working() {
    bench bloomfilter:10 --benchmarks=filluniquerandom,flush
    reads_are_filtered bumpedribbon:10:migrate
}

exports_only_its_own() {
    nm -DC --defined-only "$adapter" >"$work/exports.txt"
    [ "$(wc -l <"$work/exports.txt")" = 5 ]
    grep -F 'ribbon::AddRocksDBScanFilter(' "$work/exports.txt"
    grep -F 'ribbon::internal::RocksDBScanNeedsFile(' "$work/exports.txt"
    [ "$(grep -cE 'ribbon::NewRocksDB(Filter|Budget|PerLevel)Policy' "$work/exports.txt")" = 3 ]
    [ "$(readelf -d "$adapter" | grep -c -E 'NEEDED.*lib(ribbon|rocksdb)')" = 0 ]
}

leaves_other_programs_alone() {
    with_adapter cat /dev/null 2>"$work/errors.txt"
    # The other lines are the shell's trace.
    [ "$(grep -cv '^+' "$work/errors.txt")" = 0 ]
}

ldb --version
for policy in bumpedribbon:10 bumpedribbon:10.5:budget:migrate bumpedribbon:12/10; do
    check "db_bench loads $policy" db_bench_loads_it $policy
    check "ldb compacts and keeps $policy" ldb_keeps_it $policy
    check "Bloom finds every key written under $policy" stock_finds_every_key
done
check "migrate mode uses db_bench's Bloom filters" old_filters_keep_working
if [ -n "$adapter" ]; then
    check "the adapter stands alone and exports only its API" exports_only_its_own
    check "a program without RocksDB runs undisturbed" leaves_other_programs_alone
fi
rm -rf "$work"
finish
