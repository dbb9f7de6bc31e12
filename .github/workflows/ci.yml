---
name: CI

"on":
  pull_request:
  push:
    branches: [main]
    tags: ["*"]
  schedule:
    - cron: "17 4 * * 1" # weekly, to notice what a new ansible-core breaks

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - run: make check

  workflows:
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: make workflows

  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the upgrade tests take earlier releases from git
      # Ubuntu's chromium package only installs a snap. The runner already has Chromium itself.
      - run: make test TEST_PACKAGES="procps shellcheck sudo"

  ansible-test:
    name: ansible-test on ansible-core ${{ matrix.ansible }}
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - {ansible: "2.16", python: "3.11"}
          - {ansible: "2.17", python: "3.12"}
          - {ansible: "2.18", python: "3.12"}
          - {ansible: "2.19", python: "3.13"}
          - {ansible: "2.20", python: "3.14"}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: make ansible-test ANSIBLE_CORE=${{ matrix.ansible }}
