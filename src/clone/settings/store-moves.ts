import { join } from 'node:path';
import { readBlobs } from '../../git/blobs.js';
import { Git } from '../../git/git.js';
import { FETCHED } from '../../git/lfs/server-url.js';
import { Document } from '../../manifest/document.js';
import type { Header } from '../../manifest/header.js';
import { formatHeader, isSameStore, MOVED_FROM } from '../../manifest/header.js';
import { isRecord } from '../../support/collections.js';
import { ifPossible } from '../../support/errors.js';
import { readJson, writeAtomically } from '../../support/files.js';
import { utf16Order } from '../../support/text.js';
import { MANIFEST_FILE } from '../../worktree/own-files.js';

/** Gives the store that now holds what a manifest with this header names. */
export type Follow = (header: Header) => Header;

/** Whose word counts. A move that any other branch tries out must not take the team's uploads with it. */
const MAIN_LINES = ['HEAD', ...FETCHED, 'refs/heads/main', 'refs/heads/master'];

/** An old commit names the store of its day. The latest move that `own`, HEAD or the default branch records leads on from there. */
export async function followMoves(
  git: Git,
  own: Partial<Header>,
  { headCounts = true } = {},
): Promise<Follow> {
  const { bucket, prefix = '' } = own;
  let latest = bucket === undefined ? undefined : { ...own, bucket, prefix };
  // In a partial clone that is offline, git cannot give another branch's manifest.
  const tips = await movesAtTips(git).catch(() => []);
  const atHead = tips.find(([ref]) => ref === 'HEAD')?.[1];
  const isReverted = async (ref: string, header: Header) =>
    movesIn(atHead) < movesIn(header) && isBehindHead(git, ref);
  for (const [ref, header] of tips) {
    if (movesIn(header) > movesIn(latest) && (ref === 'HEAD' ? headCounts : !(await isReverted(ref, header))))
      latest = header;
  }
  return (header) =>
    movesIn(header) < movesIn(latest) && latest?.movedFrom?.some((former) => isSameStore(former, header))
      ? latest
      : header;
}

function movesIn(header: Header | undefined): number {
  return header?.movedFrom?.length ?? 0;
}

async function isBehindHead(git: Git, ref: string): Promise<boolean> {
  const counts = await git.run(['rev-list', '--left-right', '--count', `${ref}...HEAD`, '--'], {
    allow: [128],
  });
  return /^0\s+[1-9]/.test(counts);
}

/** A manifest may be large, so what each says is remembered by its object's id. */
async function movesAtTips(git: Git): Promise<[ref: string, Header][]> {
  let tips = await manifestsAt(git, MAIN_LINES);
  if (tips.every(({ ref }) => ref === 'HEAD')) {
    // The default branch has another name, and no remote says which.
    const branches = await git.run(['for-each-ref', '--format=%(refname)', 'refs/heads', 'refs/remotes']);
    tips = [...tips, ...(await manifestsAt(git, branches.split('\n').filter(Boolean)))];
  }
  const file = join(git.gitDir, 's3lfs', 'moves.json');
  const saved = tips.length > 0 ? ifPossible(() => readJson(file)) : undefined;
  const texts = new Map(tips.map(({ oid }) => [oid, isRecord(saved) ? saved[oid] : undefined]));
  const unread = [...texts].flatMap(([oid, text]) => (typeof text === 'string' ? [] : oid));
  for await (const [oid, bytes] of readBlobs(git, unread)) {
    const header = bytes && (bytes.includes(MOVED_FROM) || utf16Order(bytes)) ? headerIn(bytes) : undefined;
    texts.set(oid, header ? formatHeader(header).join('\n') : '');
  }
  if (unread.length > 0) ifPossible(() => writeAtomically(file, JSON.stringify(Object.fromEntries(texts))));
  return tips.flatMap(({ ref, oid }): [string, Header][] => {
    const text = texts.get(oid);
    const header = typeof text === 'string' && text !== '' ? headerIn(Buffer.from(text)) : undefined;
    return header ? [[ref, header]] : [];
  });
}

async function manifestsAt(git: Git, refs: string[]): Promise<{ ref: string; oid: string }[]> {
  if (refs.length === 0) return [];
  const input = refs.map((ref) => `${ref}:${MANIFEST_FILE}\n`).join('');
  const answers = (await git.run(['cat-file', '--batch-check'], { input })).split('\n');
  return refs.flatMap((ref, index) => {
    const [oid = '', type] = answers[index]?.split(' ') ?? [];
    return type === 'blob' ? { ref, oid } : [];
  });
}

function headerIn(bytes: Buffer): Header | undefined {
  const document = Document.tryParse(bytes, MANIFEST_FILE, '');
  return document instanceof Document ? document.root?.header : undefined;
}
