import { posix } from 'node:path';
import { readBlobs } from '../git/blobs.js';
import { changesAlong } from '../git/commits.js';
import type { Git } from '../git/git.js';
import { IGNORE_FILE } from '../git/ignore-rules.js';
import { getOrSet, setOrDelete } from '../support/collections.js';
import { MANIFEST_FILE } from '../worktree/own-files.js';
import { isPointerFile, outputsOf, PIPELINE_FILE, type Output } from './outputs.js';

/** What the converted branches and tags have before their names. */
export const CONVERTED = 'from-dvc/';

export interface DvcCommit {
  id: string;
  parents: string[];
  /** Commits that have the same ones share the list. */
  outputs: Output[];
  /** The blob of the root's ignore file. */
  ignoreFile?: string;
  hasManifest: boolean;
}

/** The commit of each branch and tag, by the ref that its converted history gets. */
export async function listTips(git: Git): Promise<Map<string, string>> {
  const format =
    '--format=%(if)%(symref)%(then)%(else)%(refname) %(objecttype)%(*objecttype) %(objectname) %(*objectname)%(end)';
  const refs = Array.from(
    (await git.run(['for-each-ref', format, 'refs/heads', 'refs/tags', 'refs/remotes'])).matchAll(
      /^refs\/(?:(heads|tags)|remotes\/([^/]+))\/(\S+) \w*commit (\w+) (\w*)$/gm,
    ),
  ).filter(([, , , name]) => !name?.startsWith(CONVERTED));
  const tips = new Map<string, string>();
  for (const [, kind = 'heads', remote, name = '', id = '', peeled] of refs) {
    const [ref, tip] = [`refs/${kind}/${CONVERTED}${name}`, peeled || id];
    const own = tips.get(ref);
    if (own === undefined) tips.set(ref, tip);
    else if ((await git.line(['rev-list', '-1', tip, '--not', own])) !== '')
      tips.set(`refs/heads/${CONVERTED}${remote ?? ''}/${name}`, tip);
  }
  return tips;
}

/** Every commit that `tips` reach, parents first. */
export async function readHistory(git: Git, tips: string[]): Promise<DvcCommit[]> {
  const input = `${tips.join('\n')}\n`;
  const lines =
    tips.length > 0
      ? await git.run(['rev-list', '--date-order', '--reverse', '--parents', '--stdin', '--'], { input })
      : '';
  const graph = lines
    .split('\n')
    .filter(Boolean)
    .map((line) => line.split(' '));
  const isRead = (path: string) => isPointerFile(path) || posix.basename(path) === PIPELINE_FILE;
  const pathspecs = ['*.dvc', '*dvc.lock', `*${PIPELINE_FILE}`, IGNORE_FILE, MANIFEST_FILE];
  const changes = await changesAlong(
    git,
    graph.map((ids) => ids.slice(0, 2)),
    pathspecs,
  );
  const oids = [...changes.values()]
    .flat()
    .flatMap(({ path, after }) => (after && isRead(path) ? after : []));
  const blobs = new Map<string, Buffer | undefined>();
  for await (const [oid, bytes] of readBlobs(git, [...new Set(oids)])) blobs.set(oid, bytes);

  const parsed = new Map<string, Output[]>();
  const outputsIn = (files: Map<string, string>) =>
    [...files].flatMap(([path, oid]) => {
      const pipeline = path.endsWith('.lock') ? (files.get(pipelineOf(path)) ?? '') : '';
      const read = () => outputsOf(path, blobs.get(oid) ?? Buffer.of(), blobs.get(pipeline));
      return isPointerFile(path) ? getOrSet(parsed, oid + pipeline + path, read) : [];
    });
  const states = new Map<string, { files: Map<string, string>; outputs: Output[] }>();
  return graph.map(([id = '', ...parents]) => {
    let { files, outputs } = states.get(parents[0] ?? '') ?? {
      files: new Map<string, string>(),
      outputs: [],
    };
    const own = changes.get(id) ?? [];
    if (own.length > 0) files = new Map(files);
    for (const { path, after } of own) setOrDelete(files, path, after);
    if (own.some(({ path }) => isRead(path))) outputs = outputsIn(files);
    states.set(id, { files, outputs });
    return {
      id,
      parents,
      outputs,
      ignoreFile: files.get(IGNORE_FILE),
      hasManifest: files.has(MANIFEST_FILE),
    };
  });
}

export function pipelineOf(lockFile: string): string {
  return posix.join(posix.dirname(lockFile), PIPELINE_FILE);
}
