# Checks out every asset, and keeps the downloads for the next run.
# In a public repository with a private bucket, drop `cache`: anyone's pull request can read it.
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
          cache: true
        env:
          AWS_ACCESS_KEY_ID: ${{ secrets.AWS_ACCESS_KEY_ID }}
          AWS_SECRET_ACCESS_KEY: ${{ secrets.AWS_SECRET_ACCESS_KEY }}
      - run: s3lfs status
