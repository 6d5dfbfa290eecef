import * as fs from 'node:fs';
import { canServe } from '../lfs/served.js';
import { noise } from '../support/data.js';
import { buildOnce } from '../support/templates.js';
import { createWorld } from '../support/world.js';

export const DOORS = ['manifest', ...(canServe ? ['Git LFS'] : [])];
export const [WALL, CRATE, DOCK, SCRIPT] = [
  'Props/wall.tga',
  'Props/crate.psd',
  'Scenes/Dock.unity',
  'Player.cs',
].map((path) => `Assets/${path}`);

export const picture = (seed) => Buffer.concat([Buffer.of(0), noise(2000, seed)]);

/** Each path with the `.meta` file that Unity would write beside it. An undefined content stands for a folder. */
export const withMeta = (files) =>
  Object.fromEntries(
    Object.entries(files).flatMap(([path, content]) => [
      ...(content === undefined ? [] : [[path, content]]),
      [`${path}.meta`, `guid: ${noise(16, path).toString('hex')}\n`],
    ]),
  );

export const PROJECT_FILES = withMeta({
  [WALL]: picture('wall'),
  [CRATE]: picture('crate'),
  'Assets/Props/floor.tga': picture('floor'),
  'Assets/Props/old.tga': picture('old'),
  [DOCK]: 'a\nscene\nof\nmany\nlines\n',
  [SCRIPT]: 'class Player {}\n',
  'Assets/Props': undefined,
  'Assets/Scenes': undefined,
});

export const initOf = (door) => (door === 'manifest' ? ['init'] : ['lfs', 'init']);
export const BEN = ['-c', 'user.name=Ben', '-c', 'user.email=ben@example.com'];

/** Ana's project, with a remote and nothing else set up. */
export async function startProject(world, files = PROJECT_FILES) {
  await world.folder('.').git('init', '-q', '--bare', 'remote.git');
  const ana = await world.gitRepository('ana');
  await ana.git('remote', 'add', 'origin', world.folder('remote.git').root);
  ana.write(files);
  return ana;
}

/** Two clones of a Unity project that was set up with the preset. */
export async function createGame(door) {
  const world = await createWorld({}, { fromTemplates: true });
  await buildOnce(world, ['game', door], async () => {
    const ana = await startProject(world);
    const place = [world.bucket.name, 'game', '--endpoint-url', world.server.endpoint, '--create-bucket'];
    await ana.s3lfs(...initOf(door), ...place, '--preset', 'unity');
    await ana.s3lfs('commit', '-am', 'first');
    await ana.git('push', '-qu', 'origin', 'main');
    await world.folder('.').s3lfs('clone', ...BEN, 'remote.git', 'ben');
  });
  return { ...world, ana: world.folder('ana'), ben: world.folder('ben') };
}

/** Writes files as an editor that saves by rename does, which needs no write access to them. */
export function save(clone, files) {
  for (const path of Object.keys(files)) fs.rmSync(clone.path(path), { force: true });
  clone.write(files);
}

export async function share(clone, files, ...target) {
  save(clone, files);
  await clone.s3lfs('commit', '-am', 'work');
  return clone.git('push', ...target);
}

/** Renames a file with its sidecar, as the engine does. */
export function rename(clone, from, to, suffixes = ['', '.meta']) {
  for (const suffix of suffixes) fs.renameSync(clone.path(from + suffix), clone.path(to + suffix));
}

export const isWritable = (clone, path) => (fs.statSync(clone.path(path)).mode & 0o200) !== 0;

const lineOf = ({ path, oldPath }, word) => `${word} ${oldPath ? `${oldPath} -> ` : ''}${path}`;
export const changesIn = async (clone, ...paths) =>
  (await clone.json('status', ...paths)).changes.map((each) => lineOf(each, each.state));
export const linesOf = (files) => files.map((each) => lineOf(each, each.kind));
export const lastCommit = async (clone) => linesOf((await clone.json('diff', 'HEAD~', 'HEAD')).files);

/** Whether git's own history has the bytes of the file. */
export async function isInGit(clone, path) {
  const { stdout } = await clone.tryGit('cat-file', '-s', `HEAD:${path}`);
  return Number(stdout) === clone.read(path).length;
}
