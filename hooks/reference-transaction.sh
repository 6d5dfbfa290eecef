# A merge sets ORIG_HEAD just before it writes files, which is the only chance to spare an edited asset.
case ${1-}:${GIT_REFLOG_ACTION-} in prepared:?*)
  s3lfs_refs=$(cat)
  case $s3lfs_refs in *' ORIG_HEAD') s3lfs_hook reference-transaction </dev/null || exit 1 ;; esac
  # The rest of this hook gets the same input.
  exec <<S3LFS_REFS
$s3lfs_refs
S3LFS_REFS
  ;;
esac
