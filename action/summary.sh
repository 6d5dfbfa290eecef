#!/usr/bin/env bash
# Compares HEAD with the pull request's base, or with what a push replaced, or else with the default branch.
set -euo pipefail

base=${PULL_BASE:-$PUSH_BASE}
[[ $base == *[!0]* ]] || base=refs/remotes/origin/$DEFAULT_BRANCH

if ! commit=$(git rev-parse --quiet --verify --end-of-options "$base^{commit}"); then
  depth=()
  [[ $(git rev-parse --is-shallow-repository) == false ]] || depth=(--depth 1)
  if ! git fetch --quiet --no-tags ${depth[@]+"${depth[@]}"} -- origin "${base/#refs\/remotes\/origin/refs/heads}"; then
    echo "::warning::could not fetch the commit to compare with, so there is no summary of the assets"
    exit 0
  fi
  commit=$(git rev-parse FETCH_HEAD)
fi

table=$(s3lfs diff --markdown "$commit" HEAD)
printf '### Assets\n\n%s\n' "$table" >>"$GITHUB_STEP_SUMMARY"
