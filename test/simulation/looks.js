// What the oracle sees. None of it uses s3lfs's own code, or starts s3lfs.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join, relative } from 'node:path';
import { sha256 } from '../support/data.js';
import { unseal } from '../support/unseal.js';

const ENTRY = /^ *(?!keyring: )(\S+): (?:\{sha256: )?["']?([0-9a-f]{64})/gm;
const MANIFESTS = ['.s3_manifest.yaml', '.s3lfs_manifest'];

export function git(team, tree, ...args) {
  const options = { cwd: join(team.home, tree), env: team.env, encoding: 'utf8' };
  const { status, stdout } = spawnSync('git', ['-c', 'core.hooksPath=none', ...args], options);
  return status === 0 ? stdout.split('\n').filter(Boolean) : undefined;
}

function filesUnder(place) {
  if (!fs.existsSync(place)) return [];
  if (fs.statSync(place).isFile()) return [place];
  return fs.readdirSync(place).flatMap((name) => filesUnder(join(place, name)));
}

/** Each asset's hash, by path. Where shards disagree, the path's own is right. */
function toEntries(files) {
  const entries = new Map();
  for (const [name, text] of files)
    for (const [, path, hash] of text.matchAll(ENTRY))
      if (!entries.has(path) || name.endsWith(`/${path.split('/')[0]}.yaml`)) entries.set(path, hash);
  return new Map([...entries].sort());
}

/** The hash in each Git LFS pointer of a commit, or of the index, by path. */
function pointersIn(team, tree, commit) {
  const lines = git(team, tree, 'grep', '^oid sha256:', commit ?? '--cached', '--', 'data', 'sets') ?? [];
  return new Map(lines.map((line) => /([^:]+):oid sha256:(\w+)/.exec(line).slice(1)));
}

export function entriesIn(team, tree) {
  if (team.isLfs) return pointersIn(team, tree);
  const files = MANIFESTS.flatMap((name) => filesUnder(join(team.home, tree, name)));
  return toEntries(files.map((file) => [file, fs.readFileSync(file, 'utf8')]));
}

/** The remote is asked first, so that a partial clone stays partial. */
export function entriesAt(team, tree, commit) {
  team.commits ??= new Map();
  if (!team.commits.has(commit)) {
    const where = git(team, 'remote.git', 'cat-file', '-e', commit) ? 'remote.git' : tree;
    if (team.isLfs) return team.commits.set(commit, pointersIn(team, where, commit)).get(commit);
    const names = git(team, where, 'ls-tree', '-r', '--name-only', commit, '--', ...MANIFESTS);
    team.commits.set(
      commit,
      toEntries(names.map((name) => [name, git(team, where, 'show', `${commit}:${name}`).join('\n')])),
    );
  }
  return team.commits.get(commit);
}

/** The hash of each file that may be an asset, by path. */
export function filesIn(team, tree) {
  const root = join(team.home, tree);
  const files = ['data', 'sets'].flatMap((folder) => filesUnder(join(root, folder)));
  return new Map(files.map((file) => [relative(root, file), sha256(fs.readFileSync(file))]));
}

export function copiesIn(team, clone) {
  const files = ['s3lfs/pending', 's3lfs/cache', 'lfs/objects'].flatMap((folder) =>
    filesUnder(join(team.home, clone, '.git', folder)),
  );
  return files.map((file) => sha256(fs.readFileSync(file)));
}

/** The email address of each lock's holder, by path. */
export function locksIn(team) {
  const locks = [...team.objects].flatMap(([key, { body }]) => {
    const [, own, isEncrypted] = new RegExp(`^${team.prefix}/((encrypted/)?locks/\\w{64})$`).exec(key) ?? [];
    return own === undefined
      ? []
      : isEncrypted
        ? JSON.parse(unseal(team, own, body)).fields
        : JSON.parse(body);
  });
  return new Map(locks.map(({ path, email }) => [path, email]));
}
