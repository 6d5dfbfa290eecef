#!/usr/bin/env bash
set -euo pipefail

paths=()
while IFS=$' \t\r' read -r line; do
  [[ -z $line ]] || paths+=("$line")
done <<<"$INPUT_CHECKOUT"

is_lfs() { [[ $(git config lfs.url) == *needs-s3lfs* ]]; }

# Gives Git LFS the paths that match its files, as patterns from the root, and s3lfs the others.
pull_lfs() {
  local path pattern assets=()
  for path in "${paths[@]}"; do
    pattern=/$(git rev-parse --show-prefix)${path#./}
    pattern=${pattern//,/?}
    pattern=${pattern%/.}
    pattern=${pattern%/}
    if [[ -n $(git lfs ls-files --include "${pattern:-*}") ]]; then
      git lfs pull --include "${pattern:-*}"
      s3lfs ls -- "$path" >/dev/null 2>&1 || continue
    fi
    assets+=("$path")
  done
  [[ ${#assets[@]} == 0 ]] || s3lfs checkout -- "${assets[@]}"
}

case $(tr '[:upper:]' '[:lower:]' <<<"${paths[*]:-none}") in
  none) ;;
  all)
    if is_lfs; then git lfs pull; fi
    s3lfs checkout --all
    ;;
  *) if is_lfs; then pull_lfs; else s3lfs checkout -- "${paths[@]}"; fi ;;
esac
