s3lfs_hook post-merge </dev/null
