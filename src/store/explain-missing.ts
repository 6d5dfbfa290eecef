import { hasCode, S3lfsError } from '../support/errors.js';
import type { Content } from './content.js';
import type { PackedContext } from './packed/context.js';

/** Credentials that may not list the bucket are denied what is missing, and a purge may come in the middle of a read. */
export function mayBeMissing(error: unknown): error is S3lfsError {
  return hasCode(error, 'not-found', 'denied', 'corrupt');
}

/** Says of missing content that it was purged, or else gives the store's own advice. */
export async function explainMissing<C extends Content>(
  context: PackedContext,
  problems: Map<C, S3lfsError>,
): Promise<Map<C, S3lfsError>> {
  const missing = [...problems].flatMap(([{ sha256 }, error]) => (mayBeMissing(error) ? sha256 : []));
  const purged = await context.tombstones.among(missing).catch(() => undefined);
  const advised = (error: S3lfsError) =>
    context.missingHint === undefined || error.code !== 'not-found'
      ? error
      : new S3lfsError(error.code, error.message, {
          hint: withAdvice(context, error.hint),
          cause: error,
        });
  return new Map(
    Array.from(problems, ([content, error]) => [content, purged?.get(content.sha256) ?? advised(error)]),
  );
}

export async function explainOne(context: PackedContext, content: Content, error: unknown): Promise<unknown> {
  return mayBeMissing(error)
    ? (await explainMissing(context, new Map([[content, error]]))).get(content)
    : error;
}

/** `hint`, and the store's own advice on missing content, if it has any. */
export function withAdvice({ missingHint }: PackedContext, hint: string | undefined): string {
  return [hint, missingHint].filter(Boolean).join('; ');
}
