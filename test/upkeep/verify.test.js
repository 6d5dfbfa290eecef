import { expect, test } from 'vitest';
import { insert, KiB, manyFiles, MiB, noise, sha256 } from '../support/data.js';
import { createClones, createRepository, createWorld, MANIFEST } from '../support/world.js';

test.each(['packed', 'plain'])(
  'damage is named by path and version, and repaired from good copies: %s',
  async (layout) => {
    const { gitRepository, bucket } = await createWorld();
    const repo = await gitRepository();
    const old = noise(2 * MiB);
    const files = { big: insert(old, 0, 'edit'), ...manyFiles('small', layout === 'packed' ? 32 : 2, KiB) };
    await repo.s3lfs('init', bucket.name, 'p', '--create-bucket', '--layout', layout);
    for (const version of [{ ...files, big: old }, files]) {
      repo.write(version);
      await repo.s3lfs('track', 'big', 'small');
      await repo.commit();
    }
    for (const key of (await bucket.keys()).filter((each) => /packs|assets/.test(each))) {
      const body = await bucket.get(key);
      for (const good of [old.subarray(MiB, MiB + 16), files['small/0.bin']])
        if (body.includes(good)) body[body.indexOf(good)]++;
      await bucket.put(key, body);
    }
    await repo.s3lfs('verify', '--history');
    const named = ({ stderr }) => stderr.match(/(?<=^ {2}).*/gm).sort();
    const label = (path, content) => `${path} (version ${sha256(content).slice(0, 12)})`;
    const found = await repo.attempt('verify', '--deep');
    expect([found.code, named(found)]).toEqual([
      1,
      [label('big', files.big), label('small/0.bin', files['small/0.bin'])],
    ]);

    const repaired = await repo.attempt('verify', '--history', '--deep', '--repair');
    expect([repaired.code, named(repaired), repaired.stdout.match(/^repaired/gm).length]).toEqual([
      1,
      [label('big', old)],
      2,
    ]);
    const clone = await repo.clone();
    await clone.s3lfs('checkout', '--all');
    clone.expectFiles(files);
  },
);

test('a missing pack is found without --deep, and an edited file is no good copy', async () => {
  const { repo, bucket } = await createClones({ a: 'a', b: 'b' });
  await bucket.delete((await bucket.keys('project/packs/'))[0]);
  repo.write({ b: 'edited' });
  const { code, stdout } = await repo.attempt('verify', '--repair', '--json');
  expect([code, JSON.parse(stdout)]).toMatchObject([
    1,
    { repaired: [{ path: 'a' }], failures: [{ path: 'b', sha256: sha256('b') }] },
  ]);
});

const troubles = ({ stdout }) =>
  Object.fromEntries(
    JSON.parse(stdout).findings.flatMap(({ check, status, fix }) =>
      status === 'ok' ? [] : [[check, `${status}: ${fix}`]],
    ),
  );

test('doctor gives the fix for each finding, and leaves no probe behind', async () => {
  const { repo, bucket } = await createRepository({ a: 'a', '.s3lfsconfig': 'wokers: 3\n' });
  await repo.s3lfs('track', '--no-upload', 'a');
  const first = await repo.attempt('doctor', '--json');
  expect([first.code, troubles(first)]).toEqual([
    1,
    {
      config: 'warning: correct or remove it',
      hooks: 'problem: run `s3lfs install`',
      'merge driver': 'problem: run `s3lfs install`',
      'pending uploads': 'warning: run `s3lfs push --all`',
    },
  ]);
  repo.delete('.s3lfsconfig');
  await repo.s3lfs('install');
  await repo.s3lfs('push', '--all');
  const { stdout } = await repo.s3lfs('doctor');
  expect(stdout.match(/(?<=^ok +)\S+/gm).slice(6)).toEqual([
    'list',
    'stored',
    'put',
    'get',
    'range',
    'multipart',
    'encryption',
    'versioning',
    'conditional',
    'delete',
  ]);
  expect([stdout.endsWith('0 problems, 0 warnings\n'), await bucket.keys('project/probes/')]).toEqual([
    true,
    [],
  ]);
  repo.write({ [MANIFEST]: '<<<<<<< HEAD\n' });
  expect(Object.keys(troubles(await repo.attempt('doctor', '--json')))).toEqual(['manifest']);
});

test('doctor tells what the key may not do, and what the store cannot', async () => {
  const { repo, server } = await createClones({ a: 'a' }, {});
  await repo.s3lfs('install');
  const examine = async (options, env = {}) => {
    Object.assign(server.options, options);
    return troubles(await repo.with(env).attempt('doctor', '--json'));
  };
  expect(Object.keys(await examine({ noMultipart: true, noRanges: true, conditions: 'ignore' }))).toEqual([
    'range',
    'multipart',
    'conditional write',
  ]);
  expect(await examine({ noRanges: false, allow: ['GetObject'] })).toEqual({
    list: expect.stringContaining('warning: allow s3:ListBucket'),
    put: expect.stringContaining('warning: allow s3:PutObject'),
  });
  expect(await examine({}, { AWS_SECRET_ACCESS_KEY: 'wrong' })).toEqual({
    list: expect.stringContaining('problem: set AWS_ACCESS_KEY_ID'),
  });
});
