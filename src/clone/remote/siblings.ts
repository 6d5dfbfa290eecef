import { posix } from 'node:path';
import { blobsInClone } from '../../git/blobs.js';
import { findCommit, listTree } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { pointersAmong } from '../../git/lfs/pointers.js';
import { entriesAt } from '../../manifest/history.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { isSmall, type Content, type Source, type UnhashedFile } from '../../store/index.js';
import { once } from '../../support/async.js';
import { distinct, groupBy, lastIndexUpTo, oidsOf, zip } from '../../support/collections.js';
import { compareText } from '../../support/text.js';
import { keepsLfsFiles } from '../settings/lfs-agent.js';

type Named = Content & { path: string };

/** One way in which files may be akin. Among those with the same `key`, the likeliest is the nearest by `rank`. */
interface Kinship {
  key: (path: string) => string;
  rank: (file: Omit<Named, 'sha256'>) => string;
  distance: (file: Omit<Named, 'sha256'>, other: Named) => number;
}

const NUMBER = /\d+/g;
const padded = (digits: string) => digits.padStart(20, '0');
const bySize: Omit<Kinship, 'key'> = {
  rank: ({ size }) => padded(String(size)),
  distance: (file, other) => Math.abs(file.size - other.size),
};
const numberedRank = ({ path }: { path: string }) => path.replace(NUMBER, padded);

/** The likeliest first. */
const KINSHIPS: Kinship[] = [
  // `step-1/model.bin` for `step-2/model.bin`: the next lower number, or else the next higher.
  { key: (path) => path.replace(NUMBER, '\0'), rank: numberedRank, distance: () => 0 },
  // A file that was moved and edited at once.
  { key: (path) => posix.basename(path), ...bySize },
  // One that was renamed and edited, or saved under a new name.
  { key: (path) => `${posix.dirname(path)}/*${posix.extname(path)}`, ...bySize },
];

/** Those after the first stand in for one that is not in the bucket. */
const MAX_SIBLINGS = 3;
/** How many files on each side are considered. */
const REACH = 32;
/** Files whose sizes differ by more than this factor have too little in common. */
const MAX_SIZE_RATIO = 2;

type Ranked = Named & { rank: string };
const byRank = (a: { rank: string }, b: { rank: string }) => compareText(a.rank, b.rank);

/** Finds, for a large new file, others that look like its earlier versions. A trial then shows whether one is. */
export class Siblings {
  /** The large files of this upload so far, and the place of each hash among them. */
  private readonly uploading: Named[] = [];
  private readonly turns = new Map<string, number>();
  /** For each kinship, the large files by key, in the order of their ranks. */
  private readonly recorded = once(async () => {
    const files = await listLarge(this.git).catch(() => []);
    const ranked = ({ rank }: Kinship) =>
      files.map((file): Ranked => ({ ...file, rank: rank(file) })).sort(byRank);
    return KINSHIPS.map((kinship) => groupBy(ranked(kinship), ({ path }) => kinship.key(path)));
  });

  constructor(private readonly git: Git) {}

  expect(wave: Source[]): void {
    for (const { path, sha256, size } of wave)
      if (path !== undefined && !isSmall({ size }) && !this.turns.has(sha256))
        this.turns.set(sha256, this.uploading.push({ path, sha256, size }) - 1);
  }

  async of({ path, size, sha256 = '' }: UnhashedFile): Promise<Content[]> {
    if (path === undefined) return [];
    const [file, turn = this.uploading.length] = [{ path, size }, this.turns.get(sha256)];
    const earlier = this.uploading.slice(Math.max(0, turn - REACH), turn);
    const found = zip(KINSHIPS, await this.recorded()).flatMap(([{ key, rank, distance }, groups]) => {
      const [own, recorded = []] = [{ rank: rank(file) }, groups.get(key(path))];
      const place = lastIndexUpTo(recorded, (other) => byRank(other, own) < 0);
      const near = [
        ...earlier.flatMap((other) => (key(other.path) === key(path) ? { ...other, rank: rank(other) } : [])),
        ...recorded
          .slice(Math.max(0, place - REACH), place + REACH)
          .filter((other) => !this.turns.has(other.sha256)),
      ].filter((other) => Math.max(size, other.size) <= MAX_SIZE_RATIO * Math.min(size, other.size));
      const sides = groupBy(near.sort(byRank), (other) => byRank(other, own) <= 0);
      const nearestFirst = [...(sides.get(true) ?? []).reverse(), ...(sides.get(false) ?? [])];
      return nearestFirst.sort((a, b) => distance(file, a) - distance(file, b));
    });
    return distinct(found, (other) => other.sha256).slice(0, MAX_SIBLINGS);
  }
}

/** The large files that are recorded here, and those that were last pushed, since one may have made way. */
async function listLarge(git: Git): Promise<Named[]> {
  const found = await Promise.all(
    ['HEAD', '@{upstream}'].map((name) => findCommit(git, name).catch(() => undefined)),
  );
  const commits = [...new Set(found)].flatMap((commit) => commit ?? []);
  const files: Named[] = [];
  const add = (path: string, { sha256, size = 0 }: { sha256: string; size?: number }) =>
    !isSmall({ size }) && files.push({ path, sha256, size });
  for (const entries of [(await findManifest(git))?.entries ?? [], await entriesAt(git, commits.at(-1))])
    for (const [path, entry] of entries) add(path, entry);
  const trees = (await keepsLfsFiles(git))
    ? await Promise.all(commits.map((commit) => listTree(git, commit)))
    : [];
  const pointers = await pointersAmong(git, await blobsInClone(git, oidsOf(trees.flat())));
  for (const { path, oid } of trees.flat()) add(path, pointers.get(oid) ?? { sha256: '' });
  return files;
}
