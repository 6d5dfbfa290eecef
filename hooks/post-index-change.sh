# The only hook that sees reset, stash, cherry-pick, revert and a conflicted merge. 1 means that files changed.
[ "${1-}" != 1 ] || s3lfs_hook post-index-change </dev/null
# `git sparse-checkout` is about to delete the folders that it leaves out, with any assets in them.
[ ! -e "${GIT_DIR:-.git}/info/sparse-checkout.lock" ] || s3lfs_hook post-index-change sparse-checkout </dev/null
# A mixed reset is about to move HEAD and leave the manifest on disk behind.
[ "${2-}${S3LFS_STAGING-}" != 1 ] || [ ! -d "${GIT_DIR:-.git}/s3lfs" ] || git rev-parse -q --verify HEAD >>"${GIT_DIR:-.git}/s3lfs/before-reset" || :
# `git stash` runs no other hook when git itself has nothing to save.
case ${1-}$(tr '\0' ' ' 2>/dev/null <"/proc/$PPID/cmdline" || ps -o args= -p "$PPID" 2>/dev/null) in
0*' stash'*) [ -n "${S3LFS_IN_CHARGE-}" ] || s3lfs_hook post-index-change stash </dev/null ;;
esac
