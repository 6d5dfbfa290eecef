# Reads a public bucket, so it also works for pull requests from forks.
# Replace OWNER with the account that hosts s3lfs.
name: Build
on: push

jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - uses: OWNER/s3lfs@main
        with:
          checkout: all
          no-sign-request: true
      - run: s3lfs status
