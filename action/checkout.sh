#!/usr/bin/env bash
set -euo pipefail

paths=()
while IFS=$' \t\r' read -r line; do
  [[ -z $line ]] || paths+=("$line")
done <<<"$INPUT_CHECKOUT"

case $(tr '[:upper:]' '[:lower:]' <<<"${paths[*]:-none}") in
  none) ;;
  all) s3lfs checkout --all ;;
  *) s3lfs checkout -- "${paths[@]}" ;;
esac
