# Whether the push may name content that the bucket lacks, as far as git alone can tell.
s3lfs_is_risky() {
  [ -z "$s3lfs_lfs" ] || return 0
  for s3lfs_file in "$(git rev-parse --git-common-dir)"/s3lfs/pending/*; do
    [ ! -f "$s3lfs_file" ] || return 0
  done
  while read -r s3lfs_line; do
    s3lfs_old=${s3lfs_line##* } s3lfs_new=${s3lfs_line% * *}
    s3lfs_new=${s3lfs_new##* }
    case $s3lfs_new in *[!0]*) ;; *) continue ;; esac
    case $s3lfs_old in *[!0]*) s3lfs_new=$s3lfs_old...$s3lfs_new ;; esac
    s3lfs_found=$(git --no-literal-pathspecs rev-list -1 --full-history "$s3lfs_new" -- \
      .s3_manifest.yaml .s3_manifest.json .s3lfs_manifest 2>/dev/null) || { ! s3lfs_is_used || return 0; }
    [ -z "$s3lfs_found" ] || return 0
  done <<S3LFS_REFS
$s3lfs_refs
S3LFS_REFS
  return 1
}
s3lfs_refs=$(cat)
s3lfs_status=0
s3lfs_lfs=$({ git config lfs.url || cat .lfsconfig; } 2>/dev/null | grep this-repository-needs-s3lfs) || :
# Where s3lfs is its server, Git LFS uploads first, so that s3lfs can then check what it has left out.
if [ -n "$s3lfs_lfs" ] && [ -n "$s3lfs_refs" ]; then
  s3lfs_script=$(git config --global --includes s3lfs-lfs.script) || :
  printf '%s\n' "$s3lfs_refs" | (
    S3LFS_PUSH=$(printf '%s\n' "${1-}" "$s3lfs_refs" | sed -n 1,100p)
    export S3LFS_PUSH
    [ ! -f "$s3lfs_script" ] || exec sh "$s3lfs_script" git lfs pre-push "$@"
    git lfs pre-push "$@"
  ) || exit 1
fi
if s3lfs_is_used || s3lfs_is_risky; then
  printf '%s\n' "$s3lfs_refs" | s3lfs_run pre-push "${1-}" "${2-}" || s3lfs_status=$?
fi
[ "$s3lfs_status" != 3 ] || exit 1
if [ "$s3lfs_status" != 0 ] && s3lfs_is_risky; then
  echo "s3lfs: error: the push was stopped, because s3lfs could not check that the bucket has its content" >&2
  echo "hint: mend that and push again; 'git push --no-verify' pushes anyway, and 's3lfs push' uploads later" >&2
  exit 1
fi
# The rest of this hook gets the same input, and Git LFS has nothing left to do.
[ -z "$s3lfs_lfs" ] || export GIT_LFS_SKIP_PUSH=1
[ -z "$s3lfs_refs" ] || exec <<S3LFS_REFS
$s3lfs_refs
S3LFS_REFS
