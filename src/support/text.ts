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
    : bytes.toString('utf8');
  const unmarked = text.startsWith('\ufeff') ? text.slice(1) : text;
  return /\r(?!\n)/.test(unmarked) ? unmarked.replace(/\r\n?/g, '\n') : unmarked;
}

export function lineEndingOf(text: string): '\n' | '\r\n' {
  return text[text.indexOf('\n') - 1] === '\r' ? '\r\n' : '\n';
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
