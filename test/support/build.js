import { execFileSync } from 'node:child_process';

/** End-to-end tests run the bundle that ships. */
export function setup() {
  execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' });
}
