s3lfs_hook post-rewrite </dev/null
