import type { Git } from '../../git/git.js';
import { UNDONE } from '../../git/whole-history.js';
import { whileRecording } from '../../local/recording.js';
import { Document } from '../../manifest/document.js';
import type { Entry } from '../../manifest/entry.js';
import { FORMAT, type Header } from '../../manifest/header.js';
import { findInHistory } from '../../manifest/history.js';
import { MANIFEST_FILE } from '../../worktree/own-files.js';
import type { Asset } from '../assets/inspect.js';
import { takeSnapshots } from '../copies/take-snapshots.js';
import { type Failure, toFailure } from '../session/events.js';
import type { Session } from '../session/session.js';

/** The paths whose files are a version that was recorded here and that no commit names. */
export async function findUncommitted({ git, state }: Session, assets: Asset[]): Promise<Set<string>> {
  const own = new Map<string, string>();
  for (const { path, disk } of assets) if (disk && state.isOwn(path, disk.sha256)) own.set(path, disk.sha256);
  const committed = await findInHistory(git, own);
  return new Set([...own.keys()].filter((path) => !committed.has(path)));
}

/** Names such versions in a commit of their own before they are replaced, so that they can be had again. */
export async function rememberUndone(
  session: Session,
  header: Header,
  assets: { path: string; entry?: Entry; disk?: Entry }[],
  message: string,
): Promise<void> {
  const { git } = session;
  if (assets.length === 0) return;
  const entries = new Map<string, Entry>();
  for (const { path, entry, disk } of assets) {
    if (disk)
      entries.set(
        path,
        entry && entry.size === undefined ? { sha256: disk.sha256, executable: false } : disk,
      );
  }
  const commit = await commitOf(git, Document.create(header, FORMAT).withEntries(entries).toString());
  await git.run(['update-ref', '--create-reflog', '-m', 'undone', UNDONE, commit]);
  const hint = `to get one back, run \`s3lfs checkout --rev ${commit.slice(0, 12)} PATH\``;
  session.tell('note', [...entries.keys()], message, hint);
}

/** Takes snapshots of files that are about to go, and says how to get them back. Gives those that it could not save. */
export function saveEdits(
  session: Session,
  header: Header,
  assets: Asset[],
  message: string,
): Promise<Failure[]> {
  if (assets.length === 0) return Promise.resolve([]);
  return whileRecording(session.folders.shared, async () => {
    const [saved, failures]: [Asset[], Failure[]] = [[], []];
    const sources = assets.flatMap((asset) => (asset.disk ? { ...asset.disk, file: asset.file, asset } : []));
    await takeSnapshots(session, [sources], ({ asset }, error) => {
      if (error)
        failures.push({
          ...toFailure(asset.path, error),
          message: `could not save the edit: ${error.message}`,
        });
      else saved.push(asset);
    });
    await rememberUndone(session, header, saved, message);
    return failures;
  });
}

async function commitOf(git: Git, manifest: string): Promise<string> {
  const write = async (type: string, input: string | Buffer) =>
    (await git.run(['hash-object', '-w', '-t', type, '--stdin'], { input })).trim();
  const blob = await write('blob', manifest);
  const tree = (await git.run(['mktree'], { input: `100644 blob ${blob}\t${MANIFEST_FILE}\n` })).trim();
  // Written out here, since `git commit-tree` fails where git has no user name.
  const stamp = `s3lfs <> ${Math.floor(Date.now() / 1000)} +0000`;
  return write(
    'commit',
    `tree ${tree}\nauthor ${stamp}\ncommitter ${stamp}\n\nVersions that were recorded and then undone\n`,
  );
}
