import { spawn } from 'node:child_process';
import { once as next } from 'node:events';
import { awaitedLater } from '../support/async.js';
import { zip } from '../support/collections.js';
import { gitError, type Git } from './git.js';

/**
 * Reads objects by name (`<oid>` or `<commit>:<path>`), in order, through one process. A missing object gives
 * undefined. This bypasses simple-git, which would hold the whole output in memory.
 */
export async function* readBlobs<T>(
  git: Git,
  items: T[],
  nameOf: (item: T) => string = String,
): AsyncGenerator<[T, Buffer | undefined]> {
  if (git.isAbsent) for (const item of items) yield [item, undefined];
  if (items.length === 0 || git.isAbsent) return;
  const args = ['cat-file', '--batch'];
  const child = spawn('git', args, { cwd: git.root, env: git.environment, windowsHide: true });
  let complaint = '';
  child.stderr.on('data', (text: Buffer) => (complaint += text.toString()));
  child.on('error', (error) => (complaint += error.message));
  child.stdin.on('error', () => undefined).end(`${items.map(nameOf).join('\n')}\n`);

  const parts: Buffer[] = [];
  let buffered = 0;
  let needed = 1;
  let answered = 0;
  try {
    for await (const part of child.stdout as AsyncIterable<Buffer>) {
      parts.push(part);
      if ((buffered += part.length) < needed) continue;
      let rest = Buffer.concat(parts.splice(0));
      for (;;) {
        const start = rest.indexOf(0x0a) + 1;
        const size = /^[0-9a-f]+ \w+ (\d+)\n$/.exec(rest.toString('latin1', 0, start))?.[1];
        needed = start === 0 ? rest.length + 1 : size === undefined ? start : start + Number(size) + 1;
        if (rest.length < needed) break;
        yield [items[answered++] as T, size === undefined ? undefined : rest.subarray(start, needed - 1)];
        rest = rest.subarray(needed);
      }
      parts.push(rest);
      buffered = rest.length;
    }
    if (answered < items.length) throw gitError(args, complaint);
  } finally {
    child.kill();
  }
}

export function readBlobsOf<T extends { oid: string }>(git: Git, items: T[]) {
  return readBlobs(git, items, ({ oid }) => oid);
}

export async function readBlob(git: Git, name: string): Promise<Buffer | undefined> {
  for await (const [, bytes] of readBlobs(git, [name])) return bytes;
  return undefined;
}

/** The object that each of `names` leads to, if any does. */
export async function findObjects(git: Git, names: string[]) {
  const listing =
    names.length > 0 ? await git.run(['cat-file', '--batch-check'], { input: `${names.join('\n')}\n` }) : '';
  return listing.split('\n', names.length).map((line) => {
    const [, oid, type, size] = /^([0-9a-f]+) (\w+) (\d+)$/.exec(line) ?? [];
    return oid === undefined ? undefined : { oid, type, size: Number(size) };
  });
}

/** The size of each of `oids` that is a blob. */
export async function blobSizes(git: Git, oids: string[]): Promise<Map<string, number>> {
  const objects = await findObjects(git, [...new Set(oids)]);
  return new Map(objects.flatMap((each) => (each?.type === 'blob' ? [[each.oid, each.size]] : [])));
}

/** The bytes of one blob, however large. */
export async function* streamBlob(git: Git, oid: string): AsyncGenerator<Buffer> {
  const args = ['cat-file', 'blob', oid];
  const child = spawn('git', args, { cwd: git.root, env: git.environment, windowsHide: true });
  const ended = awaitedLater(Promise.all([next(child, 'close'), child.stderr.toArray()]));
  try {
    yield* child.stdout as AsyncIterable<Buffer>;
    const [, complaint] = await ended;
    if (child.exitCode !== 0) throw gitError(args, complaint.join(''));
  } finally {
    child.kill();
  }
}

/** Those of `oids` that can be read without a fetch, which in a partial clone git would make for each of the others. */
export async function blobsInClone(git: Git, oids: string[]): Promise<string[]> {
  if (oids.length === 0 || !isPartialClone(git)) return oids;
  const args = 'rev-list --objects --no-walk --ignore-missing --missing=allow-any --stdin --'.split(' ');
  return (await git.run(args, { input: `${oids.join('\n')}\n` })).match(/^\w+/gm) ?? [];
}

export function isPartialClone({ config }: Git): boolean {
  return [...config.keys()].some((key) => /^(remote\..+\.promisor|extensions\.partialclone)$/s.test(key));
}

/** The id that each file would have in git. It leaves out a name that cannot stand on a line. */
export async function blobIdsOf(git: Git, paths: string[]): Promise<Map<string, string>> {
  const plain = paths.filter((path) => !/[\r\n"]/.test(path));
  if (plain.length === 0) return new Map();
  const ids = await git.run(['hash-object', '--stdin-paths'], {
    input: `${plain.join('\n')}\n`,
    allow: [128],
  });
  return new Map(zip(plain, ids.split('\n')));
}
