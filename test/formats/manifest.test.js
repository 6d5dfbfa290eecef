import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { Document } from '../../src/manifest/document.ts';
import { shardOf } from '../../src/manifest/manifest.ts';
import { sha256 } from '../support/data.js';

const read = (text) => Document.parse(Buffer.from(text), 'manifest');
const HASH = sha256('a');
const HEAD = 'format: 2\nbucket_name: b\nrepo_prefix: p\n';
const line = (key) => `  ${key}: {sha256: ${HASH}, size: 1}\n`;

const tricky = fc.constantFrom(
  ...'0179.eE_-+:#xbo /\\"\'~&*!?|>%@`[]{},\n\t\u0085\u00a0\u2028\ufeffé🎬',
  'no',
  'null',
  '.inf',
  '<<',
);
const path = fc.oneof(
  fc.string({ unit: tricky, minLength: 1, maxLength: 5 }),
  fc.string({ unit: 'binary', minLength: 1 }),
  fc.constantFrom('2026-12-21', '12:30', '1_000', 'long/'.repeat(300)),
);
const entry = fc.record(
  {
    sha256: fc.oneof(fc.string().map(sha256), fc.constantFrom('1'.repeat(64), `${'1'.repeat(62)}e1`)),
    size: fc.nat(),
    executable: fc.boolean(),
  },
  { noNullPrototype: true },
);
const entries = fc.array(fc.tuple(path, entry)).map((pairs) => new Map(pairs));

test('what is written reads back the same here, in YAML 1.1 and in YAML 1.2', () => {
  fc.assert(
    fc.property(entries, (expected) => {
      const text = Document.create({ bucket: '007', prefix: 'no' }, 2).withEntries(expected).toString();
      expect(read(text).entries).toEqual(expected);
      expect(read(text).toString()).toBe(text);
      for (const version of ['1.1', '1.2']) {
        const root = parse(text, { version, mapAsMap: true });
        const files = [...root.get('files')].map(([key, value]) => [
          key,
          { executable: false, ...Object.fromEntries(value) },
        ]);
        expect([root.get('bucket_name'), root.get('repo_prefix'), new Map(files)]).toEqual([
          '007',
          'no',
          expected,
        ]);
      }
    }),
    { numRuns: 500 },
  );
});

test('any other YAML style gives the same entries, before and after a rewrite', () => {
  const style = fc.record({
    indent: fc.constantFrom(2, 4),
    collectionStyle: fc.constantFrom('block', 'flow'),
    defaultKeyType: fc.constantFrom('QUOTE_DOUBLE', 'QUOTE_SINGLE', 'PLAIN'),
  });
  fc.assert(
    fc.property(entries, style, (files, options) => {
      // With an indent of 4, the yaml package writes a `? key` that it cannot read itself.
      fc.pre(options.indent === 2 || [...files.keys()].every((key) => key.length < 1000));
      const text = stringify(
        { format: 2, bucket_name: 'b', files, repo_prefix: 'p' },
        { ...options, aliasDuplicateObjects: false },
      );
      const expected = [...parse(text, { schema: 'failsafe', mapAsMap: true }).get('files').keys()];
      const manifest = read(text);
      expect([...manifest.entries]).toEqual(expected.map((key, index) => [key, [...files.values()][index]]));
      expect(read(manifest.toString())).toMatchObject({
        entries: manifest.entries,
        root: { header: { bucket: 'b', prefix: 'p' } },
      });
    }),
  );
});

test.each([
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['a BOM', (text) => `\ufeff${text}`],
  ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['big-endian UTF-16', (text) => Buffer.from(text, 'utf16le').swap16()],
  ['no final newline', (text) => text.trimEnd()],
  ['upper-case hashes', (text) => text.replace(HASH, HASH.toUpperCase())],
])('a manifest with %s reads like a clean one', (_name, save) => {
  const text = `${HEAD}files:\n${line('é')}`;
  expect(read(save(text))).toMatchObject({ root: read(text).root, entries: read(text).entries });
});

