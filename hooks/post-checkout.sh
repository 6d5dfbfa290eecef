s3lfs_hook post-checkout "${3-}" </dev/null
