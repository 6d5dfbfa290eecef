import { basename, join } from 'node:path';
import type { Git } from '../git/git.js';
import { fileRule, fixedPartOf, IGNORE_FILE, ignoreBlock, isCovered } from '../git/ignore-rules.js';
import { MarkedBlock } from '../git/marked-block.js';
import { getOrSet } from '../support/collections.js';
import { ifPossible, S3lfsError } from '../support/errors.js';
import { lstatIfExists, readIfExists, writeAtomically, writeDurably } from '../support/files.js';
import { compareText } from '../support/text.js';
import { patternList } from './filter.js';
import { CONFIG_FILE, MANIFEST_PATHS, SHARD_FOLDER } from './own-files.js';

/** Files in the root that git must keep seeing, whatever a glob matches. */
const VISIBLE = [
  ...MANIFEST_PATHS,
  `${SHARD_FOLDER}/*.yaml`,
  CONFIG_FILE,
  IGNORE_FILE,
  '.gitattributes',
  '.gitmodules',
];

export function readRules(git: Pick<Git, 'root'>): string[] {
  return rulesIn(readIgnoreFile(git));
}

export function rulesIn(file: Buffer | undefined): string[] {
  return ignoreBlock
    .read(file)
    .filter((line) => !/^(#|\s*$|[<=>|]{7})/.test(line) && !VISIBLE.some((name) => line === `!/${name}`));
}

/** `file` with `rules` as its block: sorted, and without those that a folder's rule covers. */
export async function withRules(file: Buffer | undefined, rules: Iterable<string>): Promise<Buffer> {
  const all = new Set(rules);
  // The last match wins, so exceptions follow the globs that they limit, and the rules of single files follow them.
  const hasExceptions = [...all].some((rule) => rule.startsWith('!'));
  const rank = (rule: string) =>
    rule.startsWith('!') ? 1 : hasExceptions && fixedPartOf(rule).exact ? 2 : 0;
  const lines = [...all]
    .filter((rule) => !isCovered(rule, all))
    .sort((a, b) => rank(a) - rank(b) || compareText(a, b));
  const wide = lines.filter((rule) => fixedPartOf(rule).path === '');
  const hidden = wide.length > 0 ? VISIBLE.filter(await patternList(wide)) : [];
  return ignoreBlock.write(file, [...lines, ...hidden.map((name) => `!/${name}`)]);
}

/** Those of `paths` that the block's rules, as they are now, do not hide. */
export async function notHiddenByRules(git: Git, paths: Iterable<string>): Promise<string[]> {
  const rules = readRules(git);
  const isExact = (rule: string) => fixedPartOf(rule).exact;
  const exact = new Set(rules.filter(isExact));
  const covered = new Map<string, boolean>();
  const isInFolder = (path: string) =>
    getOrSet(covered, path.slice(0, path.lastIndexOf('/') + 1), () => isCovered(fileRule(path), exact));
  const rest = [...paths].filter((path) => !isInFolder(path) && !exact.has(fileRule(path)));
  if (rest.length === 0) return [];
  const matchesGlob = await patternList(rules.filter((rule) => !isExact(rule)));
  return rest.filter((path) => !matchesGlob(path));
}

/** Adds `rules`, and then one for each of `paths` that is still not hidden. */
export async function addRules(git: Git, [...added]: Iterable<string>, paths: string[]): Promise<void> {
  if (added.length > 0) await updateRules(git, (rules) => [...rules, ...added]);
  const visible = paths.length > 0 ? await notHiddenByRules(git, paths) : [];
  if (visible.length > 0) await updateRules(git, (rules) => [...rules, ...visible.map(fileRule)]);
}

/** Rewrites the block. The caller holds the work tree's lock. */
export async function updateRules(git: Git, change: (rules: string[]) => string[]): Promise<void> {
  const before = readIgnoreFile(git);
  const rules = rulesIn(before);
  const changed = new Set(change(rules));
  if (changed.size === rules.length && rules.every((rule) => changed.has(rule))) return;
  const after = await withRules(before, changed);
  if (!before?.equals(after)) writeDurably(join(git.root, IGNORE_FILE), after);
}

/** Rewrites this work tree's rules in git's own exclude file, which hide files without changing what is committed. */
export function hideLocally(git: Git, change: (rules: string[]) => string[]): void {
  const file = join(git.commonDir, 'info', 'exclude');
  const block = new MarkedBlock(`s3lfs assets that lack a rule in ${basename(git.gitDir)}`);
  const before = readIfExists(file);
  const rules = change(block.read(before));
  if (rules.join('\n') !== block.read(before).join('\n'))
    ifPossible(() => writeAtomically(file, block.write(before, rules)));
}

function readIgnoreFile(git: Pick<Git, 'root'>): Buffer | undefined {
  const file = join(git.root, IGNORE_FILE);
  if (lstatIfExists(file)?.isSymbolicLink()) {
    throw new S3lfsError('unsafe-path', `${IGNORE_FILE} is a symbolic link, which git does not follow`, {
      hint: 'replace it with a regular file',
    });
  }
  return readIfExists(file);
}
