#!/bin/sh
# Usage: example.sh RIBBON_JAR ROCKSDB_JAR KAFKA_STREAMS_JAR SCRATCH
#
# Compiles the Java code of docs/rocksjava.md. Runs its program with the first two jars alone, and
# compares what it prints with what the page says. Then runs it with a noexec temporary directory.
set -eu

root=$(dirname "$0")/../../../..
jars=$1:$2
scratch=$4

rm -rf "$scratch"
mkdir -p "$scratch/noexec" "$scratch/lib"
awk -v to="$scratch/block-" -f "$root/packaging/tests/snippets.awk" "$root/docs/rocksjava.md"
for block in "$scratch"/block-*.java; do
    mv "$block" "$scratch/$(sed -n 's/^public class \([A-Za-z]*\).*/\1/p' "$block").java"
done
"$JAVA_HOME/bin/javac" -Xlint:all -Werror -cp "$jars:$3" "$scratch"/*.java
"$JAVA_HOME/bin/java" -Xcheck:jni -cp "$jars:$scratch" Example "$scratch/db" >"$scratch/printed"
diff "$scratch"/block-*.text "$scratch/printed"
echo "The example of docs/rocksjava.md prints what the page says."

# Runs a command in a mount namespace of its own, where the directory `noexec` is true to its name.
with_noexec() {
    # shellcheck disable=SC2016 # the inner shell expands these
    unshare --map-root-user --mount sh -c 'mount -t tmpfs -o noexec none "$0" && exec "$@"' \
        "$scratch/noexec" "$@"
}

if ! with_noexec true; then
    echo "SKIPPED: the example with a noexec directory, since this system allows no mount namespace."
    exit 0
fi
rocksdb=$(realpath "$2")
(cd "$scratch/lib" && "$JAVA_HOME/bin/jar" xf "$rocksdb" librocksdbjni-linux64.so)
with_noexec "$JAVA_HOME/bin/java" -Djava.io.tmpdir="$scratch/noexec" -Djava.library.path="$scratch/lib" \
    -cp "$jars:$scratch" Example "$scratch/db-noexec" >"$scratch/printed"
diff "$scratch"/block-*.text "$scratch/printed"
echo "It also does so when java.io.tmpdir is mounted noexec."
