import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { oidsOf, pathsOf } from '../../support/collections.js';
import { EMPTY_SHA256 } from '../../support/hash.js';
import { blobsInClone, blobSizes, readBlobs } from '../blobs.js';
import { type Commit, commitsChanging } from '../commits.js';
import type { Git } from '../git.js';
import { joinNul } from '../nul.js';

/** A pointer can stand for a manifest's entry. The file's mode is git's to keep. */
export interface Pointer {
  sha256: string;
  size: number;
  executable: false;
  /** An extension transformed the file, so the hash and size are not those of the user's bytes. */
  isTransformed: boolean;
}

/** What an empty file stands for under Git LFS's filter, which writes no pointer for it. */
const EMPTY_POINTER: Pointer = { sha256: EMPTY_SHA256, size: 0, executable: false, isTransformed: false };

/** The empty blob's id, by SHA-1 and by SHA-256. */
const EMPTY_BLOBS = [
  'e69de29bb2d1d6434b8b29ae775ad8c2e48c5391',
  '473a0f4c3be8a93681a267e3b1e9a7dcda1185436fe141f7749120a303721813',
];

/** A pointer is always smaller. */
const MAX_POINTER_SIZE = 1024;

const VERSION =
  /^version (https:\/\/(git-lfs|hawser)\.github\.com\/spec\/v1|http:\/\/git-media\.io\/v\/2)\r?\n/;

function parsePointer(bytes: Buffer | undefined): Pointer | undefined {
  const text = bytes && bytes.length < MAX_POINTER_SIZE ? bytes.toString('latin1').trimStart() : '';
  const sha256 = /^oid sha256:([0-9a-f]{64})\r?$/m.exec(text)?.[1];
  const size = /^size (\d{1,15})\r?$/m.exec(text)?.[1];
  if (!VERSION.test(text) || sha256 === undefined || size === undefined) return undefined;
  return { sha256, size: Number(size), executable: false, isTransformed: /^ext-\d/m.test(text) };
}

/** The pointer that a file of `size` bytes holds in place of its content, if it does. */
export function pointerIn(file: string, size: number): Pointer | undefined {
  return size > 100 && size < MAX_POINTER_SIZE ? parsePointer(readFileSync(file)) : undefined;
}

export function lfsFolder(git: Git): string {
  return resolve(git.commonDir, git.value('lfs.storage') ?? 'lfs');
}

export function lfsObjectFile(git: Git, sha256: string): string {
  return join(lfsFolder(git), 'objects', sha256.slice(0, 2), sha256.slice(2, 4), sha256);
}

/** Git LFS's local copy of a content, if it has one. */
export function findLfsObject(git: Git, sha256: string): string | undefined {
  const file = lfsObjectFile(git, sha256);
  return existsSync(file) ? file : undefined;
}

/** Those of `paths` that git hands to Git LFS. */
export async function filteredByLfs(
  git: Git,
  paths: string[],
  { cached = false } = {},
): Promise<Set<string>> {
  if (paths.length === 0) return new Set();
  const args = ['check-attr', ...(cached ? ['--cached'] : []), '-z', '--stdin', 'filter'];
  const fields = await git.list(args, { input: joinNul(paths) });
  return new Set(paths.filter((_, index) => fields[3 * index + 2] === 'lfs'));
}

/** The pointers among `objects`. Only small objects are read. `sizes` is for a caller that has them. */
export async function pointersAmong(
  git: Git,
  objects: string[],
  sizes?: Map<string, number>,
): Promise<Map<string, Pointer>> {
  const pointers = new Map<string, Pointer>();
  const small = [...(sizes ?? (await blobSizes(git, objects)))].flatMap(([oid, size]) =>
    size < MAX_POINTER_SIZE ? oid : [],
  );
  for await (const [oid, bytes] of readBlobs(git, small)) {
    const pointer = parsePointer(bytes);
    if (pointer) pointers.set(oid, pointer);
  }
  return pointers;
}

/** Gives a function for the pointer of each of `files`. Unlike `pointersAmong`, it knows Git LFS's empty files. */
export async function pointersOfFiles(
  git: Git,
  files: { path: string; oid: string }[],
  sizes?: Map<string, number>,
): Promise<(path: string, oid?: string) => Pointer | undefined> {
  const empty = pathsOf(files.filter(({ oid }) => EMPTY_BLOBS.includes(oid)));
  const [pointers, filtered] = await Promise.all([
    pointersAmong(git, oidsOf(files), sizes),
    filteredByLfs(git, empty),
  ]);
  return (path, oid = '') =>
    filtered.has(path) && EMPTY_BLOBS.includes(oid) ? EMPTY_POINTER : pointers.get(oid);
}

/**
 * Every pointer that `commits` have, with one of its paths. By default, those of all commits, oldest first. It leaves
 * out that of the empty file, which no store needs to hold.
 */
export async function pointersInCommits(
  git: Git,
  commits?: string[],
): Promise<(Pointer & { path: string })[]> {
  if (commits?.length === 0) return [];
  const range = commits ? ['--no-walk', '--stdin'] : ['--all', '--reverse'];
  const args = ['rev-list', ...range, '--objects', `--filter=blob:limit=${MAX_POINTER_SIZE}`];
  const listing = await git.run(args, { input: commits && `${commits.join('\n')}\n` });
  const paths = new Map(
    Array.from(listing.matchAll(/^(\w+) (.+)$/gm), ([, oid = '', path = '']) => [oid, path]),
  );
  return Array.from(await pointersAmong(git, [...paths.keys()]), ([oid, pointer]) => ({
    ...pointer,
    path: paths.get(oid) ?? '',
  })).filter(({ sha256, size }) => sha256 !== EMPTY_SHA256 || size > 0);
}

/** A version that a commit gave to a path, and the one that it replaced. */
export interface PointerChange {
  path: string;
  after: Pointer;
  before?: Pointer;
}

/** What each commit of `range` did to Git LFS's files, children first. It fetches no pointer that a partial clone lacks. */
export async function pointerRevisions(
  git: Git,
  range: string[],
): Promise<{ commit: Commit; changes: PointerChange[] }[]> {
  const commits = await commitsChanging(git, range, []);
  const files = commits.flatMap((each) => each.files);
  const read = async (oids: string[]) => pointersAmong(git, await blobsInClone(git, oids));
  const pointers = await read(files.flatMap(({ after }) => after ?? []));
  const former = await read(
    files.flatMap(({ before, after = '' }) => (pointers.has(after) ? (before[0] ?? []) : [])),
  );
  return commits.map(({ commit, files: own }) => ({
    commit,
    changes: own.flatMap(({ path, before: [before = ''], after: oid = '' }) => {
      const after = pointers.get(oid);
      return after ? { path, after, before: former.get(before) } : [];
    }),
  }));
}
