name: tests

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  package: # The README's two commands, as it gives them.
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, compiler: GNU }
          - { os: macos-15, compiler: AppleClang }
          - { os: windows-2022, compiler: MSVC }
          - { os: windows-2022, compiler: Clang, cmake_args: -TClangCL }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      CMAKE_ARGS: ${{ matrix.cmake_args }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.x"
      - if: runner.os == 'Linux'
        run: .ci/need mkoctfile octave-dev
      - if: runner.os != 'Windows'
        run: |
          commands=$(grep '^python3 -m venv' README.md)
          while read -r command; do bash -c "$command" </dev/null; done <<<"$commands"
      - if: runner.os == 'Windows'
        shell: powershell
        run: |
          foreach ($command in (Get-Content README.md) -match '^python -m venv') {
            Invoke-Expression $command
            if ($LASTEXITCODE) { exit $LASTEXITCODE }
          }
      - name: It was the intended compiler
        shell: bash
        run: |
          export PATH=$PWD/.venv/bin:$PWD/.venv/Scripts:$PATH
          bdris-fast info | grep -E '^compiler: +${{ matrix.compiler }} '

  toolbox: # Its folder is the same on every system.
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v7
      - run: pipx run --spec . bdris-fast matlab toolbox
      - uses: actions/upload-artifact@v7
        with:
          name: toolbox
          path: toolbox

  matlab:
    needs: toolbox
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, release: latest }
          - { os: ubuntu-24.04, release: R2024b } # Its libstdc++ is older than the compiler's.
          - { os: macos-15, release: latest }
          - { os: windows-2022, release: R2024a } # Its msvcp140.dll is older than the compiler's.
          - { os: windows-2022, release: latest, mingw: 'C:\mingw64' }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      MW_MINGW64_LOC: ${{ matrix.mingw }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with:
          name: toolbox
          path: tool box
      - uses: matlab-actions/setup-matlab@v3
        with:
          release: ${{ matrix.release }}
      - if: matrix.mingw
        uses: matlab-actions/run-command@v3
        with:
          command: mex(['-setup:' fullfile(matlabroot, 'bin', 'win64', 'mexopts', 'mingw64_g++.xml')], 'C++')
      - uses: matlab-actions/run-command@v3
        with:
          command: addpath('tool box', 'tool box/compat', 'tests/matlab'); bdris.build; check_toolbox
