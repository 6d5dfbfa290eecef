import { basename, dirname, join, posix } from 'node:path';
import { CHOOSE_SIDE } from '../../clone/assets/conflicts.js';
import { tellOfLocks } from '../../clone/entries/commit-notes.js';
import { changedSince, record } from '../../clone/entries/record.js';
import { stageChosen } from '../../clone/entries/stage-work.js';
import { removeEmptyParents } from '../../clone/files/writer.js';
import type { Context } from '../../clone/session/context.js';
import { Session, withManifest } from '../../clone/session/session.js';
import { WorkTree } from '../../clone/session/work-tree.js';
import type { Git } from '../../git/git.js';
import { ancestorsOf, atOrUnder, fileRule } from '../../git/ignore-rules.js';
import {
  listIndex,
  setInIndex,
  stageFiles,
  SUBMODULE_MODE,
  type IndexedFile,
} from '../../git/index-files.js';
import { filteredByLfs } from '../../git/lfs/pointers.js';
import { giveToLfs } from '../../git/lfs/rules.js';
import { literally } from '../../git/pathspecs.js';
import { markSkipped, skippedFiles } from '../../git/sparse.js';
import type { Entries } from '../../manifest/entry.js';
import type { Manifest } from '../../manifest/manifest.js';
import { contentOf } from '../../store/index.js';
import { pathsOf, zip } from '../../support/collections.js';
import { misuse, S3lfsError } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import { randomId } from '../../support/hash.js';
import { renameFile } from '../../support/platform.js';
import { makeFolders } from '../../support/sharing.js';
import { compareText } from '../../support/text.js';
import { findHiddenFiles } from '../../worktree/hidden-files.js';
import { readRules } from '../../worktree/ignore-file.js';
import { isFolderSetting, isSetUpFile } from '../../worktree/own-files.js';
import { PathGuard } from '../../worktree/path-guard.js';
import { toPath } from '../../worktree/selector.js';
import { folded, spellingOf } from '../../worktree/spelling.js';

export interface MoveResult {
  moved: { from: string; to: string }[];
}

/** Moves a tracked file or a folder, whoever holds the files, with their sidecars, entries and rules. Edits move along. */
export async function move(context: Context, options: { from: string; to: string }): Promise<MoveResult> {
  const { git } = context;
  return withManifest(context, async (session, judged) => {
    const index = await listIndex(git);
    const tracked = (entries: Entries) => [...new Set([...entries.keys(), ...pathsOf(index)])];
    const from = toPath(
      options.from,
      session,
      spellingOf(git, () => tracked(judged.entries)),
    );
    const isMoving = session.sidecars.widen((path) => path === from || path.startsWith(`${from}/`));
    const assets = [...judged.entries.keys()].filter(isMoving);
    const inGit = index.filter(({ path }) => isMoving(path));
    const loose = from === '' ? [] : await findLoose(session, from, new Set(tracked(judged.entries)));
    const files = [...new Set([...assets, ...pathsOf(inGit), ...loose])];
    refuseUnmovable(options.from, from, files, inGit);

    const staying = (entries: Entries) => tracked(entries).filter((path) => !isMoving(path));
    const spell = spellingOf(git, () => staying(judged.entries));
    const to = destination(git, from, toPath(options.to, session, spell), options.to);
    const renamed = (path: string) => to + path.slice(from.length);
    const check = ({ entries }: Manifest) => refuseClashes(git, files, renamed, staying(entries));
    check(judged);
    await copyPlainObjects(session, judged, assets, renamed);
    const hidden = [...assets, ...(await findHiddenFiles(git, judged.entries)).filter(isMoving)];
    const inLfs = await filteredByLfs(git, pathsOf(inGit));
    await record(session, {}, (now) => {
      check(now);
      if (changedSince(judged, now, [...assets, ...[...now.entries.keys()].filter(isMoving)]).size > 0)
        throw new S3lfsError('changed', 'another version arrived meanwhile, so nothing was moved', {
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
        hide: hidden.map(renamed),
        dropRules: old,
      };
    });

    await moveInIndex(git, inGit, renamed);
    await stageFiles(git, await giveToLfs(git, Array.from(inLfs, renamed)));
    // Git's half of the move is staged, so the other must be too.
    const ends = new Set([...assets, ...assets.map(renamed)]);
    if (inGit.length > 0 && assets.length > 0) await stageChosen(git, (path) => ends.has(path));
    await tellOfLocks(session, files);
    const moved = inGit.length + assets.length > 0 ? [...new Set([...assets, ...pathsOf(inGit)])] : loose;
    return { moved: moved.sort(compareText).map((path) => ({ from: path, to: renamed(path) })) };
  });
}

async function moveInIndex(git: Git, files: IndexedFile[], renamed: (path: string) => string): Promise<void> {
  const moving = new Set(pathsOf(files));
  const skipped = (await skippedFiles(git, [...moving])).filter((path) => moving.has(path));
  const arrived = files.map((file) => ({ ...file, path: renamed(file.path) }));
  await setInIndex(git, [...files.map((file) => ({ ...file, mode: '0' })), ...arrived]);
  await markSkipped(git, skipped.map(renamed));
}

/** What is at or under `from`, or is its sidecar, and is not `tracked`. */
async function findLoose({ git, sidecars }: WorkTree, from: string, tracked: Set<string>): Promise<string[]> {
  const places = [from, ...sidecars.suffixes.map((suffix) => from + suffix)];
  const others = await git.list(['ls-files', '-z', '--others', '--', ...literally(places)]);
  const spell = spellingOf(git, () => tracked);
  return others.filter((path) => !path.endsWith('/') && !tracked.has(spell(path)));
}

function refuseUnmovable(typed: string, from: string, files: string[], inGit: IndexedFile[]): void {
  if (!files.some(atOrUnder([from])) || isSetUpFile(from))
    throw misuse(`${typed} is not a file that can be moved, or a folder that holds any`, 'check the name');
  const stuck = inGit.find(({ mode, stage }) => mode === SUBMODULE_MODE || stage > 0);
  if (stuck?.stage) throw misuse(`the merge still has a conflict in ${stuck.path}`, CHOOSE_SIDE);
  if (stuck)
    throw misuse(`${stuck.path} is a submodule, so nothing was moved`, 'move it with `git mv` first');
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

function refuseClashes(git: Git, paths: string[], renamed: (path: string) => string, staying: string[]) {
  const guard = new PathGuard(git);
  const files = new Set(staying);
  const folders = new Set([...files].flatMap(ancestorsOf));
  for (const path of paths) {
    const to = renamed(path);
    // A folder's own ignore rules and attributes move with it.
    const [problem] = [path, to].flatMap(
      (each) => guard.problem(isFolderSetting(each) ? posix.dirname(each) : each) ?? [],
    );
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
      if (lstatIfExists(from)?.isDirectory() !== false) continue;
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
