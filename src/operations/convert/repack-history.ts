import { Needs } from '../../clone/history/needs.js';
import { namedCommits } from '../../clone/history/versions.js';
import { storeAgain } from '../../clone/remote/store-again.js';
import { emitNote, emitWarning, toFailure, type Transferred } from '../../clone/session/events.js';
import type { Session } from '../../clone/session/session.js';
import { keepsLfsFiles } from '../../clone/settings/lfs-agent.js';
import { pointersInCommits } from '../../git/lfs/pointers.js';
import { fetchAllHistory } from '../../git/whole-history.js';
import { isSameStore } from '../../manifest/header.js';
import type { Manifest } from '../../manifest/manifest.js';
import type { Content } from '../../store/index.js';
import { distinct, hashesOf } from '../../support/collections.js';
import { toError } from '../../support/errors.js';
import { count } from '../../support/units.js';

/** Stores, in the manifest's format, every version in the packed layout that only an earlier format has. */
export async function repackHistory(
  session: Session,
  manifest: Manifest,
  result: Transferred & { repacked: string[] },
): Promise<void> {
  await fetchAllHistory(session.git).catch((cause: unknown) => {
    const { message, hint } = toError(cause);
    emitWarning(session, `only the history that this clone has is repacked: ${message}`, hint);
  });
  await session.restartIfStoreMoved();
  const remote = session.remote(manifest.header);
  const versions = await remote.store('upload').notInOwnFormat(await listVersions(session, manifest));
  const current = new Set(hashesOf(manifest.entries.values()));
  const paths = new Set<string>();
  let gone = 0;
  await storeAgain({ from: remote, to: remote }, versions, ({ path, sha256 }, outcome) => {
    if (typeof outcome === 'number') {
      paths.add(path);
      result.bytes += outcome;
    } else if (outcome.code === 'not-found' && !current.has(sha256)) gone++;
    else result.failures.push({ ...toFailure(path, outcome), sha256 });
  });
  for (const path of paths) result.repacked.push(path);
  if (gone > 0) emitNote(session, `passed over ${count(gone, 'version')} that the bucket no longer has`);
}

/** Oldest first. */
async function listVersions(session: Session, manifest: Manifest): Promise<(Content & { path: string })[]> {
  const { git } = session;
  const [committed, recorded] = [new Needs(), new Needs()];
  await committed.addCommits(git, (await namedCommits(git)).tips);
  recorded.addManifest(manifest);
  for (const { message, hint } of committed.problems) emitWarning(session, `skipped ${message}`, hint);
  const store = session.follow(manifest.header);
  const needs = [...committed.byStore().reverse(), ...recorded.byStore()].flatMap(({ header, needs: own }) =>
    isSameStore(session.follow(header), store) ? own : [],
  );
  const all = [
    ...needs.flatMap(({ path, entry: { sha256, size } }) =>
      size === undefined ? [] : { path, sha256, size },
    ),
    ...((await keepsLfsFiles(git)) ? await pointersInCommits(git) : []),
  ];
  return distinct(all, ({ sha256 }) => sha256);
}
