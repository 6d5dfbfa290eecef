import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Git } from '../git/git.js';
import { fixedPartOf } from '../git/ignore-rules.js';
import { splitNul } from '../git/nul.js';
import { lstatIfExists, remove } from '../support/files.js';
import { readRules } from './ignore-file.js';
import { isOwnPath } from './own-files.js';

const MAX_PATHSPECS = 100;

let lists = 0;

/** The regular files that the block hides from git and that are not `known`. Git itself does the matching. */
export async function findHiddenFiles(
  git: Pick<Git, 'root' | 'gitDir' | 'run'>,
  known: (path: string) => boolean,
): Promise<string[]> {
  const rules = readRules(git).filter((rule) => {
    const { path, exact } = fixedPartOf(rule);
    return !exact || rule.endsWith('/') || !known(path);
  });
  if (rules.length === 0) return [];
  const places = new Set(rules.filter((rule) => !rule.startsWith('!')).map((rule) => fixedPartOf(rule).path));
  const safe = [...places].every((place) => !/(^|\/)\.{0,2}(\/|$)/.test(place));
  const pathspecs =
    safe && places.size <= MAX_PATHSPECS ? [...places].map((place) => `:(literal)${place}`) : [];
  const folder = join(git.gitDir, 's3lfs');
  const list = join(folder, `rules-${process.pid}-${lists++}`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(list, `${rules.join('\n')}\n`);
  try {
    const output = await git.run([
      'ls-files',
      '-z',
      '--others',
      '--ignored',
      `--exclude-from=${list}`,
      '--',
      ...pathspecs,
    ]);
    return splitNul(output).filter(
      (path) => !known(path) && !isOwnPath(path) && lstatIfExists(join(git.root, path))?.isFile(),
    );
  } finally {
    remove(list);
  }
}
