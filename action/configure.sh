#!/usr/bin/env bash
# Turns the inputs into S3LFS_* variables, which later steps of the job inherit.
set -euo pipefail

refuse() {
  echo "::error::$1"
  exit 1
}

is_on() {
  case $(tr '[:upper:]' '[:lower:]' <<<"$2") in
    true | yes | on | 1) return 0 ;;
    false | no | off | 0 | '') return 1 ;;
    *) refuse "$1 must be true or false" ;;
  esac
}

# A line break in a value would set other variables.
[[ $INPUT_ENDPOINT_URL != *[$'\r\n']* ]] || refuse 'endpoint-url must be one line'
[[ -z $INPUT_ENDPOINT_URL ]] || echo "S3LFS_ENDPOINT_URL=$INPUT_ENDPOINT_URL" >>"$GITHUB_ENV"
if [[ -n ${INPUT_IDENTITY:-} ]]; then
  # The secret may be a whole key file, with comments.
  [[ $INPUT_IDENTITY =~ AGE-SECRET-KEY-[-0-9A-Z]+ ]] || refuse 'identity must be a private key, which starts with AGE-SECRET-KEY-'
  echo "S3LFS_IDENTITY=${BASH_REMATCH[0]}" >>"$GITHUB_ENV"
fi
if is_on no-sign-request "$INPUT_NO_SIGN_REQUEST"; then echo S3LFS_NO_SIGN_REQUEST=true >>"$GITHUB_ENV"; fi
if is_on use-acceleration "$INPUT_USE_ACCELERATION"; then echo S3LFS_USE_ACCELERATION=true >>"$GITHUB_ENV"; fi
if is_on summary "$INPUT_SUMMARY"; then echo summary=true >>"$GITHUB_OUTPUT"; fi

# In a container job the workspace is another user's, and actions/checkout marks it as safe only for itself.
if ! git rev-parse --git-dir >/dev/null 2>&1; then
  root=$(pwd -P)
  until [[ -z $root || -e $root/.git ]]; do root=${root%/*}; done
  if [[ $root/ == "$(cd "$GITHUB_WORKSPACE" && pwd -P)"/* ]]; then git config --global --add safe.directory "$root"; fi
fi

# The workflow is the repository's own, so the store that it names is accepted.
is_lfs() { grep -qs needs-s3lfs "$(git rev-parse --show-toplevel 2>/dev/null)/.lfsconfig"; }
if is_lfs; then s3lfs lfs install --this-store; fi

if is_on cache "$INPUT_CACHE"; then
  if [[ ${VISIBILITY:-} == public ]] && ! is_on no-sign-request "$INPUT_NO_SIGN_REQUEST"; then
    echo "::warning::this repository is public, so anyone's pull request can read the cached assets; if the bucket is private, drop 'cache'"
  fi
  key=$({ echo "$INPUT_CHECKOUT" && s3lfs ls --verbose && if is_lfs; then git lfs ls-files --long; fi; } | git hash-object --stdin)
  if is_lfs; then git config lfs.storage "$RUNNER_TEMP/s3lfs-cache/lfs"; fi
  echo "S3LFS_CACHE_DIR=$RUNNER_TEMP/s3lfs-cache" >>"$GITHUB_ENV"
  echo "cache-key=s3lfs-$key" >>"$GITHUB_OUTPUT"
fi
