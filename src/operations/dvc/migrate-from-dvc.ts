import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { applyPreset } from '../../clone/entries/apply-preset.js';
import { record } from '../../clone/entries/record.js';
import {
  formatFor,
  headerFor,
  requireFormat,
  requireSameStore,
  startStore,
  type InitOptions,
} from '../../clone/remote/new-store.js';
import { withCommandLock } from '../../clone/session/command-lock.js';
import type { Context } from '../../clone/session/context.js';
import { emitWarning, type Failure, type Transferred } from '../../clone/session/events.js';
import { Session } from '../../clone/session/session.js';
import { addTeamSettings, FIRST_SETTINGS } from '../../clone/settings/first-settings.js';
import { findPreset } from '../../clone/settings/presets.js';
import { placesOf } from '../../dvc/config.js';
import { listTips, readHistory } from '../../dvc/history.js';
import { DvcObjects } from '../../dvc/objects.js';
import { keyOf, type Output } from '../../dvc/outputs.js';
import { readWorkTree } from '../../dvc/project.js';
import { isShallow } from '../../git/whole-history.js';
import { workTreeFile } from '../../local/files.js';
import { entryFor, type Entries } from '../../manifest/entry.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { Manifest } from '../../manifest/manifest.js';
import { distinct, groupBy, hashesOf, sum } from '../../support/collections.js';
import { ifPossible, misuse } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import { convertHistory, rulesFor } from './convert-history.js';
import { readTwins } from './twins.js';
import { revisionsOf } from '../../manifest/history.js';
import { commitsAmong } from '../../git/commits.js';
import { Notes } from './notes.js';
import { storeFiles } from './store-files.js';
import { Survey, type DvcFile, type Missing } from './survey.js';

export interface MigrateFromDvcOptions extends InitOptions {
  dryRun?: boolean;
  /** Also store every version that a commit names, and write each branch and tag again under `from-dvc/`. */
  history?: boolean;
  /** Leave out what cannot be brought over. By default, that stops it. */
  allowMissing?: boolean;
}

/** When there are `failures`, the repository was not changed. */
export interface MigrateFromDvcResult extends Transferred {
  /** Those that the work tree's pointers name. */
  files: { path: string; size: number }[];
  /** The count of different contents, those of history included. `bytes` is what they take in DVC. */
  versions: number;
  /** What they take in the bucket. Absent if nothing was changed. */
  storedBytes?: number;
  /** The converted branches and tags. */
  refs: string[];
  /** Those of them that an earlier run had written otherwise, and that only a forced push replaces. */
  rewritten: string[];
  missing: Missing[];
  hasPipelines: boolean;
}

export async function migrateFromDvc(
  context: Context,
  options: MigrateFromDvcOptions,
): Promise<MigrateFromDvcResult> {
  const { git } = context;
  const [existing, preset] = [await findManifest(git), findPreset(options.preset)];
  const format = existing?.format ?? formatFor(options);
  requireSameStore(existing?.header, headerFor(context, options), 'migrate-from-dvc');
  requireFormat(existing, options);
  if (options.history && (await isShallow(git)))
    throw misuse('this clone is shallow, so it lacks some of the history', 'run `git fetch --unshallow`');
  const { folders, outputs, hasPipelines } = await readWorkTree(git);
  const tips = options.history ? await listTips(git) : new Map<string, string>();
  const commits = await readHistory(git, [...new Set(tips.values())]);
  const all = [...new Set([...new Set(commits.map((commit) => commit.outputs)), outputs].flat())];
  if (all.length === 0)
    throw misuse('this repository has no files in DVC', 'start with `s3lfs init BUCKET PREFIX`');

  return Session.run(context, existing?.header ?? {}, (session) =>
    withScratch(session, async (scratch) => {
      const notes = new Notes(git, options.dryRun);
      const objects = new DvcObjects(session.scheduler, folders.flatMap(placesOf), session.settings.retries);
      const survey = new Survey(session, objects, notes, await readTwins(git, commits));
      const versions = await survey.read(all, scratch);
      const current = outputs.flatMap((output) => survey.filesOf(output));
      const stored = await findStored(session, existing, notes, versions);
      const inWorkTree = current.map((file) => ({ ...file, file: join(git.root, file.path) }));
      await objects.find(
        [...inWorkTree, ...distinct(versions, keyOf)].filter((file) => !stored.has(keyOf(file))),
      );
      const sizeOf = (file: DvcFile) =>
        (stored.has(keyOf(file)) ? notes.contents : objects.found).get(keyOf(file))?.size;
      for (const file of versions) if (sizeOf(file) === undefined) survey.lacks(file);
      const found = distinct(versions, keyOf).filter((file) => sizeOf(file) !== undefined);
      const result = (failures: Failure[]): MigrateFromDvcResult => ({
        files: current.flatMap((file) =>
          sizeOf(file) === undefined ? [] : { path: file.path, size: sizeOf(file) ?? 0 },
        ),
        versions: distinct(found, ({ md5 }) => md5).length,
        bytes: sum(found, (file) => sizeOf(file) ?? 0),
        ...session.traffic('upload'),
        refs: [],
        rewritten: [],
        missing: survey.missing,
        hasPipelines,
        failures,
      });
      const refusals = refuseOrTell(session, survey.missing, options);
      if (refusals.length > 0 || options.dryRun) return result(refusals);

      if (existing) await session.remote(existing.header).create(options.createBucket);
      const manifest = existing ?? (await startStore(session, options));
      const remote = session.remote(manifest.header);
      const fresh = versions.filter((file) => !stored.has(keyOf(file)) && objects.found.has(keyOf(file)));
      const { damaged, failures } = await storeFiles(
        { remote, objects, notes, isPlain: format === 1, scratch },
        fresh,
      );
      const before = survey.missing.length;
      for (const file of damaged) {
        survey.lacks(file);
        objects.found.delete(keyOf(file));
      }
      failures.push(...refuseOrTell(session, survey.missing.slice(before), options));
      if (failures.length > 0) return result(failures);

      const contentOf = (file: DvcFile) =>
        sizeOf(file) === undefined ? undefined : notes.contents.get(keyOf(file));
      const entriesOf = (some: Output[]): Entries =>
        new Map(
          some
            .flatMap((output) => survey.filesOf(output))
            .flatMap((file) => {
              const content = contentOf(file);
              return content
                ? [[file.path, entryFor(format, { ...content, executable: file.executable })]]
                : [];
            }),
        );
      const converted = await convertHistory(session, manifest, { commits, tips }, entriesOf);
      await adopt(session, manifest, entriesOf(outputs), { rules: rulesFor(outputs), notes });
      if (!existing) addTeamSettings(git.root, FIRST_SETTINGS);
      if (preset) await applyPreset(session, preset);
      const hashes = new Set(hashesOf(found.flatMap((file) => contentOf(file) ?? [])));
      const inventory = await remote
        .store()
        .takeInventory()
        .catch(() => undefined);
      return {
        ...result([]),
        ...converted,
        storedBytes: inventory?.bytesOf(new Map([['', hashes]])).get('')?.storedBytes,
      };
    }),
  );
}

