import Papa from 'papaparse';

/** The comma is last, since it is also a decimal mark, and a part of names. */
const DELIMITERS = ['\t', ';', '|', ','];
const SAMPLE_ROWS = 50;

/** The start of a file, in UTF-8, in UTF-16 with its mark, or else as Excel saves it in the West. */
export function decodeStart(bytes: Uint8Array): string {
  const mark = { '255,254': 'utf-16le', '254,255': 'utf-16be' }[bytes.subarray(0, 2).join()];
  try {
    return new TextDecoder(mark ?? 'utf-8', { fatal: !mark }).decode(bytes, { stream: true });
  } catch {
    return new TextDecoder('windows-1252').decode(bytes);
  }
}

/** Reads a CSV file or the like. With no heading, the columns are numbered. */
export function readTable(start: string, isWhole: boolean): { head: string[]; rows: string[][] } {
  const [, named, comments = '', body = ''] =
    /^(?:"?sep=(.)"?\n)?((?:#.*\n|\n)*)([^]*)$/i.exec(start.replace(/\r\n?/g, '\n')) ?? [];
  const parse = (text: string, delimiter: string, preview = 0) => {
    const { data } = Papa.parse<string[]>(text, { delimiter, newline: '\n', skipEmptyLines: true, preview });
    return data;
  };
  const agreementOf = (delimiter: string) => {
    const widths = parse(body, delimiter, SAMPLE_ROWS).map(({ length }) => length);
    const [first = 0] = widths;
    return first > 1 ? widths.filter((width) => width === first).length / widths.length : 0;
  };
  const delimiter =
    named ?? DELIMITERS.reduce((best, each) => (agreementOf(each) > agreementOf(best) ? each : best));
  const all = parse(body, delimiter);
  // The last row of a part is cut short.
  const rows = isWhole || all.length < 2 ? all : all.slice(0, -1);
  const [first = []] = rows;

  const lastComment = comments.trimEnd().split('\n').at(-1) ?? '';
  const [remarked = []] = parse(lastComment.replace(/^#\s*/, ''), delimiter);
  const isData = first.length > 0 && first.every(isNumber);
  // NumPy writes its heading as a comment, and a first column may be called `#`.
  if (remarked.length === first.length && first.length > 1 && (isData || !lastComment.startsWith('# ')))
    return { head: lastComment.startsWith('# ') ? remarked : (parse(lastComment, delimiter)[0] ?? []), rows };
  return isData
    ? { head: first.map((_, index) => String(index + 1)), rows }
    : { head: first, rows: rows.slice(1) };
}

function isNumber(cell: string): boolean {
  return /^\s*[-+]?\d[\d.,]*(e[-+]?\d+)?\s*$/i.test(cell);
}
