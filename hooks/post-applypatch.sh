s3lfs_hook post-applypatch </dev/null
