import type { Git } from '../../git/git.js';
import { Document } from '../../manifest/document.js';
import { sameEntry } from '../../manifest/entry.js';
import { revisionSince } from '../../manifest/history.js';
import { entriesIn, type Manifest } from '../../manifest/manifest.js';
import { filesInIndex, parseFiles } from '../../manifest/stored-files.js';
import type { Session } from '../session/session.js';
import { record } from './record.js';

/**
 * A reset that leaves the work tree alone can bring entries into HEAD and the index that the manifest on disk has
 * never had. Staging that manifest would undo them, so it takes them in first. Gives whether there were any.
 */
export async function catchUpWithReset(session: Session, manifest: Manifest): Promise<boolean> {
  const { git } = session;
  const fork = await forkBeforeReset(git);
  const arrived = fork === undefined ? undefined : await revisionSince(git, fork, 'HEAD');
  const behind =
    arrived?.changes.filter(({ path, before }) => sameEntry(manifest.entries.get(path), before)) ?? [];
  if (behind.length === 0) return false;
  const staged: [string, Document][] = [];
  for await (const [{ path }, parsed] of parseFiles(git, await filesInIndex(git)))
    if (parsed instanceof Document) staged.push([path, parsed]);
  const index = entriesIn(staged);
  const restate = new Map(
    behind.flatMap(({ path, after }) => (sameEntry(index.get(path), after) ? [[path, after]] : [])),
  );
  if (restate.size > 0) await record(session, {}, () => ({ restate }));
  const hint = `\`s3lfs sync\` updates the files; to commit an earlier version, use \`s3lfs checkout --rev ${fork?.slice(0, 12) ?? ''} PATH\``;
  session.tell(
    'note',
    [...restate.keys()],
    'a reset left these entries behind HEAD, and they have been brought up to date',
    hint,
  );
  return restate.size > 0;
}

/** If a reset, and since then only commits, led to HEAD: the last commit that it shares with the one before the reset. */
async function forkBeforeReset(git: Git): Promise<string | undefined> {
  const log = await git.run(
    ['log', '--walk-reflogs', '--no-show-signature', '-100', '--format=%H %gs', 'HEAD', '--'],
    { allow: [128] },
  );
  const former = /^(?:\w+ commit.*\n)*\w+ reset: .*\n(\w+)/.exec(log)?.[1];
  return former && ((await git.run(['merge-base', former, 'HEAD'], { allow: [1] })).trim() || undefined);
}
