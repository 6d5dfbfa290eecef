name: Release
on:
  push:
    tags: ['v*']
permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, file: s3lfs-linux-x64 }
          - { os: ubuntu-24.04-arm, file: s3lfs-linux-arm64 }
          - { os: macos-latest, file: s3lfs-macos-arm64 }
          # Node does not support single executables on Intel Macs, so the release goes out without one that fails.
          - { os: macos-15-intel, file: s3lfs-macos-x64, optional: true }
          - { os: windows-latest, file: s3lfs-windows-x64.exe }
    runs-on: ${{ matrix.os }}
    continue-on-error: ${{ matrix.optional == true }}
    timeout-minutes: 20
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 24
      - run: npm ci
      - run: npm run binary -- "build/$FILE"
        env:
          FILE: ${{ matrix.file }}
      - name: Add the licences of what is inside
        if: matrix.file == 's3lfs-linux-x64'
        run: cat LICENSE dist/THIRD-PARTY-LICENSES.txt "$(dirname "$(command -v node)")/../LICENSE" >build/LICENSES.txt
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.file }}
          path: build/

  publish:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          merge-multiple: true
      - run: sha256sum s3lfs-* >SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --verify-tag --generate-notes ./*
        env:
          GH_TOKEN: ${{ github.token }}
