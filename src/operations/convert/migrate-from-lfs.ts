import { join } from 'node:path';
import { inspect } from '../../clone/assets/inspect.js';
import { record } from '../../clone/entries/record.js';
import { restore } from '../../clone/files/restore.js';
import { locateHistory, type Located } from '../../clone/lfs/local-objects.js';
import {
  formatFor,
  headerFor,
  requireFormat,
  requireSameStore,
  startStore,
  type InitOptions,
} from '../../clone/remote/new-store.js';
import { uploadFiles } from '../../clone/remote/upload.js';
import type { Context } from '../../clone/session/context.js';
import { emitWarning, toFailure, type Failure, type Transferred } from '../../clone/session/events.js';
import { Session } from '../../clone/session/session.js';
import { unstageFiles } from '../../git/index-files.js';
import { lfsRules, withoutLfs } from '../../git/lfs/attributes.js';
import { entryFor, type Entries } from '../../manifest/entry.js';
import { findManifest, readManifest } from '../../manifest/manifest-file.js';
import { Manifest } from '../../manifest/manifest.js';
import { pathsOf, sum } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';
import { lstatIfExists, remove, writeDurably } from '../../support/files.js';
import { decodeText } from '../../support/text.js';
import { locateContent, surveyLfs } from './survey-lfs.js';

export interface MigrateFromLfsOptions extends Omit<InitOptions, 'preset'> {
  dryRun?: boolean;
  /** Take the files out of git and drop the LFS attributes. By default, Git LFS keeps working beside s3lfs. */
  removeLfs?: boolean;
  /** Also upload every LFS object that any commit names. */
  history?: boolean;
}

/** When there are `failures`, the repository was not changed. */
export interface MigrateFromLfsResult extends Transferred {
  /** The ignore rules made from the LFS patterns. */
  patterns: string[];
  files: { path: string; size: number }[];
  /** The count of different contents that `bytes` adds up, those of history included. */
  versions: number;
}

export async function migrateFromLfs(
  context: Context,
  options: MigrateFromLfsOptions,
): Promise<MigrateFromLfsResult> {
  const { git } = context;
  let fresh = Manifest.create(headerFor(context, options), formatFor(options));
  const existing = await findManifest(git);
  requireSameStore(existing?.header, fresh.header, 'migrate-from-lfs');
  requireFormat(existing, options);
  const { format } = existing ?? fresh;
  const { files, attributes } = await surveyLfs(git);
  const patterns = lfsRules(new Map(Array.from(attributes, ([folder, text]) => [folder, decodeText(text)])));
  if (!existing && files.length + patterns.length === 0 && !options.history) {
    throw misuse('this repository has no Git LFS files', 'start with `s3lfs init BUCKET PREFIX`');
  }

  return Session.run(context, existing?.header ?? {}, async (session) => {
    const located = await locateContent(session, files);
    const current = [...located.values()];
    const past = options.history ? await locateHistory(session, current) : { sources: [], lacking: [] };
    const absent = new Set(pathsOf(files).filter((path) => !located.has(path)));
    const older = past.lacking.filter((path) => !absent.has(path));
    const failures = [...notHere([...absent], 'git lfs pull'), ...notHere(older, 'git lfs fetch --all')];
    // History is always packed, since Git LFS asks for an object by its hash alone.
    const sources: Located[] = [
      ...past.sources,
      ...current.map((each) => (format === 1 ? { ...each, plain: [each.path] } : each)),
    ];
    const sizes = new Map(sources.map(({ sha256, size }) => [sha256, size]));

    if (failures.length === 0 && !options.dryRun) {
      if (existing) await session.remote(existing.header).create(options.createBucket);
      else fresh = await startStore(session, options);
      const { header } = existing ?? fresh;
      const different = new Map(sources.map((each) => [each.sha256 + String(each.plain), each]));
      await uploadFiles(session.remote(header), [...different.values()], ({ path }, error) => {
        if (error) failures.push(toFailure(path, error));
      });
    }
    if (failures.length === 0 && !options.dryRun) {
      const set: Entries = new Map();
      for (const { path, executable } of files) {
        const content = located.get(path);
        if (content) set.set(path, entryFor(format, { ...content, executable }));
      }
      await record(session, { fresh }, () => ({ set, addRules: patterns, hide: [...set.keys()] }));
      if (options.removeLfs) await dropLfs(session, set, attributes);
    }
    return {
      patterns,
      files: files.map(({ path, pointer }) => ({
        path,
        size: located.get(path)?.size ?? pointer?.size ?? 0,
      })),
      versions: sizes.size,
      bytes: sum(sizes.values(), (size) => size),
      ...session.traffic('upload'),
      failures,
    };
  });
}

function notHere(paths: string[], command: string): Failure[] {
  const message = `nothing was changed, because this clone lacks content that \`${command}\` gets`;
  const hint = `run \`${command}\`, then this command again`;
  return paths.map((path) => ({ path, code: 'not-found', message, hint }));
}

/** The attributes go last: while they are there, a second run knows what is left to do. */
async function dropLfs(session: Session, migrated: Entries, attributes: Map<string, Buffer>): Promise<void> {
  const { git } = session;
  const { header, entries } = await readManifest(git);
  const assets = await inspect(session, [...migrated.keys()], entries);
  const pointers = assets.flatMap((asset) =>
    asset.entry && asset.state === 'stale' ? { ...asset, entry: asset.entry } : [],
  );
  for (const { path, message } of (await restore(session, header, pointers)).failures) {
    emitWarning(session, message, 'run `s3lfs checkout --all`', [path]);
  }
  await unstageFiles(git, [...migrated.keys()]);
  for (const [folder, before] of attributes) {
    const file = join(git.root, folder, '.gitattributes');
    const after = Buffer.from(withoutLfs(before.toString('latin1')), 'latin1');
    if (after.equals(before) || !lstatIfExists(file)) continue;
    if (after.length > 0) writeDurably(file, after);
    else remove(file);
  }
}
