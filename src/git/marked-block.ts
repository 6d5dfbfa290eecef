import { decodeText, lineEndingOf, utf16Order } from '../support/text.js';

/** The lines that s3lfs owns in a file that is otherwise the user's. The rest is kept byte for byte. */
export class MarkedBlock {
  private readonly begin: string;
  private readonly end: string;

  constructor(label: string) {
    this.begin = `# >>> ${label} >>>`;
    this.end = `# <<< ${label} <<<`;
  }

  read(file: Buffer | undefined): string[] {
    return this.split(file).inside.map((line) => Buffer.from(line, 'latin1').toString());
  }

  /** The file with `lines` as its block, or with no block when there are none. A new block goes at `place`. */
  write(file: Buffer | undefined, lines: string[], place: number | 'end' = 'end'): Buffer {
    const { mark, outside, at, eol } = this.split(file);
    if (lines.length > 0) {
      const index = at ?? (place === 'end' ? outside.length : place);
      const before = outside[index - 1];
      if (before !== undefined && !before.endsWith('\n')) outside[index - 1] = before + eol;
      const block = [this.begin, ...lines, this.end].join(eol) + eol;
      outside.splice(index, 0, Buffer.from(block).toString('latin1'));
    }
    return Buffer.from(mark + outside.join(''), 'latin1');
  }

  /** Works on latin1, in which any bytes survive. Git cannot read UTF-16, so that alone is converted. */
  private split(file: Buffer = Buffer.alloc(0)) {
    const text = (utf16Order(file) ? Buffer.from(decodeText(file)) : file).toString('latin1');
    const mark = text.startsWith('\xef\xbb\xbf') ? text.slice(0, 3) : '';
    const lines = text.slice(mark.length).match(/[^\n]*\n|[^\n]+/g) ?? [];
    const lastEnd = lines.findLastIndex((line) => line.trimEnd() === this.end);
    const outside: string[] = [];
    const inside: string[] = [];
    let at: number | undefined;
    let within = false;
    for (const [index, line] of lines.entries()) {
      if (line.trimEnd() === this.begin) {
        // Without an end marker, what follows may be the user's own.
        within = index < lastEnd;
        at ??= outside.length;
      } else if (line.trimEnd() === this.end) within = false;
      else if (within) inside.push(line.replace(/\r?\n$/, ''));
      else outside.push(line);
    }
    return { mark, outside, inside, at, eol: lineEndingOf(text) };
  }
}
