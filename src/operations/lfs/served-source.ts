import { createWriteStream, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Context } from '../../clone/session/context.js';
import { Session } from '../../clone/session/session.js';
import { lfsHeader, requireAccepted } from '../../clone/settings/lfs-store.js';
import { readBlobs } from '../../git/blobs.js';
import { lfsFolder, lfsObjectFile } from '../../git/lfs/pointers.js';
import { usesLfsServer } from '../../git/lfs/server-url.js';
import { cloneSkeleton } from '../../git/skeleton.js';
import type { Content } from '../../store/index.js';
import { checkedWhole } from '../../support/checked-whole.js';
import type { S3lfsError } from '../../support/errors.js';
import { renameFile } from '../../support/platform.js';
import { makeFolders } from '../../support/sharing.js';
import { CONFIG_FILE } from '../../worktree/own-files.js';

/**
 * If `url` is a git repository whose Git LFS files s3lfs serves, brings `objects` from its store to Git LFS's folder
 * in this clone. Gives the error for each hash that the store did not give.
 */
export async function fetchFromServed(
  { git, signal, onEvent }: Context,
  url: string,
  objects: Content[],
): Promise<Map<string, S3lfsError>> {
  const temporary = join(lfsFolder(git), 'tmp');
  makeFolders(temporary);
  const scratch = mkdtempSync(join(temporary, 's3lfs-import-'));
  try {
    const source = await cloneSkeleton(url, join(scratch, 'git')).catch(() => undefined);
    if (!source || !(await usesLfsServer(source))) return new Map();
    for await (const [name, bytes] of readBlobs(source, [CONFIG_FILE], (path) => `HEAD:${path}`))
      if (bytes) writeFileSync(join(source.root, name), bytes);
    const header = await lfsHeader(source);
    // The command's flags are about this repository's store, so they are left out.
    return await Session.run({ git: source, cwd: source.root, signal, onEvent }, header, async (session) => {
      requireAccepted(source, header, session.settings);
      const store = session.remote(header).store();
      const errors = await session.scheduler.each(objects, async ({ sha256, size }) => {
        const [partial, file] = [join(scratch, sha256), lfsObjectFile(git, sha256)];
        await pipeline(checkedWhole(store.read({ sha256, size }), sha256), createWriteStream(partial));
        makeFolders(dirname(file));
        renameFile(partial, file);
      });
      return new Map(Array.from(errors, ([{ sha256 }, error]) => [sha256, error]));
    });
  } finally {
    rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
  }
}
