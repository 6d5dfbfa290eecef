import { listTree } from '../../git/commits.js';
import { mergedCommit } from '../../git/in-progress.js';
import { checkOutFromIndex, listIndex, setInIndex, type IndexedFile } from '../../git/index-files.js';
import { gitStatus } from '../../git/status.js';
import type { Entries, Entry } from '../../manifest/entry.js';
import { entriesAt } from '../../manifest/history.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { pathsOf } from '../../support/collections.js';
import { Conflicts } from '../assets/conflicts.js';
import { inspect } from '../assets/inspect.js';
import { isEdited } from '../assets/judge.js';
import { planRejoin } from '../assets/rejoin-plan.js';
import { stageChosen } from '../entries/stage-work.js';
import type { Session } from '../session/session.js';
import { deleteGitFiles } from './git-files.js';
import { takeEntries } from './take-entries.js';

type Blob = Omit<IndexedFile, 'stage'>;

interface Version {
  id: string;
  entry?: Entry;
  blob?: Blob;
}

/** In a merge, puts files and their sidecars together again, on disk and in the index. */
export async function rejoinSidecars(session: Session, settled: Iterable<string>): Promise<void> {
  const { git, sidecars } = session;
  const other = await mergedCommit(git);
  if (other === undefined) return;
  const at = async (commit: string) => versionsOf(await entriesAt(git, commit), await listTree(git, commit));
  const [{ entries }, index, conflicts] = await Promise.all([
    readManifest(git),
    listIndex(git),
    Conflicts.load(git),
  ]);
  const { plan, parted } = planRejoin(sidecars, {
    sides: [await at('HEAD'), await at(other)],
    result: versionsOf(entries, index),
    settled: new Set(settled),
    open: new Set([...conflicts.open(entries), ...pathsOf(index.filter(({ stage }) => stage > 0))]),
  });
  const edited = plan.size > 0 ? await findEdited(session, [...plan.keys()], entries) : [];
  const warn = (paths: string[]) =>
    session.warn(
      paths,
      'the merge parts these from their sidecars or files, and they could not follow',
      'move each with `s3lfs mv FROM TO`, or delete it with `s3lfs rm PATH`',
    );
  warn([...parted, ...edited]);
  if (edited.length > 0) return;

  // Nothing goes until all has arrived.
  const arriving = new Map([...plan].filter(([, version]) => version));
  const going = new Map([...plan].filter(([, version]) => !version));
  for (const step of [arriving, going].filter(({ size }) => size > 0)) {
    const failed = await put(session, step, entries);
    warn(failed);
    if (failed.length > 0) return;
  }
  session.note(arriving.keys(), 'put these in place, since a file and its sidecar go together');
  session.note(going.keys(), 'took these away, since a file and its sidecar go together');
}

function versionsOf(entries: Entries, blobs: Blob[]): Map<string, Version> {
  const versions = new Map<string, Version>(blobs.map((blob) => [blob.path, { id: blob.oid, blob }]));
  for (const [path, entry] of entries) versions.set(path, { id: entry.sha256, entry });
  return versions;
}

/** Those of `paths` whose files are not what is staged. */
async function findEdited(session: Session, paths: string[], entries: Entries): Promise<string[]> {
  const [assets, lines] = await Promise.all([
    inspect(
      session,
      paths.filter((path) => entries.has(path)),
      entries,
    ),
    gitStatus(session.git),
  ]);
  return pathsOf([
    ...assets.filter(isEdited),
    ...lines.filter(({ path, isUnstaged }) => isUnstaged && paths.includes(path)),
  ]);
}

/** Gives the paths that it had to leave. */
async function put(session: Session, versions: Map<string, Version | undefined>, entries: Entries) {
  const { git } = session;
  const isAsset = (path: string) => (versions.get(path) ? versions.get(path)?.entry : entries.get(path));
  const [assets, others] = [
    [...versions.keys()].filter(isAsset),
    [...versions.keys()].filter((path) => !isAsset(path)),
  ];

  const blobs = others.flatMap((path) =>
    [versions.get(path)?.blob].flatMap((blob) => (blob ? { ...blob, path } : [])),
  );
  await setInIndex(git, blobs);
  await checkOutFromIndex(git, pathsOf(blobs));
  await deleteGitFiles(
    git,
    others.filter((path) => !versions.get(path)),
  );
  if (assets.length === 0) return [];
  const wanted = new Map(assets.map((path) => [path, versions.get(path)?.entry]));
  const { failures } = await takeEntries(session, await readManifest(git), wanted);
  await stageChosen(git, (path) => wanted.has(path));
  return pathsOf(failures);
}
