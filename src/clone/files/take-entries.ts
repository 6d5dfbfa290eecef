import type { Entry } from '../../manifest/entry.js';
import type { Manifest } from '../../manifest/manifest.js';
import { pathsOf } from '../../support/collections.js';
import { inspect } from '../assets/inspect.js';
import { replace, type CheckoutResult } from './replace.js';
import type { Session } from '../session/session.js';
import { changedSince, entryChanged, record } from '../entries/record.js';

/** Makes both the file and the entry of each path what `wanted` has for it. `taken` has those that it could. */
export async function takeEntries(
  session: Session,
  manifest: Manifest,
  wanted: Map<string, Entry | undefined>,
  options: { force?: boolean } = {},
): Promise<CheckoutResult & { taken: string[] }> {
  const assets = await inspect(session, [...wanted.keys()], manifest.entries);
  const entries = new Map([...wanted].flatMap(([path, entry]) => (entry ? [[path, entry] as const] : [])));
  const result = await replace(session, { header: manifest.header, entries }, assets, options);
  const failed = new Set(pathsOf(result.failures));
  const taken = [...wanted.keys()].filter((path) => !failed.has(path));
  const set = new Map([...entries].filter(([path]) => !failed.has(path)));
  await record(session, {}, (now) => {
    if (changedSince(manifest, now, taken).size > 0) throw entryChanged();
    const drop = taken.filter((path) => !set.has(path));
    return { set, drop, hide: [...set.keys()], unstage: [...set.keys()] };
  });
  return { ...result, taken };
}
