# Runs the scripts of .ci/run.
# This file is checked with actionlint, and has not yet run on GitHub.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

env:
  # There is none here. Any other skip is a failure.
  AGV_MAY_SKIP: public data
  # Each build is made once and never debugged, so these would only cost time.
  CARGO_INCREMENTAL: "0"
  CARGO_PROFILE_DEV_DEBUG: "false"

jobs:
  script:
    name: ${{ matrix.script }}
    # A job for each script, as a runner promises only 14 GB of disk.
    strategy:
      fail-fast: false
      matrix:
        script:
          - scripts/lint
          - scripts/plant-bugs
          - scripts/test
          - scripts/test-gazebo
          - scripts/test-install
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    container:
      # As root on Debian 12, the scripts install their own packages. Rust is pinned, as each clippy brings new lints.
      image: rust:1.95-bookworm
      # The tests make network and mount namespaces. Chromium and DDS need more than Docker's 64 MB of shared memory.
      options: --privileged --init --shm-size=2g
    # Nothing is cached, so each run also shows that the scripts work on a new machine.
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - name: Own the checkout, or git refuses to clone it
        run: chown -R root:root .
      - run: rustup component add clippy rustfmt
      - name: Install micromamba, for Gazebo Harmonic and the linters
        uses: mamba-org/setup-micromamba@d7c9bd84e824b79d2af72a2d4196c7f4300d3476 # v3.0.0
        with:
          init-shell: none
      - run: ${{ matrix.script }}
