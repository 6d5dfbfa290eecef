import { join } from 'node:path';
import { appendLines } from '../append-lines.js';
import { Git } from '../git.js';
import { ancestorsOf, fileRule } from '../ignore-rules.js';
import { joinNul } from '../nul.js';
import { filteredByLfs } from './pointers.js';

const ATTRIBUTES_FILE = '.gitattributes';
export const LFS_ATTRIBUTES = 'filter=lfs diff=lfs merge=lfs -text';

/** Adds the lines that the root's attributes file lacks, and gives that file's name. */
export function addAttributes(git: Git, lines: string[]): string {
  // Two people who each add a line must not be stopped by a conflict.
  appendLines(join(git.root, ATTRIBUTES_FILE), [`/${ATTRIBUTES_FILE} merge=union`, ...lines]);
  return ATTRIBUTES_FILE;
}

/** Has Git LFS keep those of `paths` that no attribute gives to it yet. Gives the files that this has changed. */
export async function giveToLfs(git: Git, paths: string[]): Promise<string[]> {
  const given = await filteredByLfs(git, paths);
  const patterns = paths.flatMap((path) =>
    given.has(path) ? [] : fileRule(path).replace(/\\? |\t/g, '[[:space:]]'),
  );
  return patterns.length > 0
    ? [
        addAttributes(
          git,
          patterns.map((pattern) => `${pattern} ${LFS_ATTRIBUTES}`),
        ),
      ]
    : [];
}

/** The attributes files that have a say about `path`. */
export function attributesFilesOf(path: string): string[] {
  return [ATTRIBUTES_FILE, ...ancestorsOf(path).map((folder) => `${folder}/${ATTRIBUTES_FILE}`)];
}

/** Those of `paths` whose attribute `name` has `value`, by a pattern in any letter case. */
export async function withAttribute(
  git: Git,
  paths: string[],
  name: string,
  value = 'set',
): Promise<string[]> {
  if (paths.length === 0) return [];
  const args = ['-c', 'core.ignorecase=true', 'check-attr', '-z', '--stdin', name];
  const fields = await git.list(args, { input: joinNul(paths.map((path) => `./${path}`)) });
  return paths.filter((_, index) => fields[3 * index + 2] === value);
}