test('a rewrite keeps comments, unknown keys and the lines of untouched entries', () => {
  const text = `# ours\n${HEAD}files:\n  # the hero\n  'a':\n    size: 1\n    sha256: ${HASH}\n${line('c')}owner: [x, y]\n`;
  const manifest = read(text).withEntries(
    new Map(read(text).entries).set('b', { sha256: HASH, size: 1, executable: false }),
  );
  expect(manifest.toString().replace(/^ +#~.*\n/gm, '')).toBe(text.replace(line('c'), line('b') + line('c')));
});

test.each([
  [
    `${HEAD}files:\n${line('a')}<<<<<<< HEAD\n${line('b')}=======\n>>>>>>> x\n`,
    'line 6: a merge conflict marker',
  ],
  [`${HEAD}files:\n${line('a')}  b: {sha256: ${HASH}\n`, 'line 6: invalid YAML'],
  [`${HEAD}files:\n${line('a')}${line('a')}`, 'line 6: "a" is listed twice'],
  [`${HEAD}files:\n${line('a')}  b: {sha256: abc, size: 1}\n`, 'line 6: the entry for "b" needs a sha256'],
  [`files:\n${line('a')}${line('b')}bucket_name: [x]\n`, 'line 4: `bucket_name` must be text'],
  [`${HEAD}files: [a]\n`, 'line 4: `files` must map'],
  [`${HEAD}x: ${'['.repeat(100)}${']'.repeat(100)}\n`, 'nested more than 32'],
  [`${HEAD}a: &a [x, x]\nb: [*a, *a]\n`, 'an alias must name a single value'],
  ['', '`bucket_name` is missing'],
  ['format: 4\nfiles:\n  a: [something, new]\n', 'has format 4'],
])('bad manifest %# is refused with its line', (text, message) => {
  expect(() => read(text)).toThrow(
    expect.objectContaining({ code: 'bad-manifest', message: expect.stringContaining(message) }),
  );
});

test('bare entries are written in ASCII, and read back the same from a main file, a shard and JSON', () => {
  fc.assert(
    fc.property(entries, (sized) => {
      const bare = new Map(Array.from(sized, ([key, { sha256 }]) => [key, { sha256, executable: false }]));
      const empty = {
        '.s3_manifest.yaml': 'bucket_name: b\nfiles: {}\n',
        '.s3lfs_manifest/x.yaml': '{}\n',
        '.s3_manifest.json': '{"bucket_name": "b", "files": {}}',
      };
      for (const [name, start] of Object.entries(empty)) {
        const text = Document.parse(Buffer.from(start), name).withEntries(bare).toString();
        expect(text).toMatch(/^[ -~\n]*$/);
        expect(Document.parse(Buffer.from(text), name).entries).toEqual(bare);
        const root = parse(text, { version: '1.1', mapAsMap: true }) ?? new Map();
        expect(name.includes('/') ? root : root.get('files')).toEqual(
          new Map(Array.from(bare, ([key, { sha256 }]) => [key, sha256])),
        );
      }
    }),
    { numRuns: 80 },
  );
});

test('shards are named as Python s3lfs names them', () => {
  const names = ['top', 'données/a', 'my dir/a/b', 'a+🎬.x/c'].map((each) => shardOf(each).split('/')[1]);
  expect(names).toEqual(['_root.yaml', 'données.yaml', 'my%20dir.yaml', 'a%2b%1f3ac.x.yaml']);
});

test('a manifest in a legacy code page is refused by line, since its paths would be misread', () => {
  const bytes = Buffer.from(`bucket_name: b\nfiles:\n  é.psd: ${'a'.repeat(64)}\n`, 'latin1');
  expect(() => Document.parse(bytes, '.s3_manifest.yaml')).toThrow(/line 3.*UTF-8/);
});
