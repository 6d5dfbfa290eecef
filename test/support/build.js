import { execFileSync } from 'node:child_process';

/** End-to-end tests run the bundle that ships. Runs that share one, side by side, must not build it again. */
export function setup() {
  if (!process.env.S3LFS_TEST_BUILT)
    execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' });
}
