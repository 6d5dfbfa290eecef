import { readFileSync } from 'node:fs';
import { ifPossible } from '../support/errors.js';
import { writeAtomically } from '../support/files.js';
import { parseJson } from '../support/text.js';

// A note that saves work, and would do harm if it were believed when damaged: a line of JSON, and then its SHA-256.

/** Idle hooks do without node:crypto. */
const hashOf = async (text: string) => (await import('../support/hash.js')).sha256Of(text);

export async function readChecked(file: string): Promise<unknown> {
  const [text = '', sha256] = ifPossible(() => readFileSync(file, 'utf8'))?.split('\n') ?? [];
  return sha256 && sha256 === (await hashOf(text)) ? parseJson(text) : undefined;
}

export async function writeChecked(file: string, note: unknown): Promise<void> {
  const text = JSON.stringify(note);
  const sha256 = await hashOf(text);
  ifPossible(() => writeAtomically(file, `${text}\n${sha256}\n`));
}
