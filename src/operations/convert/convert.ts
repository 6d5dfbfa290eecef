import { record } from '../../clone/entries/record.js';
import type { Context } from '../../clone/session/context.js';
import { nothingTransferred } from '../../clone/session/events.js';
import { withHeader } from '../../clone/session/session.js';
import { FORMAT, type Root } from '../../manifest/header.js';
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

export type UpgradeResult = ConvertResult & Repacked;

/** Switches to format 2, with spacers around every entry. Only `repack` moves data. */
export async function upgrade(context: Context, options: { repack?: boolean }): Promise<UpgradeResult> {
  const { changed } = await convert(context, { format: FORMAT });
  const nothing = { repacked: [], ...nothingTransferred() };
  return { changed, ...(options.repack ? await repack(context) : nothing) };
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
