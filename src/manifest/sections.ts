import { once } from '../support/async.js';
import { lineAt, linesOf } from '../support/text.js';
import { KiB, MiB } from '../support/units.js';
import type { Refuse } from '../support/yaml.js';
import { EntryLines, SPACER } from './entry-lines.js';
import { CANONICAL_LINE, toCanonicalEntry, type Entry } from './entry.js';
import { findOutline } from './outlines.js';
import { areInOrder, Section } from './section.js';

const MIN_LENGTH = 8 * KiB;
/** A section ends after a hash that starts so. Like a chunk's, its end depends on the text around it alone. */
const LANDMARK = ': 0';
const KEY_LENGTH = 256;

/** The entries of a longer text are checked and let go, since they take three times its memory. */
const MOST_KEPT = 32 * MiB;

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

/** Reads a block mapping whose keys start at `indent`. It parses only what no other version in use has, and has no outline. */
export function readSections(indent: string, block: string, refuse: Refuse): Section[] {
  const sections: Section[] = [];
  const { usual, end: sectionEnd } = patternsFor(indent);
  const parse = (text: string) => readUsual(text, usual) ?? [];
  const read = (slice: string, refuseHere: Refuse) => {
    const { outline, digest } = (slice.startsWith(' ') === (indent !== '') && findOutline(slice)) || {};
    if (outline) return Section.outlined(slice, outline, parse, digest);
    // A slice would keep the whole text in memory, and a path the whole section.
    const text = structuredClone(slice);
    const pairs = readUsual(text, usual);
    if (!pairs) return readAny(indent, text, refuseHere);
    const section = Section.of(text, pairs, text.includes(SPACER), parse);
    if (block.length <= MOST_KEPT || !section.isSorted) return section;
    const { first, last, size, hasSpacers } = section;
    return Section.outlined(slice, structuredClone({ first, last, size, hasSpacers }), parse);
  };
  for (let start = 0, end; start < block.length; start = end) {
    const landmark = block.indexOf(LANDMARK, start + MIN_LENGTH);
    sectionEnd.lastIndex = landmark < 0 ? block.length : landmark;
    end = sectionEnd.test(block) ? sectionEnd.lastIndex : block.length;
    const keyOf = (text: string) => `${indent.length}${text.slice(0, KEY_LENGTH)}`;
    const slice = block.slice(start, end);
    let section = known.get(keyOf(slice))?.deref();
    if (section?.text !== slice) {
      section = read(slice, (problem, line) => refuse(problem, lineAt(block, start) + line - 1));
      const key = structuredClone(keyOf(slice));
      known.set(key, new WeakRef(section));
      forgetter.register(section, key);
    }
    sections.push(section);
  }
  linger(sections);
  return areInOrder(sections.filter(({ size }) => size > 0)) ? sections : [readAny(indent, block, refuse)];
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
function readUsual(text: string, usual: RegExp): [string, Entry][] | undefined {
  const pairs: [string, Entry][] = [];
  for (usual.lastIndex = 0; usual.lastIndex < text.length;) {
    const pair = toCanonicalEntry(usual.exec(text));
    if (!pair) return undefined;
    pairs.push(pair);
  }
  return pairs;
}

function readAny(indent: string, text: string, refuse: Refuse): Section {
  const { entries, hasSpacers } = new EntryLines(indent, linesOf(text), refuse);
  return Section.of(text, entries, hasSpacers);
}
