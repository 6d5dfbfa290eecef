import { locateHistory } from '../../clone/lfs/local-objects.js';
import { uploadFiles } from '../../clone/remote/upload.js';
import type { Context } from '../../clone/session/context.js';
import { emitNote, toFailure, type Transferred } from '../../clone/session/events.js';
import { RemoteStore } from '../../clone/session/remote-store.js';
import { Session } from '../../clone/session/session.js';
import { lfsHeader } from '../../clone/settings/lfs-store.js';
import { isFolderUrl } from '../../clone/settings/locate-store.js';
import { type GitOptions, runForUser } from '../../git/attached.js';
import { findLfsObject, pointersInCommits } from '../../git/lfs/pointers.js';
import { defaultServer, usesLfsServer } from '../../git/lfs/server-url.js';
import { fetchAllHistory } from '../../git/whole-history.js';
import { hashesOf, pathsOf, totalSize } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import { adoptClone } from './install.js';
import { fetchFromServed } from './served-source.js';

export interface LfsImportOptions extends Pick<GitOptions, 'interactive'> {
  /** The Git LFS server that has the objects, or a git repository whose Git LFS files s3lfs serves. By default, the git host's. */
  from?: string;
}

export interface LfsImportResult extends Transferred {
  /** The count of objects that commits name, and of those that the bucket lacked and now has. */
  objects: number;
  imported: number;
}

/** Brings every Git LFS object that any commit names into the bucket, by way of this clone. */
export async function lfsImport(
  context: Context,
  { from, interactive }: LfsImportOptions,
): Promise<LfsImportResult> {
  const { git } = context;
  const header = await lfsHeader(git);
  await fetchAllHistory(git);
  if (await usesLfsServer(git)) await adoptClone(context, header);
  return Session.run(context, header, async (session) => {
    const pointers = [...new Map((await pointersInCommits(git)).map((each) => [each.sha256, each])).values()];
    const remote = session.remote(header);
    const absent = await remote.store('upload').absent(pointers);
    const purged = await leaveOutPurged(remote, absent);
    if (from !== undefined && absent.size === 0)
      emitNote(
        session,
        "the bucket has every object that this clone's commits name",
        "to import another repository's, as for a subtree, run `git remote add NAME URL` first",
      );
    const server = from ?? (await defaultServer(git));
    const lacking = () => [...absent.keys()].filter(({ sha256 }) => !findLfsObject(git, sha256));
    if (server !== undefined && lacking().length > 0) {
      // The fetch fails for what only the bucket has, so what is still lacking afterwards decides.
      const agent = isFolderUrl(server) ? 'lfs-standalone-file' : '';
      const keys = [`url=${server}`, `pushurl=${server}`, `standalonetransferagent=${agent}`];
      const settings = keys.flatMap((each) => ['-c', `lfs.${each}`]);
      await runForUser([...settings, 'lfs', 'fetch', '--all'], { cwd: git.root, interactive }).catch(() => {
        const message =
          'Git LFS also asks that server for objects that only the bucket has; any that matter are named below';
        emitNote(session, message);
      });
    }
    const rest = lacking();
    const unread =
      from !== undefined && rest.length > 0 ? await fetchFromServed(context, from, rest) : undefined;

    const wanted = new Set(hashesOf(absent.keys()));
    const sources = (await locateHistory(session, [], (sha256) => wanted.has(sha256))).sources;
    const errors = new Map<string, S3lfsError | undefined>();
    await uploadFiles(remote, sources, ({ sha256 }, error) => errors.set(sha256, error), { guard: false });
    const failures = [...absent.keys()].flatMap(({ path, sha256 }) => {
      const error = errors.has(sha256) ? errors.get(sha256) : (unread?.get(sha256) ?? nowhere(server));
      return error ? { ...toFailure(path, error), sha256 } : [];
    });
    return {
      objects: pointers.length - purged,
      imported: absent.size - failures.length,
      bytes: totalSize(sources),
      ...session.traffic('upload'),
      failures,
    };
  });
}

/** Takes what was purged out of `absent`, and gives its count. */
async function leaveOutPurged(
  remote: RemoteStore,
  absent: Map<{ path: string; sha256: string }, unknown>,
): Promise<number> {
  const { workTree } = remote;
  if (workTree.settings.allowPurged) return 0;
  const { tombstones } = remote.store();
  const purged = await tombstones.among(hashesOf(absent.keys()));
  const leftOut = [...absent.keys()].filter(({ sha256 }) => purged.has(sha256));
  for (const each of leftOut) absent.delete(each);
  workTree.note(pathsOf(leftOut), 'left out the versions of these that were purged');
  return leftOut.length;
}

function nowhere(server = 'any server'): S3lfsError {
  const message = `neither this clone nor ${server.replace(/\/\/[^/]*@/, '//')} gave these objects`;
  const hint =
    'name the server that has them, with `s3lfs lfs import URL`, or run this in a clone that has them';
  return new S3lfsError('not-found', message, { hint });
}
