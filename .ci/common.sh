# shellcheck shell=bash
# What `run` and `platforms` share. They need Node, git, micromamba and Debian 12 with root's rights.
set -euo pipefail
unset S3LFS_TEST_ENDPOINT
# Each builds the bundle once, for all its tests.
export NO_COLOR=1 S3LFS_TEST_BUILT=1 npm_config_audit=false npm_config_prefer_offline=true

peers=$(mktemp -d)
# Gitea runs as another user.
chmod 755 "$peers"
export PATH=$PATH:$peers/bin
trap 'wait; rm -rf "$peers"' EXIT

from_debian() {
  dpkg -s "$@" >/dev/null 2>&1 && return
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

# from_conda FOLDER PACKAGE...
from_conda() { micromamba create --quiet --yes --override-channels --channel conda-forge --prefix "$peers/$1" "${@:2}"; }

# link FOLDER PROGRAM... makes a folder for PATH, without the other programs that conda brings along.
link() { mkdir "$peers/$1" && ln -s "${@:2}" "$peers/$1"; }

# `start NAME COMMAND...` runs a job in the background. `finish NAME...` shows each one's output, and fails if it did.
declare -A jobs
start() {
  "${@:2}" >"$peers/$1.log" 2>&1 &
  jobs[$1]=$!
}
finish() {
  for name in "$@"; do
    status=0
    wait "${jobs[$name]}" || status=$?
    echo "== $name, after $SECONDS s"
    cat "$peers/$name.log"
    [[ $status == 0 ]] || exit "$status"
  done
}

# on_store NAME PORT runs the tests that keep the S3 server in memory honest.
on_store() {
  STORE_PORT=$2 scripts/with-store "$1" npx vitest run transfer/backend real-store lfs/api \
    --maxWorkers 1 -t 's3 backend|real store|a batch answers'
}
