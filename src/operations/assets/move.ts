import { basename, dirname, join, posix } from 'node:path';
import { changedSince, record } from '../../clone/entries/record.js';
import { removeEmptyParents } from '../../clone/files/writer.js';
import type { Context } from '../../clone/session/context.js';
import { Session, withManifest } from '../../clone/session/session.js';
import type { Git } from '../../git/git.js';
import { ancestorsOf, fileRule } from '../../git/ignore-rules.js';
import type { Manifest } from '../../manifest/manifest.js';
import { contentOf } from '../../store/index.js';
import { zip } from '../../support/collections.js';
import { misuse, S3lfsError } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import { randomId } from '../../support/hash.js';
import { renameFile } from '../../support/platform.js';
import { makeFolders } from '../../support/sharing.js';
import { findHiddenFiles } from '../../worktree/hidden-files.js';
import { readRules } from '../../worktree/ignore-file.js';
import { PathGuard } from '../../worktree/path-guard.js';
import { toPath } from '../../worktree/selector.js';
import { folded, spellingOf } from '../../worktree/spelling.js';

export interface MoveResult {
  moved: { from: string; to: string }[];
}

/** Moves a tracked file, or the assets in a folder, with their entries and rules. Edits move along. */
export async function move(context: Context, options: { from: string; to: string }): Promise<MoveResult> {
  const { git } = context;
  return withManifest(context, async (session, judged) => {
    const asTracked = spellingOf(git, () => judged.entries.keys());
    const from = toPath(options.from, session, asTracked);
    const isMoving = (path: string) => path === from || path.startsWith(`${from}/`);
    const assets = [...judged.entries.keys()].filter(isMoving);
    if (assets.length === 0) {
      throw misuse(
        `${options.from} is not a tracked file, or a folder that holds any`,
        '`s3lfs ls` lists the tracked files, and `git mv` moves those that git tracks',
      );
    }
    const staying = (entries: Manifest['entries']) => [...entries.keys()].filter((path) => !isMoving(path));
    const spell = spellingOf(git, () => staying(judged.entries));
    const to = destination(git, from, toPath(options.to, session, spell), options.to);
    const renamed = (path: string) => to + path.slice(from.length);
    const files = [...assets, ...(await findHiddenFiles(git, judged.entries)).filter(isMoving)];
    const check = ({ entries }: Manifest) => refuseClashes(git, files, renamed, staying(entries));
    await check(judged);
    await copyPlainObjects(session, judged, assets, renamed);

    await record(session, {}, async (now) => {
      await check(now);
      if (changedSince(judged, now, [...assets, ...[...now.entries.keys()].filter(isMoving)]).size > 0)
        throw new S3lfsError('changed', 'the manifest changed meanwhile, so nothing was moved', {
          hint: 'run the command again',
        });
      const prefix = fileRule(from);
      const old = readRules(git).filter((rule) => rule === prefix || rule.startsWith(`${prefix}/`));
      return {
        move: {
          paths: new Map(assets.map((path) => [path, renamed(path)])),
          files: () => {
            renameAll(git, files, renamed);
            respell(git, from, to);
          },
        },
        addRules: old.map((rule) => fileRule(to) + rule.slice(prefix.length)),
        hide: files.map(renamed),
        dropRules: old,
      };
    });
    const left = [...(await git.indexedPaths())].filter(isMoving);
    session.note(left, "these are git's own, and have not moved", 'move them with git mv');
    return { moved: assets.map((path) => ({ from: path, to: renamed(path) })) };
  });
}

/** As with `mv`, a folder that exists, or a name that ends in a slash, is what to move into. */
function destination(git: Git, from: string, to: string, typed: string): string {
  const [source, target] = [from, to].map((path) => lstatIfExists(join(git.root, path)));
  const isInto = /[/\\]$/.test(typed) || (target?.isDirectory() && target.ino !== source?.ino);
  const path = isInto ? posix.join(to, posix.basename(from)) : to;
  if (path === from || path.startsWith(`${from}/`)) {
    throw misuse(`${from} cannot be moved onto or into itself`, 'choose another name');
  }
  return path;
}

async function refuseClashes(
  git: Git,
  paths: string[],
  renamed: (path: string) => string,
  staying: string[],
) {
  const guard = new PathGuard(git);
  const files = new Set([...staying, ...(await git.indexedPaths())]);
  const folders = new Set([...files].flatMap(ancestorsOf));
  for (const path of paths) {
    const to = renamed(path);
    const problem = guard.problem(path) ?? guard.problem(to);
    if (problem) throw misuse(`cannot move ${path} to ${to}: ${problem.message}`);
    const [source, target] = [path, to].map((each) => lstatIfExists(join(git.root, each)));
    // With no source, the file was moved already. With the same inode, only the letter case changes.
    const wouldOverwrite = source && target && (source.ino !== target.ino || folded(path) !== folded(to));
    const isTaken = folders.has(to) || [to, ...ancestorsOf(to)].some((each) => files.has(each));
    if (wouldOverwrite || isTaken)
      throw misuse(`${to} is taken, so nothing was moved`, 'remove it, or choose another name');
  }
}

/** In the plain layout the path is part of the key, so the object is copied within the bucket first. */
async function copyPlainObjects(
  session: Session,
  { header, entries }: Manifest,
  paths: string[],
  renamed: (path: string) => string,
) {
  const sources = paths.flatMap((path) => {
    const entry = entries.get(path);
    if (!entry || entry.size !== undefined || session.snapshots.find(entry.sha256)) return [];
    return { ...contentOf(renamed(path), entry, [path]), file: '' };
  });
  if (sources.length === 0) return;
  const errors: S3lfsError[] = [];
  const store = session.remote(header).store('upload');
  await store.upload([sources], (_, error) => error && errors.push(error));
  if (errors[0]) throw errors[0];
}

function renameAll(git: Git, paths: string[], renamed: (path: string) => string): void {
  const done: [string, string][] = [];
  try {
    for (const path of paths) {
      const [from, to] = [join(git.root, path), join(git.root, renamed(path))];
      if (!lstatIfExists(from)?.isFile()) continue;
      makeFolders(dirname(to));
      renameFile(from, to);
      done.push([from, to]);
    }
  } catch (error) {
    for (const [from, to] of done) renameFile(to, from);
    throw error;
  }
  for (const [from] of done) removeEmptyParents(git.root, from);
}

/** Where two names are one file or folder, a move can leave the old one in place. */
function respell(git: Git, from: string, to: string): void {
  const steps = (path: string) => ancestorsOf(`${path}/`).map((each) => join(git.root, each));
  for (const [source, target] of zip(steps(from).slice(0, steps(to).length), steps(to))) {
    const stats = basename(source) === basename(target) ? undefined : lstatIfExists(source);
    if (!stats || stats.ino !== lstatIfExists(target)?.ino) continue;
    // Some file systems take a direct rename for nothing to do.
    const between = `${target}.${randomId()}`;
    renameFile(source, between);
    renameFile(between, target);
  }
}
