# Added by `s3lfs install`, removed by `s3lfs uninstall`. It stops git only where work could be lost.
# In a submodule, git before 2.40 leaves this set, and most of its commands then refuse to run.
unset GIT_INTERNAL_SUPER_PREFIX
s3lfs_folders() {
  s3lfs_place=$(git config s3lfs-install.folders || git config s3lfs-lfs.folders) || :
  printf %s "${s3lfs_place:+:$s3lfs_place}"
}
s3lfs_run() {
  # A GUI may start git with a PATH that has neither Node nor s3lfs, so `s3lfs install` notes where they are.
  s3lfs_place=$(git config s3lfs-install.place || git config s3lfs-lfs.place) || :
  s3lfs_node=${s3lfs_place%%|*} s3lfs_cli=${s3lfs_place#*|}
  if [ -x "$s3lfs_node" ] && [ -f "$s3lfs_cli" ]; then
    set -- "$s3lfs_node" "$s3lfs_cli" hook "$@"
  elif s3lfs_path=$PATH$(s3lfs_folders) && (PATH=$s3lfs_path command -v s3lfs) >/dev/null 2>&1; then
    set -- env PATH="$s3lfs_path" s3lfs hook "$@"
  elif [ -f "$s3lfs_cli" ] && (PATH=$s3lfs_path command -v node) >/dev/null 2>&1; then
    set -- env PATH="$s3lfs_path" node "$s3lfs_cli" hook "$@"
  else
    echo "s3lfs: warning: s3lfs was not found, so assets were left as they are; install it and run 's3lfs install'" >&2
    return 127
  fi
  s3lfs_status=0
  S3LFS_GIT_PID=$PPID "$@" || s3lfs_status=$?
  case $s3lfs_status in
  0 | 3) ;;
  *) echo "s3lfs: warning: the hook failed with status $s3lfs_status; see 's3lfs status'" >&2 ;;
  esac
  return "$s3lfs_status"
}
s3lfs_is_used() {
  [ -e .s3_manifest.yaml ] || [ -e .s3_manifest.json ] || [ -d "$(git rev-parse --git-common-dir)/s3lfs" ]
}
# Fails only if s3lfs asks for that, with status 3.
s3lfs_hook() {
  ! s3lfs_is_used || s3lfs_run "$@" || [ $? != 3 ]
}
