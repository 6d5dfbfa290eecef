import { readFileSync } from 'node:fs';
import { isList } from '../support/collections.js';
import { ifPossible } from '../support/errors.js';
import { readJson, remove, writeAtomically } from '../support/files.js';

// Small lists in git's folder. One that is absent, damaged or unreadable is empty.

export function readJsonList(file: string): unknown[] {
  const saved = readJson(file);
  return isList(saved) ? saved : [];
}

/** An empty list leaves no file, which the hooks' scripts can test for. */
export function writeJsonList(file: string, items: unknown[]): void {
  if (items.length > 0) writeAtomically(file, JSON.stringify(items));
  else remove(file);
}

export function readLines(file: string): string[] {
  return ifPossible(() => readFileSync(file, 'utf8'))?.match(/[^\r\n]+/g) ?? [];
}
