s3lfs_hook post-checkout </dev/null
