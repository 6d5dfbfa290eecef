#!/usr/bin/env bash
# Builds or unpacks the version asked for, and puts it on PATH. It never installs by name from a registry.
set -euo pipefail
version=${INPUT_VERSION:-latest}
top=$(mktemp -d "$RUNNER_TEMP/s3lfs.XXXXXX")
package=$top/package
mkdir "$package" "$top/bin"

if [[ $version == latest ]]; then
  if [[ -f $ACTION_PATH/dist/s3lfs.cjs ]]; then package=$ACTION_PATH; else cp -R "$ACTION_PATH/." "$package"; fi
elif [[ -f $version ]]; then
  # With -C, tar would read the backslashes of a Windows path as escapes.
  (cd "$package" && tar -xzf - --strip-components 1) <"$version"
else
  git -C "$package" init --quiet
  if ! git -C "$package" fetch --quiet --depth 1 -- "$ACTION_URL" "$version"; then
    echo "::error::version must be 'latest', a git ref of $ACTION_URL, or the path of a package file"
    exit 1
  fi
  git -C "$package" checkout --quiet FETCH_HEAD
fi

if [[ ! -f $package/dist/s3lfs.cjs ]]; then
  (cd "$package" && npm ci --include=dev --ignore-scripts --no-audit --no-fund && node scripts/build.js)
fi

printf '#!/usr/bin/env bash\nexec node %q "$@"\n' "$package/dist/s3lfs.cjs" >"$top/bin/s3lfs"
chmod +x "$top/bin/s3lfs"
if [[ ${RUNNER_OS:-} == Windows ]]; then
  printf '@node "%s" %%*\r\n' "$(cygpath -w "$package/dist/s3lfs.cjs")" >"$top/bin/s3lfs.cmd"
fi
echo "$top/bin" >>"$GITHUB_PATH"
