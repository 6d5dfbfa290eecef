import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { damaged } from '../../backend/object-errors.js';
import { splitRevision } from '../../clone/assets/revision-paths.js';
import { toAssetPath } from '../../clone/assets/select.js';
import { LocalCopies } from '../../clone/copies/local-copies.js';
import { Session, type Context } from '../../clone/session/session.js';
import { resolveCommit } from '../../git/commits.js';
import { manifestAt } from '../../manifest/history.js';
import { noManifest, readManifest } from '../../manifest/manifest-file.js';
import { shardOf } from '../../manifest/manifest.js';
import { contentOf } from '../../store/store.js';
import { S3lfsError } from '../../support/errors.js';
import { MiB } from '../../support/units.js';

export interface CatOptions {
  /** Or `REV:PATH`. */
  path: string;
  /** By default, the version that the work tree's manifest names. */
  revision?: string;
  /** Receives the bytes in order, and is waited for. It stops the read by giving false. */
  write: (bytes: Uint8Array) => unknown;
}

export async function cat(context: Context, { write, ...asked }: CatOptions): Promise<void> {
  const { git, cwd } = context;
  const {
    revision,
    paths: [path = ''],
  } = await splitRevision(context, { ...asked, paths: [asked.path] });
  const name = toAssetPath({ git, cwd }, path);
  const scope = [shardOf(name)];
  const manifest = await (revision === undefined
    ? readManifest(git, scope)
    : manifestAt(git, await resolveCommit(git, revision), scope));
  if (!manifest) throw noManifest(revision);
  const entry = manifest.entries.get(name);
  if (!entry) {
    const notCommit = path.includes(':') ? `, and ${path.slice(0, path.indexOf(':'))} names no commit` : '';
    throw new S3lfsError(
      'usage',
      `${path} is not a tracked file${revision === undefined ? notCommit : ` in ${revision}`}`,
      {
        hint: 'name one file; `s3lfs ls` lists them, and `s3lfs log PATH` the commits that have one',
      },
    );
  }
  await Session.run(context, manifest.header, async (session) => {
    // Bytes cannot be taken back, so a local copy is checked first. A store checks what it sends as it goes.
    const file = await new LocalCopies(session).checked(entry.sha256);
    const source: AsyncIterable<Uint8Array> =
      file !== undefined
        ? createReadStream(file, { highWaterMark: MiB })
        : session.openStore(manifest.header, 'download').read(contentOf(name, entry));
    const digest = createHash('sha256');
    for await (const bytes of source) {
      session.scheduler.signal.throwIfAborted();
      digest.update(bytes);
      if ((await write(bytes)) === false) return;
    }
    if (digest.digest('hex') !== entry.sha256) throw damaged('it does not match its SHA-256');
  });
}
