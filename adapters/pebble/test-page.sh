#!/usr/bin/env bash
# Follows docs/pebble.md outside the checkout, one fenced block after another:
#   sh    is run
#   go    is saved as main.go
#   text  is what the block before it printed

# shellcheck source=c-tests/check.sh
. c-tests/check.sh
root=$PWD
real_home=$HOME
unset MAKEFLAGS PREFIX DESTDIR BINDIR LIBDIR INCLUDEDIR PKG_CONFIG_PATH LD_LIBRARY_PATH CGO_ENABLED

# The reader has a new home directory, but Go keeps its settings and caches.
go=$(command -v "${GO:-go}")
GOCACHE=$("$go" env GOCACHE)
GOPATH=$("$go" env GOPATH)
export GOCACHE GOPATH XDG_CONFIG_HOME=${XDG_CONFIG_HOME:-$HOME/.config}
# A list of tags replaces the one in GOFLAGS, and without those tags Go would compile everything again.
go() { "$go" "${@/#ribbon_cgo/ribbon_cgo,netgo,osusergo}"; }

# A copy of the module and this function stand in for the reader's checkout. Go's cache remembers
# pkg-config's answer for each directory, so a link would not do.
mkdir -p "$scratch/home/libribbon/adapters"
cp -R adapters/pebble "$scratch/home/libribbon/adapters"
make() { [ "$1 $2" = '-C ../libribbon' ] && HOME=$real_home command make --silent -C "$root" "${@:3}"; }

follow_page() {
    awk -v to="$scratch/block-" -f packaging/tests/snippets.awk docs/pebble.md
    export HOME=$scratch/home
    cd "$HOME"
    for block in "$scratch"/block-*; do
        echo "${block##*/}"
        case $block in
        *.sh)
            # shellcheck disable=SC1090 # extracted from the page
            . "$block" >"$scratch/printed"
            ;;
        *.go)
            cp "$block" main.go
            "$(go env GOROOT)/bin/gofmt" main.go | diff main.go -
            ;;
        *.text) diff "$block" "$scratch/printed" ;;
        *)
            echo "no test for a block of this kind"
            return 1
            ;;
        esac
    done
}

run_static_program() {
    cd "$scratch/home/orders"
    rm -r "$scratch/home/.local" orders.db
    go version -m orders | grep -e -tags=ribbon_cgo
    ./orders | diff "$scratch"/block-*.text -
}

# Go's own commands must not look for a C compiler, pkg-config or the library.
run_with_go_alone() {
    cd "$scratch/home/orders"
    rm -rf orders.db
    export CGO_ENABLED=0 CC=false PKG_CONFIG=false
    go mod tidy
    go vet ./... libribbon/pebble/...
    go run . | diff "$scratch"/block-*.text -
}

run_on_newest_pebble() {
    cd "$scratch/home/orders"
    rm -rf orders.db
    go get github.com/cockroachdb/pebble/v2@v2.1.7
    CGO_ENABLED=0 go run -tags ribbon_cgo . | diff "$scratch"/block-*.text -
}

check "the page's commands and program" follow_page
check "the static program needs no installation" run_static_program
check "the default build needs nothing but Go" run_with_go_alone
check "Pebble 2.1.7 works, and so does the tag when cgo is off" run_on_newest_pebble
check "a missing toolchain is named" \
    fails_with 'needs Go .* no .no-such-go. command' command make test-pebble GO=no-such-go

finish
