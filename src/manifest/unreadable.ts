import { S3lfsError } from '../support/errors.js';
import { decodeText } from '../support/text.js';
import { readCanonicalEntry } from './entry.js';

/** A file of the manifest that does not parse, as when conflict markers were committed. */
export class Unreadable extends S3lfsError {
  readonly #bytes: Buffer;

  constructor(message: string, hint: string, bytes: Buffer) {
    super('bad-manifest', message, { hint });
    this.#bytes = bytes;
  }

  /** Every hash in the text, which is all that it can have meant. Each has the path that its line seems to give. */
  mentions(): { sha256: string; path: string }[] {
    return decodeText(this.#bytes)
      .split(/[\r\n]+/)
      .flatMap((line) => {
        const path = readCanonicalEntry(line.trim())?.[0] ?? line.trim().split(': ', 1)[0] ?? '';
        return (line.toLowerCase().match(/[0-9a-f]{64}/g) ?? []).map((sha256) => ({ sha256, path }));
      });
  }
}
