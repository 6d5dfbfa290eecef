import { appendFileSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { once } from '../../support/async.js';
import { ifPossible } from '../../support/errors.js';
import { writeAtomically } from '../../support/files.js';
import { makeFolders, share } from '../../support/sharing.js';
import type { Content } from '../content.js';
import type { Recipe } from './recipe.js';
import { isSmall } from './recipe.js';

const STRIDE = 32;
const KEY_LENGTH = 16;
/** Enough for about 250 GiB of content. The oldest samples give way. */
const MAX_SAMPLES = 100_000;

/**
 * A few chunk hashes from each recipe that this clone has seen. They lead from a file saved under a new
 * name to the content it came from. It is only a hint: any of it may be lost or wrong.
 */
export class Samples {
  private readonly contents = once(() => this.load());

  constructor(private readonly file: string) {}

  /** The hashes of known contents that share any of `chunks`, those that share most first. */
  relatives(chunks: Content[]): string[] {
    const hits = new Map<string, number>();
    for (const chunk of chunks) {
      const content = this.contents().get(chunk.sha256.slice(0, KEY_LENGTH));
      if (content) hits.set(content, (hits.get(content) ?? 0) + 1);
    }
    return [...hits].sort((a, b) => b[1] - a[1]).map(([content]) => content);
  }

  record(recipe: Recipe): void {
    if (isSmall(recipe)) return;
    const contents = this.contents();
    let lines = '';
    recipe.chunks.forEach((chunk, index) => {
      // The first chunk holds the header, which is the likeliest to differ.
      if (index % STRIDE !== 2 && index !== recipe.chunks.length - 1) return;
      const key = chunk.sha256.slice(0, KEY_LENGTH);
      if (contents.get(key) !== recipe.sha256) lines += `${key} ${recipe.sha256}\n`;
      contents.set(key, recipe.sha256);
    });
    ifPossible(() => {
      makeFolders(dirname(this.file));
      appendFileSync(this.file, lines);
      share(this.file);
    });
  }

  private load(): Map<string, string> {
    let lines = ifPossible(() => readFileSync(this.file, 'latin1'))?.split('\n') ?? [];
    if (lines.length > 2 * MAX_SAMPLES) {
      lines = lines.slice(-MAX_SAMPLES);
      ifPossible(() => writeAtomically(this.file, lines.join('\n')));
    }
    const whole = lines.filter((line) => /^[0-9a-f]{16} [0-9a-f]{64}$/.test(line));
    return new Map(whole.map((line) => [line.slice(0, KEY_LENGTH), line.slice(KEY_LENGTH + 1)]));
  }
}
