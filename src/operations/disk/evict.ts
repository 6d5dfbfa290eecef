import { type Asset, inspect } from '../../clone/assets/inspect.js';
import { isEdited } from '../../clone/assets/judge.js';
import { scopeOf, select } from '../../clone/assets/select.js';
import { removeFiles } from '../../clone/files/remove-files.js';
import { findUnpublished } from '../../clone/history/local-work.js';
import { claim } from '../../clone/remote/claim.js';
import type { Context } from '../../clone/session/context.js';
import { type Failure, toFailure } from '../../clone/session/events.js';
import { Session } from '../../clone/session/session.js';
import { readManifest } from '../../manifest/manifest-file.js';
import type { Content } from '../../store/index.js';
import { hashesOf, totalSize } from '../../support/collections.js';
import { type ErrorCode, misuse, S3lfsError } from '../../support/errors.js';

export interface EvictResult {
  evicted: string[];
  bytes: number;
  failures: Failure[];
}

const HINTS: Partial<Record<ErrorCode, string>> = {
  'not-found': 'upload it with `s3lfs push`',
  corrupt: 'mend the bucket from this file with `s3lfs verify --deep --repair`',
};

/** Deletes files whose content has just been read back from the bucket, and leaves them out until they are asked for. */
export async function evict(context: Context, { paths }: { paths: string[] }): Promise<EvictResult> {
  const { header, entries } = await readManifest(context.git, scopeOf(context, paths));
  if (paths.length === 0) throw misuse('nothing to evict', 'give a PATH');
  return Session.run(context, header, async (session) => {
    const { state, cache, snapshots } = session;
    const edited = new S3lfsError('edited', 'kept, because the file has edits', {
      hint: 'upload them with `s3lfs track PATH`',
    });
    const failures: Failure[] = [];
    const present: (Content & { asset: Asset })[] = [];
    const selected = await select(session, paths, [...entries.keys()]);
    for (const asset of await inspect(session, selected, entries)) {
      const { path, entry, disk, problem } = asset;
      const plain = entry?.size === undefined ? [path] : undefined;
      if (problem) failures.push(toFailure(path, problem));
      else if (!disk) state.leaveOut(path);
      else if (!isEdited(asset)) present.push({ sha256: disk.sha256, size: disk.size, plain, asset });
      else failures.push(toFailure(path, edited));
    }

    const problems =
      present.length > 0 ? await session.remote(header).store().check(present, true) : undefined;
    for (const [{ asset }, { code, message, hint }] of problems ?? [])
      failures.push({
        path: asset.path,
        code,
        message: `kept, because ${message}`,
        hint: HINTS[code] ?? hint,
      });
    const safe = present.filter((content) => !problems?.has(content));
    // A cleanup elsewhere would take what no pushed commit names.
    const unpublished = safe.length > 0 ? await findUnpublished(session.git) : undefined;
    const exposed = safe.filter(({ sha256 }) => unpublished?.has(sha256));
    await claim(session.remote(header), hashesOf(exposed));
    const going = safe.map(({ asset }) => asset);
    const evicted = new Set(await removeFiles(session, going, failures, { toCache: false }));
    const freed = safe.filter(({ asset }) => evicted.has(asset.path));
    for (const { sha256, asset } of freed) {
      state.leaveOut(asset.path);
      for (const copies of [snapshots, snapshots.kept, cache]) copies.drop(sha256);
    }
    return { evicted: [...evicted], bytes: totalSize(freed), failures };
  });
}
