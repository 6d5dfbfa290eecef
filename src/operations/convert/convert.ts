import { record } from '../../clone/entries/record.js';
import { formatFor } from '../../clone/remote/new-store.js';
import type { Context } from '../../clone/session/context.js';
import { nothingTransferred } from '../../clone/session/events.js';
import { withHeader } from '../../clone/session/session.js';
import type { Root } from '../../manifest/header.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { misuse } from '../../support/errors.js';
import { repack, type Repacked } from './repack.js';

export interface ConvertResult {
  /** The manifest's files that were written or deleted. Commit them. */
  changed: string[];
}

export function shard(context: Context, { undo }: { undo?: boolean }): Promise<ConvertResult> {
  return convert(context, { isSharded: !undo });
}

/** Turns the JSON manifest of an early Python s3lfs into YAML. */
export function migrate(context: Context): Promise<ConvertResult> {
  return convert(context, {});
}

export type UpgradeResult = ConvertResult & Repacked & { format: number };

export interface UpgradeOptions {
  /** By default 2, or the manifest's own if that is higher. */
  format?: 2 | 3;
  repack?: boolean;
}

/** Switches to a later format, with spacers around every entry. Only `repack` moves data. */
export async function upgrade(context: Context, options: UpgradeOptions): Promise<UpgradeResult> {
  const [asked, present] = [formatFor(options), (await readManifest(context.git, [])).format];
  if (options.format !== undefined && asked < present)
    throw misuse(`the manifest has format ${present}, and cannot go back to ${asked}`, 'leave out --format');
  const format = Math.max(asked, present);
  const { changed } = await convert(context, { format });
  const nothing = { repacked: [], ...nothingTransferred() };
  return { changed, format, ...(options.repack ? await repack(context) : nothing) };
}

async function convert(context: Context, wanted: Partial<Omit<Root, 'header'>>): Promise<ConvertResult> {
  return withHeader(context, async (session) => ({
    changed: await record(session, {}, (manifest) => {
      manifest.convert(wanted);
      manifest.spacesAll = wanted.format !== undefined;
      return {};
    }),
  }));
}
