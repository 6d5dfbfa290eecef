import { existsSync } from 'node:fs';
import { changesSince, findCommit } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { isS3lfsInCharge } from '../../git/hooks/intent.js';
import { findAutostash } from '../../git/in-progress.js';
import { hasConflicts, stagedFiles, writeTree } from '../../git/index-files.js';
import { restageFiles } from '../../git/restage.js';
import { workTreeFile } from '../../local/files.js';
import { compareEntries, endsOf } from '../../manifest/compare.js';
import type { Entry } from '../../manifest/entry.js';
import { entriesAt } from '../../manifest/history.js';
import { stageEntries } from '../../manifest/stage.js';
import { textIn } from '../../support/collections.js';
import { readJson, remove, writeAtomically } from '../../support/files.js';
import { isManifestPath } from '../../worktree/own-files.js';
import { withCommandLock } from '../session/command-lock.js';
import type { Context } from '../session/context.js';

/**
 * Runs a command that reads git's index and writes it back, while no other does so in this work tree. A command that
 * a user's hook starts from within one is a part of that one.
 */
export function whileStaging<T>(context: Context, work: () => Promise<T>): Promise<T> {
  const { git } = context;
  if (isS3lfsInCharge(git.root)) return work();
  return withCommandLock(context, workTreeFile(git, 'staging'), async () => {
    await stageAgain(git);
    return work();
  });
}

/** Runs a `git pull --autostash`, which unstages everything, and stages the same changes again. */
export async function keepingStaged<T>(git: Git, pull: () => Promise<T>): Promise<T> {
  const head = await findCommit(git, 'HEAD');
  const note = workTreeFile(git, 'before-pull.json');
  if (head !== undefined && !(await hasConflicts(git)) && (await stagedFiles(git)).length > 0)
    writeAtomically(note, JSON.stringify({ head, tree: await writeTree(git) }));
  try {
    return await pull();
  } finally {
    await stageAgain(git);
  }
}

/** The note outlasts a kill, so that the next command can do this. */
async function stageAgain(git: Git): Promise<void> {
  if (!existsSync(workTreeFile(git, 'before-pull.json'))) return;
  const saved = readJson(workTreeFile(git, 'before-pull.json'));
  const [head, tree] = [textIn(saved, 'head'), textIn(saved, 'tree')];
  if (/^[0-9a-f]{80,}$/.test(head + tree) && (await isJustPulled(git, head))) {
    const [changed] = await changesSince(git, head, tree, []);
    const files = changed?.files.filter(({ path }) => !isManifestPath(path)) ?? [];
    await restageFiles(git, tree, files);
    const [before, staged] = [await entriesAt(git, head), await entriesAt(git, tree)];
    const paths = compareEntries(before, staged).flatMap(endsOf);
    const versions = new Map<string, Entry | undefined>(paths.map((path) => [path, staged.get(path)]));
    if (versions.size > 0) await stageEntries(git, () => false, versions);
  }
  remove(workTreeFile(git, 'before-pull.json'));
}

/** Whether nothing but a pull has moved HEAD on from `head`, and that has not stopped at a conflict. */
async function isJustPulled(git: Git, head: string): Promise<boolean> {
  if ((await hasConflicts(git)) || (await findAutostash(git))) return false;
  if ((await findCommit(git, 'HEAD')) === head) return true;
  return /^(pull|$)/.test(
    await git.run(['log', '-g', '-1', '--no-show-signature', '--format=%gs', 'HEAD', '--']),
  );
}
