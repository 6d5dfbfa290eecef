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
  return (await findHidden(git, (path) => entries.has(path), { spell })).files;
}

interface Search {
  spell?: Spelling;
  /** The places in which a rule that can match anywhere is tried. */
  everywhere?: () => Promise<string[]>;
  /** The only places that matter. */
  within?: string[];
  /** Runs git with an index of known files, which it then need not list. */
  listBeyond?: (args: string[]) => Promise<string[] | undefined>;
}

/**
 * The hidden files that are not `known`, and what only git can keep: symbolic links and ignore files. Git itself does the
 * matching.
 */
export async function findHidden(
  git: Place,
  known: (path: string) => boolean,
  { spell = (path) => path, everywhere = () => Promise.resolve(['']), within, listBeyond }: Search = {},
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
    const args = ['ls-files', '-z', '--others', '--ignored', ...options, '--'];
    const places = within ? literally(within) : await pathspecsOf(batch, everywhere);
    // Only git's own index can tell which of these are its files.
    const suspects = (await listBeyond?.([...args, ...places]))?.filter((path) => !known(path));
    if (suspects?.length === 0) continue;
    const exact = literally(suspects ?? []);
    for (const listed of splitNul(await git.run([...args, ...(exact.length > 0 ? exact : places)]))) {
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
