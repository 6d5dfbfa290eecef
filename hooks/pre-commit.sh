s3lfs_hook pre-commit </dev/null
