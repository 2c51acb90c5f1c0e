#!/usr/bin/env bash
# Usage: rust.sh VERSION
# Uses the packages as Rust programmers get them. The programs are those of the READMEs.

# shellcheck source=c-tests/check.sh
. c-tests/check.sh
version=$1
root=$PWD
cargo=${CARGO:-cargo}
export CARGO_TARGET_DIR=$root/target/packaging/build
export CARGO_PROFILE_DEV_DEBUG=false CARGO_INCREMENTAL=0

# A copy, since the tree may have uncommitted changes or be no repository. Its path is fixed because
# cargo keeps a clone for each URL, and its date so that an unchanged tree is not compiled again.
repository=$root/target/packaging/repository
rm -rf "$repository"
mkdir -p "$repository"
tar -c --exclude=.git --exclude=target . | tar -x --no-same-owner -C "$repository"
(
    cd "$repository"
    unset "${!GIT_@}"
    export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
    export GIT_{AUTHOR,COMMITTER}_DATE=2000-01-01T00:00:00Z
    git init --quiet --initial-branch=main
    git add --all
    git -c user.name=test -c user.email= commit --quiet --message=copy
)
url=file://${repository// /%20}

# readme_program_runs NAME README CARGO-ADD-ARGUMENTS...
readme_program_runs() {
    "$cargo" new --quiet --vcs none "$scratch/$1"
    cd "$scratch/$1"
    awk -v to=snippet -f "$root/packaging/tests/snippets.awk" "$2"
    # The same versions of the dependencies throughout, so that they are compiled once.
    cp "$root/Cargo.lock" .
    "$cargo" add ribbon-burr "${@:3}"
    for snippet in snippet*.rust; do
        (echo '#![deny(warnings)]' && cat "$snippet") >src/main.rs
        "$cargo" run
    done
}

from_the_package() {
    (cd "$repository" && "$cargo" package --locked --no-verify --package ribbon-burr)
    tar -xf "$CARGO_TARGET_DIR/package/ribbon-burr-$version.crate" -C "$scratch"
    local unpacked=$scratch/ribbon-burr-$version
    ls "$unpacked"/{LICENSE-MIT,LICENSE-APACHE,include/ribbon.h,docs/format.md}
    grep -x 'readme = "packaging/README.md"' "$unpacked/Cargo.toml"
    readme_program_runs from-package "$unpacked/packaging/README.md" --path "$unpacked"
}
check 'Rust, from the output of cargo package' from_the_package
check 'Rust, from a git URL' readme_program_runs from-git "$root/README.md" --git "$url"

# crates.io resolves a relative link against the repository's address, and the packages name none.
has_no_relative_link() {
    if grep -nP '(\]\(|\]: |(src|href)=")(?!https://|#)' "$@"; then return 1; fi
}
check "the packages' READMEs have no relative link" has_no_relative_link packaging/README.md cli/README.md

# Without the default features, in a shared library that also depends on a second version.
dependent_is_built() {
    cp -r "$scratch/ribbon-burr-$version" "$scratch/second"
    sed -i "s/^version = \"$version\"/version = \"99.0.0\"/" "$scratch/second/Cargo.toml"
    "$cargo" new --quiet --vcs none --lib "$scratch/dependent"
    cd "$scratch/dependent"
    cp "$root/Cargo.lock" .
    cp "$root/packaging/tests/consumer/dependent.rs" src/lib.rs
    "$cargo" add ribbon-burr --no-default-features --rename first --git "$url"
    "$cargo" add ribbon-burr --no-default-features --rename second --path "$scratch/second"
    printf '[lib]\ncrate-type = ["cdylib"]\n' >>Cargo.toml
    "$cargo" build --message-format=json-render-diagnostics >"$scratch/artifacts"
    cc -Wall -Wextra -Werror -x c - -L"$CARGO_TARGET_DIR/debug" -ldependent -o program \
        <<<'int both_work(void); int main(void) { return !both_work(); }'
    LD_LIBRARY_PATH=$CARGO_TARGET_DIR/debug ./program
}
check 'two versions in one graph, without the default features' dependent_is_built

gets_only_the_rust_library() {
    [ "$(symbols --dynamic --defined-only "$CARGO_TARGET_DIR/debug/libdependent.so")" = both_work ]
    grep -qE 'libribbon[^"/]*\.rlib"' "$scratch/artifacts"
    if grep -oE 'lib(ribbon[^"/]*\.(a|so)|rayon[^"/]*)"' "$scratch/artifacts"; then return 1; fi
}
check 'a dependent gets no C symbol, no C library and no rayon' gets_only_the_rust_library

the_tool_is_packaged() {
    (cd "$repository" && "$cargo" package --locked --no-verify --package ribbon-burr --package ribbon-cli)
    tar -xf "$CARGO_TARGET_DIR/package/ribbon-cli-$version.crate" -C "$scratch"
    for file in LICENSE-MIT LICENSE-APACHE; do cmp "$file" "$scratch/ribbon-cli-$version/$file"; done
    cmp cli/README.md "$scratch/ribbon-cli-$version/README.md"
}
check "the tool's package has its licences and its README" the_tool_is_packaged

installs_the_tool() {
    cd "$scratch"
    "$cargo" install --debug --locked --git "$url" --root tool ribbon-cli
    echo apple | tool/bin/rbn build - -o fruit.rbn
    [ "$(tool/bin/rbn query fruit.rbn apple)" = $'apple\tmaybe' ]
}
check 'cargo install of the tool, from a git URL' installs_the_tool

finish
