import { join } from 'node:path';
import type { Git } from '../git/git.js';
import { fixedPartOf } from '../git/ignore-rules.js';
import { splitNul } from '../git/nul.js';
import { literally } from '../git/pathspecs.js';
import { batches, groupBy } from '../support/collections.js';
import { ifPossible } from '../support/errors.js';
import { lstatIfExists } from '../support/files.js';
import { readRules } from './ignore-file.js';
import { isNestedIgnoreFile, isOwnPath } from './own-files.js';
import { spellingOf, type Spelling } from './spelling.js';

/** Well within the command line that Windows allows. */
const MAX_RULES_LENGTH = 16_000;

type Place = Pick<Git, 'root' | 'run'>;

/** The regular files that the block hides from git and that have no entry. */
export async function findHiddenFiles(git: Git, entries: ReadonlyMap<string, unknown>): Promise<string[]> {
  const spell = spellingOf(git, () => entries.keys());
  return (await findHidden(git, (path) => entries.has(path), spell)).files;
}

/**
 * The hidden files that are not `known`, and what only git can keep: symbolic links and ignore files. Git itself does the
 * matching. A rule that can match anywhere is tried in the places that `everywhere` gives.
 */
export async function findHidden(
  git: Place,
  known: (path: string) => boolean,
  spell: Spelling = (path) => path,
  everywhere = () => Promise.resolve(['']),
): Promise<{ files: string[]; forGit: string[] }> {
  const statsOf = (path: string) => ifPossible(() => lstatIfExists(join(git.root, path)));
  const rules = readRules(git).filter((rule) => {
    const { path, exact } = fixedPartOf(rule);
    return !exact || /^!|\/$|\[\[:/.test(rule) || (!known(path) && statsOf(path));
  });
  const hiding = rules.filter((rule) => !rule.startsWith('!'));
  const paths = new Set<string>();
  for (const batch of batches(hiding, MAX_RULES_LENGTH, (rule) => rule.length + 16)) {
    const chosen = new Set(batch);
    const options = rules.flatMap((rule) =>
      chosen.has(rule) || rule.startsWith('!') ? `--exclude=${rule}` : [],
    );
    const args = [
      'ls-files',
      '-z',
      '--others',
      '--ignored',
      ...options,
      '--',
      ...(await pathspecsOf(batch, everywhere)),
    ];
    for (const listed of splitNul(await git.run(args))) {
      const path = known(listed) ? listed : spell(listed);
      if (!known(path) && (!isOwnPath(path) || isNestedIgnoreFile(path))) paths.add(path);
    }
  }
  const kinds = groupBy(paths, (path) => {
    const stats = statsOf(path);
    return stats?.isSymbolicLink() || isNestedIgnoreFile(path) ? 'forGit' : stats?.isFile() && 'file';
  });
  return { files: kinds.get('file') ?? [], forGit: kinds.get('forGit') ?? [] };
}

async function pathspecsOf(rules: string[], everywhere: () => Promise<string[]>): Promise<string[]> {
  const fixed = new Set(rules.map((rule) => fixedPartOf(rule).path));
  const places = [...(fixed.delete('') ? await everywhere() : []), ...fixed];
  const isSafe = places.every((place) => !/(^|\/)\.{0,2}(\/|$)/.test(place));
  return isSafe ? literally(places) : [];
}
