name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    name: ${{ matrix.target }} on Python ${{ matrix.python }}
    runs-on: ubuntu-latest
    # .ci/run is written for Debian. With no Docker inside, the tests use the managed server, as users do.
    container:
      image: python:${{ matrix.python }}-bookworm
      options: --init
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", target: lint test }
          - { python: "3.11", target: test-oldest }
          - { python: "3.15", target: test }
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: .ci/run ${{ matrix.target }}
