import { describe, expect, test } from 'vitest';
import { sha256 } from '../support/data.js';
import { ask, canServe, createServed, signIn } from './served.js';

const objectOf = (text) => ({ oid: sha256(text), size: text.length });

describe.skipIf(!canServe || process.platform !== 'linux')("Git LFS's API", () => {
  test('a batch answers each object by what the bucket has', async () => {
    const texts = Array.from({ length: 40 }, (_, index) => `stored ${index}`);
    const { ana, port } = await createServed(Object.fromEntries(texts.map((text) => [`${text}.bin`, text])));
    ana.delete('.git/lfs/objects');
    const headers = await signIn(ana, port);
    async function batch(operation, objects, rest = {}) {
      const { status, text } = await ask(
        port,
        'POST',
        '/lfs/objects/batch',
        headers,
        JSON.stringify({ operation, objects, ...rest }),
      );
      const answers = JSON.parse(text).objects;
      expect([status, answers.map(({ oid, size }) => ({ oid, size }))]).toEqual([200, objects]);
      return answers.map(({ error, actions = {} }) => error?.code ?? Object.keys(actions).join());
    }
    const [present, missing] = [texts, texts.map((text) => `not ${text}`)].map((each) => each.map(objectOf));
    const mixed = present.flatMap((object, index) => [object, missing[index]]);
    const answers = { download: ['download', 404], upload: ['', 'upload'] };
    for (const [operation, [ifPresent, ifMissing]] of Object.entries(answers))
      for (const objects of [present, missing, mixed])
        expect(await batch(operation, objects)).toEqual(
          objects.map((each) => (present.includes(each) ? ifPresent : ifMissing)),
        );

    const { oid } = missing[0];
    const invalid = [
      { oid: oid.slice(1), size: 1 },
      { oid: `${oid}0`, size: 1 },
      { oid: `z${oid.slice(1)}`, size: 1 },
      { oid: '../x', size: 1 },
      { oid, size: -1 },
    ];
    expect(await batch('upload', [...invalid, { oid: sha256('other'), size: 0 }])).toEqual([
      ...invalid.map(() => 422),
      'upload',
    ]);
    expect(await batch('download', [present[0]], { hash_algo: 'sha512' })).toEqual([409]);

    for (const text of texts)
      expect(
        await ask(port, 'PUT', `/lfs/objects/${sha256(`not ${text}`)}`, headers, `not ${text}`),
      ).toMatchObject({ status: 200 });
    for (const [operation, [ifPresent]] of Object.entries(answers))
      expect(new Set(await batch(operation, mixed))).toEqual(new Set([ifPresent]));
  });

  test('locks come in pages, and cost one probe and a listing', async () => {
    const paths = ['a.psd', 'b.psd', 'c.psd'];
    const { ana, clone, port, server } = await createServed(
      Object.fromEntries(paths.map((path) => [path, path])),
    );
    const ben = await clone();
    const { requests } = await server.measure(() => ben.git('lfs', 'lock', ...paths));
    expect(requests.filter(({ key }) => key.endsWith('locks/probe')).length).toBeLessThanOrEqual(2);

    const headers = await signIn(ana, port);
    const page = async (query) => JSON.parse((await ask(port, 'GET', `/lfs/locks?${query}`, headers)).text);
    const first = await page('limit=2');
    const second = await page(`limit=2&cursor=${first.next_cursor}`);
    expect([first.locks.length, second]).toEqual([
      2,
      { locks: [expect.objectContaining({ path: 'c.psd' })] },
    ]);
    expect(first.locks[0].locked_at).toMatch(/:\d\dZ$/);

    await ana.save({ 'code.txt': 'code' });
    expect((await server.measure(() => ana.git('push'))).requests).toHaveLength(1);
  });
});
