s3lfs_refs=$(cat)
printf '%s\n' "$s3lfs_refs" | s3lfs_hook pre-push "${1-}" || exit 1
# The rest of this hook gets the same input.
[ -z "$s3lfs_refs" ] || exec <<S3LFS_REFS
$s3lfs_refs
S3LFS_REFS
