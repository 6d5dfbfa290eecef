import { join } from 'node:path';
import { parseDocument } from 'yaml';
import { readIfExists, writeDurably } from '../../support/files.js';
import { decodeText, lineEndingOf } from '../../support/text.js';
import { CONFIG_FILE } from '../../worktree/own-files.js';

/** Turns on what is right for a new repository, and would surprise an old one. Settings that are there already stay. */
export function writeFirstSettings(root: string): void {
  const file = join(root, CONFIG_FILE);
  const text = decodeText(readIfExists(file) ?? Buffer.of());
  if (/^\s*["']?respect[-_]?gitignore["']?\s*:/im.test(text)) return;
  const document = parseDocument(
    text.replaceAll('\r\n', '\n') || '# Settings of s3lfs for the whole team.\n',
  );
  document.set('respect_gitignore', true);
  writeDurably(file, document.toString().replaceAll('\n', lineEndingOf(text)));
}
