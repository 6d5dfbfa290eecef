import { once } from '../support/async.js';
import { compareText, lineAt, linesOf } from '../support/text.js';
import { KiB } from '../support/units.js';
import type { Refuse } from '../support/yaml.js';
import { EntryLines, SPACER } from './entry-lines.js';
import { CANONICAL_LINE, type Entry, toCanonicalEntry } from './entry.js';

/** A run of entries, and the text that they were read from. Versions of a file share those that they have in common. */
export interface Section {
  readonly text: string;
  readonly paths: string[];
  readonly entries: Entry[];
  readonly hasSpacers: boolean;
  /** Whether its paths are in order, and so all different. */
  readonly isSorted: boolean;
}

const MIN_LENGTH = 8 * KiB;
/** A section ends after a hash that starts so. Like a chunk's, its end depends on the text around it alone. */
const LANDMARK = ': 0';
const KEY_LENGTH = 256;

/** The sections that are still in use, by how they start. */
const known = new Map<string, WeakRef<Section>>();
const forgetter = new FinalizationRegistry<string>((key) => known.get(key)?.deref() ?? known.delete(key));

const LINGER_MS = 10_000;
let lingering: Section[] = [];
const release = once(() => setTimeout(() => lingering.splice(0), LINGER_MS).unref());

/** Keeps sections in use for a while, since a command often reads the manifest again just after letting go of it. */
function linger(sections: Section[]): void {
  lingering = [...sections];
  release().refresh();
}

/** Reads a block mapping whose keys start at `indent`. Only what no other version in use has is parsed. */
export function readSections(indent: string, block: string, refuse: Refuse): Section[] {
  const sections: Section[] = [];
  const { usual, end: sectionEnd } = patternsFor(indent);
  for (let start = 0, end; start < block.length; start = end) {
    const landmark = block.indexOf(LANDMARK, start + MIN_LENGTH);
    sectionEnd.lastIndex = landmark < 0 ? block.length : landmark;
    end = sectionEnd.test(block) ? sectionEnd.lastIndex : block.length;
    const keyOf = (text: string) => `${indent.length}${text.slice(0, KEY_LENGTH)}`;
    const slice = block.slice(start, end);
    let section = known.get(keyOf(slice))?.deref();
    if (section?.text !== slice) {
      // A slice would keep the whole text in memory.
      const text = structuredClone(slice);
      const refuseHere: Refuse = (problem, line) => refuse(problem, lineAt(block, start) + line - 1);
      section = readUsual(text, usual) ?? readAny(indent, text, refuseHere);
      known.set(keyOf(text), new WeakRef(section));
      forgetter.register(section, keyOf(text));
    }
    sections.push(section);
  }
  linger(sections);
  const filled = sections.filter(({ paths }) => paths.length > 0);
  const isInOrder = filled.every(
    ({ isSorted, paths: [first = ''] }, index) =>
      isSorted && (index === 0 || compareText(filled[index - 1]?.paths.at(-1) ?? '', first) < 0),
  );
  return isInOrder ? sections : [readAny(indent, block, refuse)];
}

export function toSection(text: string, entries: Iterable<[string, Entry]>, hasSpacers: boolean): Section {
  const section = { text, paths: [] as string[], entries: [] as Entry[], hasSpacers, isSorted: true };
  let previous: string | undefined;
  for (const [path, entry] of entries) {
    if (previous !== undefined && compareText(previous, path) >= 0) section.isSorted = false;
    section.paths.push((previous = path));
    section.entries.push(entry);
  }
  return section;
}

function patternsFor(indent: string) {
  const [opening, closing] = [`${indent}${SPACER}\\w{3}\\r?\\n`, `${indent}${SPACER}\\r?\\n`];
  return {
    /** One entry as s3lfs writes it. */
    usual: new RegExp(`(?:${opening})?${indent}${CANONICAL_LINE}\\r?\\n(?:${closing})?`, 'y'),
    /** A line that is no comment, with any spacer that closes it, where the next entry follows at once. */
    end: new RegExp(`\\n[ \\t]*[^\\s#][^\\n]*\\n(?:${closing})?(?=${opening}|${indent}[^\\s#:])`, 'g'),
  };
}

/** Undefined unless the text has nothing but `usual` entries. */
function readUsual(text: string, usual: RegExp): Section | undefined {
  const pairs: [string, Entry][] = [];
  for (usual.lastIndex = 0; usual.lastIndex < text.length;) {
    const pair = toCanonicalEntry(usual.exec(text));
    if (!pair) return undefined;
    pairs.push(pair);
  }
  return toSection(text, pairs, text.includes(SPACER));
}

function readAny(indent: string, text: string, refuse: Refuse): Section {
  const { entries, hasSpacers } = new EntryLines(indent, linesOf(text), refuse);
  return toSection(text, entries, hasSpacers);
}
