# Runs Git LFS so that it finds s3lfs, also under a GUI that clears git's credential helpers. With no arguments, it
# runs the user's own filter. `s3lfs lfs install` writes this file, and defines s3lfs_mend and s3lfs_helpers above.
s3lfs_lacks_guard() {
  grep -qs this-repository-needs-s3lfs .lfsconfig && ! git config core.hooksPath >/dev/null &&
    ! grep -qs s3lfs_script "$(git rev-parse --git-common-dir)/hooks/pre-push"
}
s3lfs_has_new_netrc() {
  [ -z "${s3lfs_is_proxied-}" ] && grep -Eqs '(^|[[:space:]])(default|127\.0\.0\.1)([[:space:]]|$)' "$HOME/.netrc" "$HOME/_netrc"
}
if s3lfs_lacks_guard || s3lfs_has_new_netrc; then (s3lfs_mend) </dev/null >&2 || :; fi
# What comes last here beats every file, and the GUI's own settings.
export GIT_CONFIG_PARAMETERS="${GIT_CONFIG_PARAMETERS:+$GIT_CONFIG_PARAMETERS }${s3lfs_helpers-}"
[ $# = 0 ] || exec "$@"
# A clone that was made with no large files stays so through a pull.
case ${GIT_REFLOG_ACTION-} in
pull*)
  s3lfs_left_out=$(git rev-parse --absolute-git-dir)/s3lfs/left-out.gitconfig
  [ ! -e "$(git rev-parse --git-common-dir)/s3lfs/declined" ] ||
    GIT_CONFIG_PARAMETERS="$GIT_CONFIG_PARAMETERS$(git rev-parse --sq-quote "include.path=$s3lfs_left_out")"
  ;;
esac
s3lfs_filter=$({ git config --global --includes filter.lfs.process || git config --system filter.lfs.process; } 2>/dev/null)
exec sh -c "${s3lfs_filter:-git-lfs filter-process}"
