# Whether there are locks to release, or versions that a pre-push hook of another tool's did not upload.
s3lfs_follows_push() {
  s3lfs_folder=$(git rev-parse --git-common-dir)/s3lfs
  [ ! -e "$s3lfs_folder/releasing.json" ] || return 0
  ! grep -qs s3lfs "${0%/*}/pre-push" .husky/pre-push lefthook.* .lefthook.* && [ -d "$s3lfs_folder/pending" ]
}
case ${1-}:${GIT_REFLOG_ACTION-} in prepared:?* | committed:)
  s3lfs_refs=$(cat)
  case $1:$s3lfs_refs in
  # A merge sets ORIG_HEAD just before it writes files, which is the only chance to spare an edited asset.
  prepared:*' ORIG_HEAD') s3lfs_hook reference-transaction </dev/null || exit 1 ;;
  # A tracking ref that moves is the only sign that a push was accepted.
  committed:*' refs/remotes/'*) ! s3lfs_follows_push || s3lfs_hook reference-transaction pushed </dev/null ;;
  esac
  # The rest of this hook gets the same input.
  exec <<S3LFS_REFS
$s3lfs_refs
S3LFS_REFS
  ;;
esac
