s3lfs_hook pre-rebase "${1-}" </dev/null || exit 1
