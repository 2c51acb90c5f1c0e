name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    # The tests are written for Debian 12's packages. This image adds Rust to it.
    container: rust:1.95-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version: "1.26"
          cache: false
      - name: Install the other toolchains
        run: |
          rustup component add clippy rustfmt
          scripts/need-packages default-jdk-headless maven
      - run: .ci/run
