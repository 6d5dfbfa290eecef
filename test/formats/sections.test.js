import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { Document } from '../../src/manifest/document.ts';
import { sha256 } from '../support/data.js';

const HEAD = 'format: 2\nbucket_name: b\nfiles:\n';
const read = (text) => Document.parse(Buffer.from(text), 'manifest');
const pathOf = (index) => `art/${String(index).padStart(6, '0')}.png`;
const entryOf = (seed) => ({ sha256: sha256(String(seed)), size: seed, executable: false });
const byYaml = (text) =>
  new Map(Object.entries(parse(text).files).map(([path, entry]) => [path, { executable: false, ...entry }]));

const STYLES = [
  (path, { sha256, size }) => `  #~abc\n  ${path}: {sha256: ${sha256}, size: ${size}}\n  #~\n`,
  (path, { sha256, size }) => `  ${path}: {sha256: ${sha256}, size: ${size}}\n`,
  (path, { sha256, size }) =>
    `  # about ${path}: 0\n  '${path}':\n    sha256: ${sha256}\n    size: ${size}\n`,
  (path, { sha256, size }) => `  ? ${path}\n  : {sha256: ${sha256}, size: ${size}}\n\n`,
];

/** The even entries up to `count`, in a mix of styles that `seed` picks. */
function manifestOf(count, seed = 0) {
  const items = Array.from({ length: count / 2 }, (_, index) => {
    const style = STYLES[seed === 0 ? 0 : parseInt(sha256(`${seed} ${index}`)[0], 16) % 4];
    return style(pathOf(2 * index), entryOf(2 * index));
  });
  return { items, text: HEAD + items.join('') };
}

test('a long manifest in any mix of styles is read, rewritten and compared as a short one is', () => {
  const edits = fc.array(fc.tuple(fc.nat(700), fc.option(fc.nat(), { freq: 3 })), { maxLength: 6 });
  fc.assert(
    fc.property(fc.nat(50), fc.constantFrom('\n', '\r\n'), edits, (seed, eol, changes) => {
      const { items, text: plain } = manifestOf(600, seed);
      const text = `${plain}other: 1\n`.replaceAll('\n', eol);
      const before = read(text);
      expect(new Map(before.entries)).toEqual(byYaml(text));

      const wanted = new Map(before.entries);
      for (const [index, content] of changes)
        if (content === null) wanted.delete(pathOf(index));
        else wanted.set(pathOf(index), entryOf(content));
      const written = before.withEntries(wanted).toString();
      expect([...byYaml(written)]).toEqual([...wanted].sort(([a], [b]) => (a < b ? -1 : 1)));
      const touched = new Set(changes.map(([index]) => index));
      const lost = items.filter(
        (item, index) =>
          !touched.has(2 * index) && !written.includes(item.replace('  #~abc\n', '').replaceAll('\n', eol)),
      );
      expect(lost).toEqual([]);

      const after = read(written);
      const [gone, come] = [before.list.beyond([after.list]), after.list.beyond([before.list])];
      const rebuilt = new Map([...before.entries].filter(([path]) => !gone.has(path)).concat([...come]));
      expect([new Map(after.entries), rebuilt]).toEqual([wanted, wanted]);
    }),
    { numRuns: 25 },
  );
});

test('one edit among 20,000 entries leaves all but a few hundred unparsed and uncompared', () => {
  const before = read(manifestOf(40_000).text);
  for (const index of [0, 1, 20_001, 39_998, 50_000]) {
    const after = read(before.withEntries(new Map(before.entries).set(pathOf(index), entryOf(7))).toString());
    const differing = after.list.beyond([before.list]);
    expect(differing.get(pathOf(index))).toEqual(entryOf(7));
    expect(differing.size).toBeLessThan(1000);
  }
});

test('a fault far into a manifest is named by its line, though the rest has been read before', () => {
  const { items, text } = manifestOf(2000);
  const sound = read(text);
  const withItem = (item) => HEAD + items.toSpliced(900, 0, item).join('');
  const line = 3 + 3 * 900 + 1;
  expect(() => read(withItem(STYLES[1](pathOf(2), entryOf(1))))).toThrow(
    `line ${line}: "${pathOf(2)}" is listed twice`,
  );
  expect(() => read(withItem(`  ${pathOf(1799)}: nothing\n`))).toThrow(`line ${line}: the entry for`);
  expect(() => read(withItem('=======\n'))).toThrow(`line ${line}: a merge conflict marker`);
  expect(read(withItem(STYLES[1]('a', entryOf(1)))).entries).toEqual(
    new Map(sound.entries).set('a', entryOf(1)),
  );
});
