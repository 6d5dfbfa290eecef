import { findObjects, readBlobs } from '../../git/blobs.js';
import { Git } from '../../git/git.js';
import { remotesOf } from '../../git/whole-history.js';
import { workTreeFile } from '../../local/files.js';
import { Document } from '../../manifest/document.js';
import { isSameStore, MOVED_FROM, type Header } from '../../manifest/header.js';
import { manifestAt } from '../../manifest/history.js';
import { isRecord, zip } from '../../support/collections.js';
import { ifPossible } from '../../support/errors.js';
import { readJson, writeAtomically } from '../../support/files.js';
import { utf16Order } from '../../support/text.js';
import { MANIFEST_FILE } from '../../worktree/own-files.js';

/** Gives the store that now holds what a manifest with this header names. */
export type Follow = (header: Header) => Header;

/** What teammates will see. */
export interface Others {
  /** The commit that a push is giving to the remote's default branch. */
  defaultTip?: string;
}

/** A move that any other branch tries out must not take the team's uploads with it. */
const LOCAL_LINES = ['HEAD', 'refs/heads/main', 'refs/heads/master'];

/**
 * An old commit names the store of its day. The latest move that `own` or the remote's default branch records leads on
 * from there. Unless that is for `others`, HEAD and the local default branch count too.
 */
export async function followStoreMoves(git: Git, own: Partial<Header>, others?: Others): Promise<Follow> {
  const { bucket, prefix = '' } = own;
  let latest = bucket === undefined ? undefined : { ...own, bucket, prefix };
  const isPublic = others !== undefined && remotesOf(git).length > 0;
  // In a partial clone that is offline, git cannot give another branch's manifest.
  const tips = await tipsThatCount(git, isPublic ? others : undefined)
    .then((found) => movesAt(git, found))
    .catch(() => []);
  const atHead = tips.find(([ref]) => ref === 'HEAD')?.[1];
  const isReverted = async (ref: string, header: Header) =>
    !isPublic && movesIn(atHead) < movesIn(header) && isBehindHead(git, ref);
  for (const [ref, header] of tips) {
    if (movesIn(header) > movesIn(latest) && (ref === 'HEAD' ? !others : !(await isReverted(ref, header))))
      latest = header;
  }
  return (header) =>
    movesIn(header) < movesIn(latest) && latest?.movedFrom?.some((former) => isSameStore(former, header))
      ? latest
      : header;
}

/** The store that the remote's default branch names, if `header` has moved on from it; else `header`. */
export async function beforePrivateMove(git: Git, header: Header): Promise<Header> {
  const [tip] = movesIn(header) > 0 ? await tipsThatCount(git, {}) : [];
  const published = tip && (await manifestAt(git, tip.ref, []).catch(() => undefined))?.header;
  const hasLeft = published && header.movedFrom?.some((former) => isSameStore(former, published));
  return hasLeft && movesIn(published) < movesIn(header) ? published : header;
}

function movesIn(header: Header | undefined): number {
  return header?.movedFrom?.length ?? 0;
}

async function isBehindHead(git: Git, ref: string): Promise<boolean> {
  const args = ['rev-list', '--left-right', '--count', `${ref}...HEAD`, '--'];
  return /^0\s+[1-9]/.test(await git.run(args, { allow: [128] }));
}

const MAX_REMEMBERED = 16;

interface Tip {
  ref: string;
  /** Of its manifest. */
  oid: string;
}

async function tipsThatCount(git: Git, others: Others | undefined): Promise<Tip[]> {
  if (others?.defaultTip !== undefined) return manifestsAt(git, [others.defaultTip]);
  const defaults = (remotesOf(git).includes('origin') ? ['origin'] : remotesOf(git)).flatMap((remote) =>
    ['HEAD', 'main', 'master'].map((name) => `refs/remotes/${remote}/${name}`),
  );
  const tips = await manifestsAt(git, [...defaults, ...(others ? [] : LOCAL_LINES)]);
  if (tips.some(({ ref }) => ref !== 'HEAD')) return tips;
  // The default branch has another name, and no remote says which.
  const folders = others ? ['refs/remotes'] : ['refs/heads', 'refs/remotes'];
  const branches = await git.run(['for-each-ref', '--format=%(refname)', ...folders]);
  return [...tips, ...(await manifestsAt(git, branches.split('\n').filter(Boolean)))];
}

/** A manifest may be large, so what each says is remembered by its object's id. */
async function movesAt(git: Git, tips: Tip[]): Promise<[ref: string, Header][]> {
  const file = workTreeFile(git, 'moves.json');
  const saved = tips.length > 0 ? ifPossible(() => readJson(file)) : undefined;
  const texts = new Map(tips.map(({ oid }) => [oid, isRecord(saved) ? saved[oid] : undefined]));
  const unread = [...texts].flatMap(([oid, text]) => (typeof text === 'string' ? [] : oid));
  for await (const [oid, bytes] of readBlobs(git, unread)) {
    const header = bytes && (bytes.includes(MOVED_FROM) || utf16Order(bytes)) ? headerIn(bytes) : undefined;
    texts.set(oid, header ? Document.create(header, header.format ?? 1).toString() : '');
  }
  const remembered = [...Object.entries(isRecord(saved) ? saved : {}).slice(-MAX_REMEMBERED), ...texts];
  if (unread.length > 0)
    ifPossible(() => writeAtomically(file, JSON.stringify(Object.fromEntries(remembered))));
  return tips.flatMap(({ ref, oid }): [string, Header][] => {
    const text = texts.get(oid);
    const header = typeof text === 'string' && text !== '' ? headerIn(Buffer.from(text)) : undefined;
    return header ? [[ref, header]] : [];
  });
}

async function manifestsAt(git: Git, refs: string[]): Promise<Tip[]> {
  const names = refs.map((ref) => `${ref}:${MANIFEST_FILE}`);
  const objects = zip(refs, await findObjects(git, names));
  return objects.flatMap(([ref, object]) => (object?.type === 'blob' ? { ref, oid: object.oid } : []));
}

function headerIn(bytes: Buffer): Header | undefined {
  const document = Document.tryParse(bytes, MANIFEST_FILE, '');
  return document instanceof Document ? document.root?.header : undefined;
}
