s3lfs_hook pre-rebase "${1-}" "${2-}" </dev/null || exit 1
