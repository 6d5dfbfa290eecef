# The only hook that sees reset, stash, cherry-pick, revert and a conflicted merge. 1 means that files changed.
[ "${1-}" != 1 ] || s3lfs_hook post-index-change </dev/null
