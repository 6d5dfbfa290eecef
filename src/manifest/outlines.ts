import { readChecked, writeChecked } from '../local/checked-note.js';
import { workTreeFile } from '../local/files.js';
import { isList, isRecord } from '../support/collections.js';
import { digestOf, type Outline, type Section } from './section.js';

// Parsing a large manifest takes longer than all else that a small change needs. A work tree notes the outline of each
// section that it has found in order, by the hash of its text, so that later commands parse only those that they look into.

/** With fewer new sections than this, the note stays as it is. */
const WORTH_NOTING = 64;

type Noted = [digest: string, first: string, last: string, size: number, hasSpacers: boolean];

let outlines = new Map<string, Outline>();
let loaded: { file: string; done: Promise<void> } | undefined;

/** Has `findOutline` know what this work tree has noted. */
export function loadOutlines(git: { gitDir: string }): Promise<void> {
  const file = workTreeFile(git, 'outlines.json');
  const load = async () => {
    const note = await readChecked(file);
    use(isRecord(note) && note.version === 1 && isList(note.sections) ? (note.sections as Noted[]) : []);
  };
  if (loaded?.file !== file) loaded = { file, done: load() };
  return loaded.done;
}

export function findOutline(text: string): { outline: Outline; digest: string } | undefined {
  if (outlines.size === 0) return undefined;
  const digest = digestOf(text);
  const outline = outlines.get(digest);
  return outline && { outline, digest };
}

/** `all` are the sections of the work tree's manifest. */
export async function noteOutlines(git: { gitDir: string }, all: Section[]): Promise<void> {
  const usual = all.length < WORTH_NOTING ? [] : all.filter(({ isUsual }) => isUsual);
  if (usual.filter(({ digest }) => !outlines.has(digest)).length < WORTH_NOTING) return;
  const sections = usual.map(({ digest, first, last, size, hasSpacers }): Noted => [
    digest,
    first,
    last,
    size,
    hasSpacers,
  ]);
  use(sections);
  await writeChecked(workTreeFile(git, 'outlines.json'), { version: 1, sections });
}

function use(sections: Noted[]): void {
  outlines = new Map(
    sections.map(([digest, first, last, size, hasSpacers]) => [digest, { first, last, size, hasSpacers }]),
  );
}
