# Checks out only the assets that the job needs.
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
          checkout: |
            art/textures
            audio/**/*.wav
        env:
          AWS_ACCESS_KEY_ID: ${{ secrets.AWS_ACCESS_KEY_ID }}
          AWS_SECRET_ACCESS_KEY: ${{ secrets.AWS_SECRET_ACCESS_KEY }}
      - run: s3lfs status
