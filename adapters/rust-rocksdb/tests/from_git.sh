#!/bin/sh
# Usage: from_git.sh TARGET_DIR
#
# Follows docs/rust-rocksdb.md in a new package outside the checkout, with the adapter taken from a
# git URL, and compares what the examples print with what the page says. The repository is a snapshot
# of the files as they are now. With this crate's lock file, profile and TARGET_DIR, Cargo reuses the
# RocksDB that the other tests compiled.
set -eu

cargo=${CARGO:-cargo}
target=$(realpath "$1")
crate=$(realpath "$(dirname "$0")/..")
root=$(realpath "$crate/../..")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# The URL stays the same, so that Cargo's cache keeps one clone and not one for each run.
repository=$target/libribbon.git
git init --quiet --bare "$repository"
snapshot() {
    git -C "$root" --git-dir="$repository" --work-tree="$root" -c user.name=test -c user.email= \
        -c commit.gpgsign=false "$@"
}
snapshot add --all
snapshot diff --cached --quiet || snapshot commit --quiet --no-verify --message=Snapshot

cd "$scratch"
"$cargo" new --quiet --vcs none orders
cd orders
"$cargo" add --quiet ribbon-rocksdb --git "file://$repository"
"$cargo" add --quiet rocksdb@0.25 --no-default-features --features bindgen-runtime
"$cargo" add --quiet tempfile
cp "$crate/Cargo.lock" .
sed -n '/^\[profile.dev\]/,$p' "$crate/Cargo.toml" >>Cargo.toml
awk -v to=block- -f "$root/packaging/tests/snippets.awk" "$root/docs/rust-rocksdb.md"
for example in block-*.rust; do
    cat "$example" >src/main.rs
    "$cargo" run --target-dir "$target"
done >printed
cat block-*.text | diff - printed
echo "The examples of docs/rust-rocksdb.md, built from a git URL, print what the page says."
