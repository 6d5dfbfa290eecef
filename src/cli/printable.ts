import { unicodeEscape } from '../support/text.js';

/** Characters that a terminal would act on, or that reorder the text around them. */
const UNPRINTABLE = /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

export function printable(text: string): string {
  return text.replace(UNPRINTABLE, unicodeEscape);
}

/** A path on one line. As in git, one that needs escapes is put in double quotes. */
export function printablePath(path: string): string {
  return printable(path) === path && !path.startsWith('"') ? path : printable(JSON.stringify(path));
}
