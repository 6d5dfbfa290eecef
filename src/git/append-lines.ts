import { basename } from 'node:path';
import { S3lfsError } from '../support/errors.js';
import { lstatIfExists, readIfExists, writeDurably } from '../support/files.js';
import { decodeText, lineEndingOf, linesOf, utf16Order } from '../support/text.js';

/** Adds to one of git's text files the lines that it lacks, in its own line endings. Git cannot read UTF-16, so that is converted. */
export function appendLines(file: string, lines: string[]): void {
  if (lstatIfExists(file)?.isSymbolicLink())
    throw new S3lfsError('unsafe-path', `${basename(file)} is a symbolic link, which git does not follow`, {
      hint: 'replace it with a regular file',
    });
  const found = readIfExists(file) ?? Buffer.of();
  const before = utf16Order(found) ? Buffer.from(decodeText(found)) : found;
  const text = decodeText(before);
  const [present, end] = [new Set(linesOf(text)), lineEndingOf(text)];
  const added = lines.flatMap((line) => (present.has(line) ? [] : line + end)).join('');
  const gap = text === '' || text.endsWith('\n') ? '' : end;
  if (added !== '') writeDurably(file, Buffer.concat([before, Buffer.from(gap + added)]));
}
