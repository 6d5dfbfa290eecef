import fc from 'fast-check';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { State } from '../../src/local/state.ts';
import { Document } from '../../src/manifest/document.ts';
import {
  copyOf,
  differingPaths,
  entriesNaming,
  EntryMap,
  pathsAround,
} from '../../src/manifest/entry-map.ts';
import { sha256 } from '../support/data.js';
import { temporaryFolder } from '../support/world.js';

const pathOf = (index) => `${['art', 'art-2', 'é'][index % 3]}/${index}`;
const versionOf = (seed) => ({ sha256: sha256(String(seed)), executable: false });
const entryOf = (seed) => ({ ...versionOf(seed), size: seed });
const sorted = (items) => [...items].sort();

test('the entries of a long manifest behave as a plain map does, however much of them has been parsed', () => {
  const first = new Map(Array.from({ length: 900 }, (_, index) => [pathOf(index), entryOf(index)]));
  const text = Document.create({ bucket: 'b', prefix: '' }, 2).withEntries(first).toString();
  const step = fc.tuple(
    fc.constantFrom('get', 'set', 'delete', 'size', 'copy', 'walk'),
    fc.nat(1000),
    fc.nat(1000),
  );
  fc.assert(
    fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (steps) => {
      const { list } = Document.parse(Buffer.from(text), 'manifest');
      let entries = list.toEntries();
      const plain = new Map(first);
      for (const [verb, index, seed] of steps) {
        const path = pathOf(index);
        if (verb === 'set') for (const each of [entries, plain]) each.set(path, entryOf(seed));
        else if (verb === 'copy') entries = copyOf(entries);
        else if (verb === 'size') expect(entries.size).toBe(plain.size);
        else if (verb === 'walk') expect(sorted(entries.keys()).join()).toBe(sorted(plain.keys()).join());
        else expect(entries[verb](path)).toEqual(plain[verb](path));
      }
      const hashes = steps.slice(0, 5).map(([, , seed]) => sha256(String(seed)));
      const inArt = (paths) => sorted(paths).filter((path) => path.startsWith('art/'));
      const answers = (map, before) => [
        sorted(differingPaths(before, map)),
        sorted(entriesNaming(map, hashes).map(([path]) => path)),
        inArt(pathsAround(map, ['art'])).join(),
      ];
      expect(entries).toBeInstanceOf(EntryMap);
      expect(answers(entries, list.toEntries())).toEqual(answers(plain, first));
    }),
    { numRuns: 40 },
  );
});

test('commands that share a large state keep each other’s changes, through its pages and whole writings', () => {
  const step = fc.tuple(
    fc.nat(1),
    fc.constantFrom('set', 'many', 'forget', 'save', 'compact', 'get'),
    fc.nat(1300),
  );
  fc.assert(
    fc.property(fc.array(step, { maxLength: 25, size: 'max' }), (steps) => {
      const git = { gitDir: temporaryFolder() };
      const saved = new Map(Array.from({ length: 1100 }, (_, index) => [pathOf(index), versionOf(index)]));
      const start = new State(git);
      start.setBases(new Map(saved));
      start.save();
      const commands = [0, 1].map(() => ({ state: new State(git), own: new Map() }));
      for (const [turn, [who, verb, index]] of steps.entries()) {
        const { state, own } = commands[who];
        const count = { set: 1, many: 2100 }[verb] ?? 0;
        const versions = new Map(
          Array.from({ length: count }, (_, at) => [pathOf(index + at), versionOf(-turn)]),
        );
        state.setBases(versions);
        for (const [path, version] of versions) own.set(path, version);
        if (verb === 'forget') (state.forget(pathOf(index)), own.set(pathOf(index), undefined));
        if (verb === 'get') {
          // This may find that the other has replaced the file.
          state.base(pathOf(1300 - index));
          state.refresh();
          expect(state.base(pathOf(index))).toEqual(
            (own.has(pathOf(index)) ? own : saved).get(pathOf(index)),
          );
        }
        if (verb !== 'save' && verb !== 'compact') continue;
        const [before, differs] = [
          new State(git).summary(),
          [...own].some(([path, version]) => saved.get(path)?.sha256 !== version?.sha256),
        ];
        state[verb]();
        for (const [path, version] of own) saved.set(path, version);
        own.clear();
        if (differs) expect(new State(git).summary()).not.toBe(before);
      }
      const last = new State(git);
      const kept = [...saved].filter(([, version]) => version);
      expect(kept.filter(([path, version]) => last.base(path)?.sha256 !== version.sha256)).toEqual([]);
      expect(last.paths().length).toBe(kept.length);
      // As earlier releases read it.
      const { rows } = JSON.parse(readFileSync(`${git.gitDir}/s3lfs/state.json`, 'utf8'));
      const bases = [...new Map(rows)].filter(([, base]) => base);
      expect(sorted(bases).join()).toBe(sorted(kept.map(([path, version]) => [path, version.sha256])).join());
    }),
    { numRuns: 25 },
  );
});
