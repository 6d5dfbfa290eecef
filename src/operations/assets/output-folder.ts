import { existsSync, mkdirSync, realpathSync, rmdirSync, rmSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { IGNORE_FILE } from '../../git/ignore-rules.js';
import { workTreeFile } from '../../local/files.js';
import { ifPossible, misuse } from '../../support/errors.js';
import { isYounger, listIfExists, writeAtomically } from '../../support/files.js';
import { randomId, sha256Of } from '../../support/hash.js';
import { renameFile } from '../../support/platform.js';
import { isRunning } from '../../support/processes.js';
import { DAY_MS } from '../../support/units.js';
import { NEARBY_FOLDER } from '../../worktree/own-files.js';
import { isInside } from '../../worktree/selector.js';

const SCRATCH = new RegExp(`^\\${NEARBY_FOLDER}-([0-9a-f]{8})-(\\d+)-`);

/** Where a session's writer puts files together, from the folder that stands in for git's. */
const PARTIALS = workTreeFile({ gitDir: '' }, 'partial');
/** No process has this id, so the next run takes over a scratch folder that is named for it. */
const NO_PROCESS = 0;

/**
 * Runs `work` with a folder, which is made if need be, and with room of its own in there that goes afterwards. If
 * the work fails, its partial downloads stay for the next run.
 */
export async function inOutputFolder<T extends { failures: unknown[] }>(
  output: string,
  work: (root: string, scratch: string) => Promise<T>,
): Promise<T> {
  if (ifPossible(() => statSync(output).isDirectory()) === false)
    throw misuse(`${output} is not a folder`, 'name the folder to write the files in');
  const made = mkdirSync(resolve(output), { recursive: true });
  const root = realpathSync.native(output);
  const machine = sha256Of(hostname()).slice(0, 8);
  const scratchOf = (pid: number) =>
    join(root, `${NEARBY_FOLDER}-${machine}-${pid}-${randomId().slice(0, 6)}`);
  const scratch = scratchOf(process.pid);
  let isComplete = false;
  try {
    for (const name of listIfExists(root)) {
      const [, owner, pid] = SCRATCH.exec(name) ?? [];
      const folder = join(root, name);
      if (owner === undefined || (owner === machine ? isRunning(Number(pid)) : isYounger(folder, 7 * DAY_MS)))
        continue;
      // What an earlier run had downloaded is not fetched again.
      ifPossible(() => (existsSync(scratch) ? erase(folder) : renameFile(folder, scratch)));
    }
    erase(join(scratch, 'git'));
    writeAtomically(join(scratch, IGNORE_FILE), '*\n');
    const result = await work(root, scratch);
    isComplete = result.failures.length === 0;
    return result;
  } finally {
    if (!isComplete) ifPossible(() => keepPartials(scratch, scratchOf(NO_PROCESS)));
    erase(scratch);
    const isMade = (folder: string) => made !== undefined && isInside(resolve(made), folder);
    for (let folder = resolve(output); isMade(folder); folder = dirname(folder))
      ifPossible(() => rmdirSync(folder));
  }
}

function keepPartials(scratch: string, kept: string): void {
  if (listIfExists(join(scratch, PARTIALS)).length === 0) return;
  const fresh = join(scratch, 'kept');
  writeAtomically(join(fresh, IGNORE_FILE), '*\n');
  mkdirSync(dirname(join(fresh, PARTIALS)));
  renameFile(join(scratch, PARTIALS), join(fresh, PARTIALS));
  // The folder appears whole, since another run may take it over at once.
  renameFile(fresh, kept);
}

function erase(folder: string): void {
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}