async function withScratch<T>({ git }: Session, work: (folder: string) => Promise<T>): Promise<T> {
  const folder = workTreeFile(git, 'from-dvc');
  const erase = () => rmSync(folder, { recursive: true, force: true });
  return withCommandLock({ git }, workTreeFile(git, 'migrating'), async () => {
    erase();
    mkdirSync(folder, { recursive: true });
    return work(folder).finally(erase);
  });
}

/** The keys of the objects that an earlier run has stored, and that the bucket still has. */
async function findStored(
  session: Session,
  existing: Manifest | undefined,
  notes: Notes,
  versions: DvcFile[],
): Promise<Set<string>> {
  if (!existing) return new Set();
  const known = versions.flatMap((file) => {
    const content = notes.contents.get(keyOf(file));
    return content
      ? { ...content, key: keyOf(file), plain: existing.format === 1 ? [file.path] : undefined }
      : [];
  });
  const keys = new Set(known.map(({ key }) => key));
  for (const [{ key }] of await session.remote(existing.header).store().absent(known)) keys.delete(key);
  return keys;
}

function refuseOrTell(
  session: Session,
  missing: Missing[],
  { allowMissing }: MigrateFromDvcOptions,
): Failure[] {
  if (!allowMissing) {
    return missing.map(({ path, reason, fix }) => ({
      path,
      code: 'not-found',
      message: `nothing was changed, because a version cannot be brought over: ${reason}`,
      hint: [fix ?? [], 'add --allow-missing to go on without it'].flat().join(', or '),
    }));
  }
  for (const [reason, group] of groupBy(missing, (each) => each.reason))
    session.warn(
      group.map(({ path }) => path),
      `leaving out a version of these: ${reason}`,
    );
  return [];
}

/** Gives the work tree its entries. One that has been changed through s3lfs since an earlier run stays. */
async function adopt(
  session: Session,
  fresh: Manifest,
  wanted: Entries,
  { rules, notes }: { rules: string[]; notes: Notes },
): Promise<void> {
  const statsOf = (path: string) => ifPossible(() => lstatIfExists(join(session.git.root, path)));
  const fromDvc = new Set(hashesOf(notes.contents.values()));
  const adopted = new Set<string>();
  for await (const { changes } of revisionsOf(session.git, await commitsAmong(session.git, ['HEAD'])))
    for (const { path, after } of changes) if (after) adopted.add(after.sha256 + path);
  await record(session, { fresh }, ({ entries }) => {
    const changed = [...wanted].filter(([path, { sha256 }]) => {
      const old = entries.get(path)?.sha256;
      return !adopted.has(sha256 + path) && (old === undefined || (old !== sha256 && fromDvc.has(old)));
    });
    // With a base, a file that DVC has not checked out would look deleted.
    const { true: set = [], false: restate = [] } = Object.fromEntries(
      groupBy(changed, ([path]) => String(statsOf(path)?.isFile() === true)),
    );
    return {
      set: new Map(set),
      restate: new Map(restate),
      addRules: rules,
      hide: changed.map(([path]) => path),
    };
  });
  const links = [...wanted.keys()].filter((path) =>
    [statsOf(path)].some((stats) => stats && (stats.isSymbolicLink() || (stats.isFile() && stats.nlink > 1))),
  );
  emitWarning(
    session,
    "these are links into DVC's cache",
    'make them files with `dvc unprotect PATH`',
    links,
  );
}
