import { isSha256 } from '../support/hash.js';
import { unicodeEscape } from '../support/text.js';
import { parseBoolean, type YamlValue } from '../support/yaml.js';

/** What the manifest says of one path. */
export interface Entry {
  sha256: string;
  /** Absent in a bare entry, whose content is in the plain layout. */
  size?: number;
  /** A bare entry says nothing of the mode, and has false here. */
  executable: boolean;
}

export function sameEntry(a: Entry | undefined, b: Entry | undefined): boolean {
  return a?.sha256 === b?.sha256 && a?.size === b?.size && a?.executable === b?.executable;
}

const PLAIN = /^[\p{L}\p{N}_.](?:[\p{L}\p{M}\p{N}_./()+@=,'&~ -]*[\p{L}\p{M}\p{N}_.)-])?$/u;
const WORD = /^(y|n|yes|no|on|off|true|false|null)$/i;
/** YAML allows no longer key before a colon. */
const MAX_SIMPLE_KEY = 1000;

/** `text` as a scalar that YAML 1.1 and 1.2 both read as that text. */
export function formatText(text: string): string {
  const maybeNumber = /^[\d._]/.test(text) && !/\/|\w\.[a-z]{2}\w*$/i.test(text);
  if (PLAIN.test(text) && !WORD.test(text) && !maybeNumber && !/^e[-+]?\d+$/i.test(text)) return text;
  return JSON.stringify(text).replace(/[\u007f-\u009f\u2028\u2029\ufeff\ufffe\uffff]/g, unicodeEscape);
}

function formatAscii(text: string): string {
  return JSON.stringify(text).replace(/[^ -~]/gu, (character) => {
    const hex = (character.codePointAt(0) ?? 0).toString(16).toUpperCase();
    return hex.length <= 2
      ? `\\x${hex}`
      : hex.length <= 4
        ? `\\u${hex.padStart(4, '0')}`
        : `\\U${hex.padStart(8, '0')}`;
  });
}

/** The entry as it is written, without indentation. Only a very long path takes two lines. */
export function formatEntry(path: string, { sha256, size, executable }: Entry): string[] {
  // Python may read the file in a local code page, so like it, format 1 escapes all that is not ASCII.
  const key = size === undefined && /[^ -~]/.test(path) ? formatAscii(path) : formatText(path);
  const hash = /^\d*[be]?\d*$/.test(sha256) ? `"${sha256}"` : sha256;
  const value =
    size === undefined ? hash : `{sha256: ${hash}, size: ${size}${executable ? ', executable: true' : ''}}`;
  return key.length > MAX_SIMPLE_KEY ? [`? ${key}`, `: ${value}`] : [`${key}: ${value}`];
}

/** The pattern of a line as `formatEntry` writes most of them, which is read many times faster than by a YAML parser. */
export const CANONICAL_LINE =
  /(?:([\w.][\w./-]*\w)|(.+)): (?:([0-9a-f]{64})|\{sha256: ([0-9a-f]{64}), size: (\d{1,15})(, executable: true)?\})/
    .source;
const CANONICAL = new RegExp(`^${CANONICAL_LINE}$`);
const SIMPLE_QUOTED = /^"[^"\\\p{Cc}]*"$/u;

export function readCanonicalEntry(line: string): [string, Entry] | undefined {
  return toCanonicalEntry(CANONICAL.exec(line));
}

/** For a match whose first groups are those of `CANONICAL_LINE`. */
export function toCanonicalEntry(match: RegExpExecArray | null): [string, Entry] | undefined {
  if (!match) return undefined;
  const [key, size] = [match[2] ?? '', match[5]];
  const path = match[1] ?? (PLAIN.test(key) ? key : SIMPLE_QUOTED.test(key) ? key.slice(1, -1) : undefined);
  if (path === undefined) return undefined;
  const sha256 = match[3] ?? match[4] ?? '';
  return [
    path,
    { sha256, size: size === undefined ? undefined : Number(size), executable: match[6] !== undefined },
  ];
}

/** Reads an entry in any other form that YAML allows, or says what is wrong with it. */
export function toEntry(value: YamlValue): Entry | string {
  if (typeof value === 'string' && isSha256(value.toLowerCase()))
    return { sha256: value.toLowerCase(), executable: false };
  if (!(value instanceof Map)) return 'is neither a SHA-256 nor of the form {sha256: HASH, size: BYTES}';
  const field = (name: string) => {
    const text = value.get(name)?.value;
    return typeof text === 'string' ? text.toLowerCase() : undefined;
  };
  const sha256 = field('sha256');
  const executable = parseBoolean(field('executable') ?? 'false');
  if (!isSha256(sha256)) return 'needs a sha256 of 64 hexadecimal digits';
  if (!/^\d{1,15}$/.test(field('size') ?? '')) return 'needs a size in bytes';
  if (executable === undefined) return 'has an `executable` that is neither true nor false';
  return { sha256, size: Number(field('size')), executable };
}

/** The entry that a manifest of that format gives to a version. Format 1 knows only hashes. */
export function entryFor(format: number, { sha256, size, executable }: Entry): Entry {
  return format === 1 ? { sha256, executable: false } : { sha256, size, executable };
}

/** By path. */
export type Entries = Map<string, Entry>;
