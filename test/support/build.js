import { execFileSync } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** End-to-end tests run the bundle that ships. Runs that share one, side by side, must not build it again. */
export function setup(project) {
  if (!process.env.S3LFS_TEST_BUILT)
    execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' });
  const scratch = realpathSync.native(mkdtempSync(join(tmpdir(), 's3lfs-test-')));
  project.provide('scratch', scratch);
  return () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
}
