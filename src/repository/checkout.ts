import { readManifest } from '../manifest/manifest-file.js';
import { S3lfsError } from '../support/errors.js';
import { inspect } from './assets.js';
import { toFailure, type Failure } from './events.js';
import { restore, type Replaceable, type Restored } from './restore.js';
import { select } from './select.js';
import { Session, type Context } from './session.js';

export interface CheckoutOptions {
  paths?: string[];
  all?: boolean;
  /** Overwrite edited files. */
  force?: boolean;
}

export interface CheckoutResult extends Restored {
  unchanged: number;
}

export function checkout(
  context: Context,
  { paths = [], all, force }: CheckoutOptions,
): Promise<CheckoutResult> {
  const { header, entries } = readManifest(context.git.root);
  if (paths.length === 0 && !all) {
    throw new S3lfsError('usage', 'nothing to check out', { hint: 'give a PATH, or use --all' });
  }
  return Session.run(context, header, async (session) => {
    const assets = await inspect(session, await select(session.place, paths, [...entries.keys()]), entries);
    const edited = new S3lfsError('edited', 'kept, because checkout would overwrite edits', {
      hint: 'record them with `s3lfs track PATH`, or discard them with `s3lfs checkout --force PATH`',
    });
    const failures: Failure[] = [];
    const wanted: Replaceable[] = [];
    for (const asset of assets) {
      const { path, entry, state, problem } = asset;
      if (problem) failures.push(toFailure(path, problem));
      else if (!entry || state === 'clean') continue;
      else if (state === 'missing' || state === 'stale' || force) wanted.push({ ...asset, entry });
      else failures.push(toFailure(path, edited));
    }
    const unchanged = assets.length - wanted.length - failures.length;
    const result = await restore(session, header, wanted);
    return { ...result, unchanged, failures: failures.concat(result.failures) };
  });
}
