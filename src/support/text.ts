import { isAscii } from 'node:buffer';

export function utf16Order(bytes: Buffer): 'little' | 'big' | undefined {
  const [first, second] = bytes;
  if (bytes.length < 2) return undefined;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'little';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'big';
  return undefined;
}

/** Decodes a text file as editors save it: UTF-8 or UTF-16, with or without a byte order mark. A lone CR ends a line. */
export function decodeText(bytes: Buffer): string {
  const order = utf16Order(bytes);
  const pairs = bytes.subarray(0, bytes.length - (bytes.length % 2));
  const text = order
    ? (order === 'big' ? Buffer.from(pairs).swap16() : pairs).toString('utf16le')
    : bytes.toString(isAscii(bytes) ? 'latin1' : 'utf8');
  const unmarked = text.startsWith('\ufeff') ? text.slice(1) : text;
  return unmarked.includes('\r') && /\r(?!\n)/.test(unmarked) ? unmarked.replace(/\r\n?/g, '\n') : unmarked;
}

export function lineEndingOf(text: string): '\n' | '\r\n' {
  return text[text.indexOf('\n') - 1] === '\r' ? '\r\n' : '\n';
}

/** The lines of `text`, whose last may or may not end in a line break. */
export function linesOf(text: string): string[] {
  return text === '' ? [] : text.replace(/\r?\n$/, '').split(/\r?\n/);
}

/** The number of the line that has the character at `index`, from 1. */
export function lineAt(text: string, index: number): number {
  return text.slice(0, index).split('\n').length;
}

export function unicodeEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** Orders by code point, as git and Python do; `<` alone misplaces characters above U+FFFF. */
export function compareText(a: string, b: string): number {
  if (a === b) return 0;
  let index = 0;
  while (index < a.length && a.charCodeAt(index) === b.charCodeAt(index)) index++;
  return (a.codePointAt(index) ?? -1) - (b.codePointAt(index) ?? -1);
}

/** Parses JSON, giving undefined for anything else. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export const byPath = (a: { path: string }, b: { path: string }) => compareText(a.path, b.path);
