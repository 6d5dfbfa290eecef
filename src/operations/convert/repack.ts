import { inspect } from '../../clone/assets/inspect.js';
import { record } from '../../clone/entries/record.js';
import { storeAgain } from '../../clone/remote/store-again.js';
import type { Context } from '../../clone/session/context.js';
import { nothingTransferred, toFailure, type Transferred } from '../../clone/session/events.js';
import { Session, withManifest } from '../../clone/session/session.js';
import type { Entry } from '../../manifest/entry.js';
import { FORMAT } from '../../manifest/header.js';
import { Manifest } from '../../manifest/manifest.js';
import type { Content } from '../../store/index.js';
import { groupBy, pathsOf } from '../../support/collections.js';
import type { S3lfsError } from '../../support/errors.js';
import { repackHistory } from './repack-history.js';

export interface Repacked extends Transferred {
  /** The paths of which a version was stored again. */
  repacked: string[];
}

/** Stores again, as the manifest's format has it, the content of bare entries and what an earlier format holds. */
export async function repack(context: Context): Promise<Repacked> {
  return withManifest(context, async (session, manifest) => {
    const result: Repacked = { repacked: [], ...nothingTransferred() };
    if (manifest.format > FORMAT) await repackHistory(session, manifest, result);
    await repackBare(session, manifest, result);
    return { ...result, ...session.traffic('upload') };
  });
}

/** The plain objects stay, for older commits. */
async function repackBare(session: Session, { header, entries }: Manifest, result: Repacked): Promise<void> {
  const bare = [...entries].flatMap(([path, { size }]) => (size === undefined ? path : []));
  const assets = await inspect(session, bare, entries);
  const paths = groupBy(assets, ({ entry }) => entry?.sha256 ?? '');
  const sizes = new Map<string, number>();
  const settle = ({ sha256 }: Content, outcome: number | S3lfsError) => {
    if (typeof outcome === 'number') sizes.set(sha256, outcome);
    else for (const { path } of paths.get(sha256) ?? []) result.failures.push(toFailure(path, outcome));
  };
  const wants = Array.from(paths, ([sha256, group]) => ({
    sha256,
    size: 0,
    path: group[0].path,
    plain: pathsOf(group),
  }));
  try {
    const remote = session.remote(header);
    await storeAgain({ from: remote, to: remote, packsAll: true }, wants, settle);
  } finally {
    await record(session, {}, (manifest) => {
      const restate = new Map<string, Entry>();
      for (const { path, disk } of assets) {
        const entry = manifest.entries.get(path);
        const size = sizes.get(entry?.sha256 ?? '');
        if (!entry || size === undefined) continue;
        // A bare entry has no mode, so the file's own is taken.
        const sized = {
          sha256: entry.sha256,
          size,
          executable: disk?.sha256 === entry.sha256 && disk.runs,
        };
        restate.set(path, sized);
        if (sized.executable) session.state.setBase(path, sized);
        result.repacked.push(path);
        result.bytes += size;
      }
      return { restate };
    });
  }
}
