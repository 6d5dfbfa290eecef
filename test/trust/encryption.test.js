import { Decrypter, Encrypter } from 'age-encryption';
import { statSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { canServe } from '../lfs/served.js';
import { initOf, save, startProject } from '../studio/game.js';
import { csv, KiB, manyFiles, noise, sha256, touched } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { unseal } from '../support/unseal.js';
import { createClones, createPlain, createTeam, createWorld, MANIFEST, onWindows } from '../support/world.js';

const PRIVATE_KEY = /AGE-SECRET-KEY-1[0-9A-Z]+/;
const [HERO, NOTES] = ['Assets/unannounced-hero.psd', 'Assets/patients.tga'];
const FILES = { [HERO]: noise(1200 * KiB), [NOTES]: Buffer.concat([Buffer.of(0), csv(KiB)]) };

/** Someone on another machine, with a key of their own. `at` is their view of a folder. */
async function createUser(world, name) {
  const home = world.folder(`home-${name}`);
  home.write({
    '.gitconfig': `${world.folder('.').text('.gitconfig').split('[init]')[0].replace('Test', name).replace('test@', `${name}@`)}[protocol "file"]\nallow = always\n`,
  });
  const at = (folder) =>
    world.folder(folder).with({ HOME: home.root, USERPROFILE: home.root, XDG_CONFIG_HOME: home.root });
  return { at, home, publicKey: (await at('.').s3lfs('key', 'show')).stdout.trim() };
}

const membersOf = async (clone) => (await clone.json('key', 'list')).members.map(({ name }) => name).sort();
const objectsOf = ({ server, bucket }) => server.objectsOf(bucket.name);

function expectNothingOpen(world, prefix, secrets) {
  const needles = secrets.flatMap((secret) => [
    Buffer.from(secret).subarray(0, 64),
    sha256(secret),
    Buffer.from(sha256(secret), 'hex').subarray(0, 8),
  ]);
  for (const [key, { body }] of [...objectsOf(world)].filter(([each]) => each.startsWith(prefix))) {
    expect(key).toMatch(/^[^/]+\/(probe|(trash\/old-)?encrypted\/[-a-z3/]+([0-9a-f]*|\.json))$/);
    // Compression would hide the others from this search, and not from a reader.
    expect([key, body.length === 0 || body[0] === 1 || key.includes('keyring')]).toEqual([key, true]);
    expect(needles.filter((needle) => Buffer.concat([Buffer.from(key), body]).includes(needle))).toEqual([]);
  }
}

/** A repository whose store is encrypted, with no hooks or remote. */
async function createEncrypted(files = FILES, serverOptions = {}) {
  const world = await createWorld(serverOptions);
  const repo = await world.gitRepository();
  const { stdout } = await repo.s3lfs('init', world.bucket.name, 'p', '--create-bucket', '--encrypt');
  repo.write(files);
  await repo.s3lfs('track', '.');
  await repo.commit();
  return { ...world, repo, recoveryKey: PRIVATE_KEY.exec(stdout)[0] };
}

describe.each(['manifest', ...(canServe ? ['Git LFS'] : [])])('through the door %s', (door) => {
  test('a teammate joins, works and leaves, and the bucket shows nothing', async () => {
    const world = await createWorld({});
    const ana = await startProject(world, FILES);
    const place = [world.bucket.name, 'p', '--endpoint-url', world.server.endpoint, '--create-bucket'];
    const started = await ana.s3lfs(...initOf(door), ...place, '--preset', 'unity', '--encrypt', '--json');
    expect([PRIVATE_KEY.test(started.stdout), PRIVATE_KEY.test(started.stderr)]).toEqual([false, true]);
    await ana.s3lfs('commit', '-am', 'first');
    await ana.git('push', '-qu', 'origin', 'main');

    const { at, home, publicKey } = await createUser(world, 'benedict');
    if (!onWindows) expect(statSync(home.path('s3lfs/identity')).mode & 0o777).toBe(0o600);
    const [refused, ben] = [await at('.').attempt('clone', 'remote.git', 'ben'), at('ben')];
    expect([refused.code, refused.stderr]).toEqual([
      1,
      expect.stringContaining(`s3lfs key add benedict ${publicKey}`),
    ]);
    await ana.s3lfs('key', 'add', 'benedict', publicKey);
    await ben.s3lfs('sync');
    ben.expectFiles(FILES);

    await ben.s3lfs('lock', HERO);
    expect((await ana.s3lfs('locks')).stdout).toContain('benedict');
    const secrets = [...Object.values(FILES), HERO, NOTES, 'benedict', 'example.com'];
    expectNothingOpen(world, 'p/', secrets);
    const [second, third] = [touched(FILES[HERO]), touched(FILES[HERO], 9)];
    save(ben, { [HERO]: second });
    await ben.s3lfs('commit', '-am', 'work');
    expect((await world.server.measure(() => ben.git('push'))).sent).toBeLessThan(50 * KiB);

    await ana.s3lfs('key', 'remove', 'Benedict');
    await ana.git('pull');
    save(ana, { [HERO]: third });
    await ana.s3lfs('commit', '-am', 'later');
    await ana.git('push');
    expect((await ben.attempt('pull')).stderr).toContain('you have no key');
    ben.expectFiles({ [HERO]: second });
    expectNothingOpen(world, 'p/', [...secrets, second, third]);

    // Not even with the keyring that he had, and a reader of his own.
    const decrypter = new Decrypter();
    decrypter.addIdentity(home.text('s3lfs/identity').trim());
    const kept = JSON.parse(
      await decrypter.decrypt(objectsOf(world).get('p/encrypted/keyring/000002').body, 'text'),
    );
    const opens = ({ body }) => {
      try {
        return Boolean(unseal(kept, 'recipes', body));
      } catch {
        return false;
      }
    };
    const recipes = [...objectsOf(world)].flatMap(([key, object]) =>
      key.includes('recipes') ? opens(object) : [],
    );
    expect(recipes).toEqual([true, true, true, false]);

    const newMachine = (await createUser(world, 'cy')).at('.');
    newMachine.env.S3LFS_IDENTITY = PRIVATE_KEY.exec(started.stderr)[0];
    await newMachine.s3lfs(
      'get',
      'remote.git',
      'Assets',
      '--output',
      'got',
      '--endpoint-url',
      world.server.endpoint,
    );
    world.folder('got').expectFiles({ ...FILES, [HERO]: third });
  });
});

test('a history in the plain layout moves to an encrypted store, with its locks, and back out', async () => {
  const small = manyFiles('art', 33, 50);
  const world = await createPlain({ ...FILES, ...small }, {});
  const { repo, bucket, server } = world;
  await repo.s3lfs('track', '.');
  await repo.commit();
  await repo.git('branch', 'old');
  await repo.s3lfs('upgrade');
  repo.write({ [HERO]: touched(FILES[HERO]) });
  await repo.s3lfs('track', HERO);
  await repo.commit();
  await repo.s3lfs('lock', HERO);

  const move = ['copy', bucket.name, 'closed', '--encrypt', '--switch'];
  server.inject(/^PUT .*recipes/, faults.status(403, 'AccessDenied'), { times: 1 });
  const [stopped, moved] = [await repo.attempt(...move.slice(0, -1)), await repo.s3lfs(...move)];
  expect([stopped, moved].map(({ stdout }) => PRIVATE_KEY.test(stdout))).toEqual([true, false]);
  await repo.commit();
  for (const key of await bucket.keys('p/')) await bucket.delete(key);
  expect((await repo.s3lfs('locks')).stdout).toContain(HERO);

  // A branch from before the move has bare entries, and names the old store.
  const clone = await repo.clone();
  await clone.git('switch', '-q', 'old');
  await clone.s3lfs('checkout', '--all');
  clone.expectFiles({ ...FILES, ...small });
  clone.write({ [NOTES]: 'on the old branch' });
  await clone.s3lfs('track', NOTES);
  await clone.s3lfs('mv', NOTES, 'moved.tga');
  await repo.s3lfs('cleanup', '--force', '--grace', '0');
  await repo.s3lfs('copy', bucket.name, 'backup');
  for (const prefix of ['closed/', 'backup/'])
    expectNothingOpen(world, prefix, [...Object.values(FILES), HERO, 'on the old branch']);

  await repo.s3lfs('copy', bucket.name, 'open', '--no-encrypt', '--switch');
  await repo.commit();
  for (const key of await bucket.keys('closed/')) await bucket.delete(key);
  expect(await repo.json('verify', '--history', '--deep')).toMatchObject({ failures: [] });
});

test('nothing is stored in the open, by a manifest without the keyring, a new one or a copy', async () => {
  const world = await createEncrypted();
  const { repo, bucket } = world;
  const before = [...objectsOf(world).keys()];
  const other = await world.gitRepository('other');
  other.write({ a: 'secret' });
  await other.s3lfs('init', bucket.name, 'own');
  await other.s3lfs('track', 'a');
  repo.write({
    [MANIFEST]: repo
      .text(MANIFEST)
      .replace(/^keyring.*\n/m, '')
      .replace('format: 3', 'format: 1'),
    a: 'secret',
  });
  for (const [folder, ...args] of [
    [repo, 'track', 'a'],
    [repo, 'lock', HERO],
    [repo, 'copy', bucket.name, 'elsewhere'],
    [other, 'copy', bucket.name, 'p'],
  ])
    expect((await folder.attempt(...args)).stderr).toContain('the store is encrypted');
  await repo.attempt('cleanup', '--current', '--force', '--grace', '0');
  expect([...objectsOf(world).keys()].filter((key) => key.startsWith('p/'))).toEqual(before);

  const third = await world.gitRepository('third');
  for (const [prefix, reason] of [
    ['own', 'not encrypted'],
    ['p', 'encrypted store already'],
  ]) {
    const { stdout, stderr } = await third.attempt('init', bucket.name, prefix, '--encrypt');
    expect([stdout, stderr]).toEqual(['', expect.stringContaining(reason)]);
  }
});

test('a keyring that was replaced, replayed, forged or rolled back gets no upload', async () => {
  const world = await createEncrypted({ a: 'a' });
  const { repo, bucket, server } = world;
  const leaver = await createUser(world, 'ben');
  await repo.s3lfs('key', 'add', 'ben', leaver.publicKey);
  await repo.s3lfs('key', 'remove', 'ben');
  const keyOf = (number) => `p/encrypted/keyring/00000${number}`;
  const [second, third] = await Promise.all([2, 3].map((number) => bucket.get(keyOf(number))));
  const decrypter = new Decrypter();
  decrypter.addIdentity(leaver.home.text('s3lfs/identity').trim());
  const known = JSON.parse(await decrypter.decrypt(second, 'text'));
  const forged = (change, readers = known.members) => {
    const encrypter = new Encrypter();
    for (const { publicKey } of readers) encrypter.addRecipient(publicKey);
    return encrypter.encrypt(JSON.stringify({ ...known, number: 3, ...change }));
  };
  repo.write({ a: 'new' });
  for (const [body, reason] of [
    [
      await forged({ root: sha256('provider'), dataKeys: [sha256('provider')] }),
      'not the keyring that the manifest names',
    ],
    [await forged({ dataKeys: [...known.dataKeys, sha256('leaver')] }), 'rolled back'],
    [undefined, 'rolled back'],
    [second, 'a copy of another version'],
    [await forged({}, known.members.slice(-1)), 'if nobody has removed you'],
    [third.subarray(0, -1), 'damaged'],
  ]) {
    await (body ? bucket.put(keyOf(3), body) : bucket.delete(keyOf(3)));
    const { result, requests } = await server.measure(() => repo.attempt('track', 'a'));
    expect([result.code, result.stderr]).toEqual([1, expect.stringContaining(reason)]);
    expect(requests.filter(({ sent }) => sent > 0)).toEqual([]);
  }
  const copy = /of which (.*) is a copy/.exec((await repo.attempt('track', 'a')).stderr)[1];
  await repo.s3lfs('s3', 'put', copy, `s3://${bucket.name}/${keyOf(3)}`);
  await repo.s3lfs('track', 'a');

  for (const body of [await forged({ dataKeys: [...known.dataKeys, sha256('leaver')] }), undefined]) {
    await bucket.delete(keyOf(4));
    await (body ? bucket.put(keyOf(3), body) : bucket.delete(keyOf(3)));
    expect((await repo.s3lfs('verify', '--deep', '--repair')).stderr).toContain('it leaves out ben');
    expect(await membersOf(repo)).toEqual(['Test', 'recovery']);
    expect((await leaver.at('work').attempt('key', 'list')).stderr).toContain('no key');
  }
});

test('removals on both sides of a move all count, and no data key is lost', async () => {
  const world = await createTeam({ a: 'a' });
  const { ana, ben, bucket } = world;
  const move = async (...args) => {
    await ana.s3lfs('copy', bucket.name, ...args, '--switch');
    await ana.commit();
  };
  await move('first', '--encrypt');
  await ana.git('push', '-q');
  await ben.s3lfs('pull');
  for (const name of ['cy', 'di', 'ed'])
    await ana.s3lfs('key', 'add', name, (await createUser(world, name)).publicKey);

  // Until the move is pushed, locks and teammates use the former store.
  await move('second');
  await ana.s3lfs('key', 'remove', 'cy');
  await ana.s3lfs('lock', 'a');
  expect(await membersOf(ben)).toEqual(['Test', 'di', 'ed', 'recovery']);

  await ana.git('push', '-q');
  await ana.s3lfs('key', 'remove', 'di');
  await ana.save({ a: 'under a key that only the new store has' });
  await ana.git('push', '-q');
  await ben.s3lfs('key', 'remove', 'ed');
  expect((await ben.attempt('pull')).stderr).toContain('`s3lfs verify --repair`');
  await ben.s3lfs('verify', '--repair');
  await ben.s3lfs('sync');
  ben.expectFiles({ a: ana.text('a') });
  expect([await membersOf(ana), await membersOf(ben)]).toEqual(Array(2).fill(['Test', 'recovery']));
});

test('a cleanup frees nothing while a recipe lies in the place of another', async () => {
  const { repo, bucket } = await createEncrypted({ a: noise(2048 * KiB) });
  repo.write({ b: noise(2048 * KiB, 1) });
  await repo.s3lfs('track', 'b');
  await repo.commit();
  const [first, second] = await bucket.keys('p/encrypted/recipes-3/');
  await bucket.put(first, await bucket.get(second));
  const packs = await bucket.keys('p/encrypted/packs-3/');
  const { code, stderr } = await repo.attempt('cleanup', '--force', '--grace', '0');
  expect([code, stderr]).toEqual([1, expect.stringContaining('describes other content')]);
  expect(await bucket.keys('p/encrypted/packs-3/')).toEqual(packs);
  await repo.s3lfs('verify', '--history', '--repair');
  await repo.s3lfs('cleanup', '--force', '--grace', '0');
  expect(await repo.json('verify', '--deep')).toMatchObject({ checked: 2, failures: [] });
});

test('a removal that a clone has seen holds after versions were deleted, in a backup, and where keyrings part', async () => {
  const world = await createEncrypted({ a: 'a' });
  const { repo, bucket } = world;
  const [ben, cy] = [await createUser(world, 'ben'), await createUser(world, 'cy')];
  const keyOf = (number) => `p/encrypted/keyring/00000${number}`;
  const isRefused = async (...args) => (await repo.attempt(...args)).stderr.includes('rolled back');
  await repo.s3lfs('key', 'add', 'ben', ben.publicKey);
  await repo.s3lfs('copy', bucket.name, 'backup');
  await repo.s3lfs('key', 'add', 'cy', cy.publicKey);
  for (const number of [1, 3]) await bucket.delete(keyOf(number));
  const other = await repo.clone();
  await repo.s3lfs('key', 'remove', 'ben');
  const removal = await bucket.get(keyOf(3));
  await bucket.delete(keyOf(3));
  expect([
    await isRefused('key', 'list'),
    await isRefused('copy', bucket.name, 'backup', '--store-lost', '--switch'),
  ]).toEqual([true, true]);
  await bucket.put(keyOf(3), removal);

  // The other clone moves to the backup, while this one goes on in the old store.
  await other.s3lfs('copy', bucket.name, 'backup', '--store-lost', '--switch');
  await other.commit();
  expect((await other.s3lfs('key', 'add', 'cy', cy.publicKey)).stderr).toContain('it leaves out ben');
  expect(await membersOf(other)).toEqual(['Test', 'cy', 'recovery']);
  await repo.s3lfs('key', 'add', 'ben', ben.publicKey);
  await repo.s3lfs('key', 'remove', 'ben');
  repo.write({ a: 'under a key that the backup lacks' });
  await repo.s3lfs('track', 'a');
  await repo.commit();
  expect((await other.s3lfs('copy', bucket.name, 'backup')).stderr).toContain('the copy lacks cy');
  for (const key of await bucket.keys('p/')) await bucket.delete(key);
  expect((await other.s3lfs('cat', '--rev', 'origin/main', 'a')).stdout).toBe(repo.text('a'));
});

test('the recovery key alone restores an encrypted backup of a store that is not', async () => {
  const world = await createClones({ a: 'a' }, {});
  const { repo, bucket } = world;
  const backUp = ['copy', bucket.name, 'backup', '--encrypt'];
  const [recoveryKey] = PRIVATE_KEY.exec((await repo.s3lfs(...backUp)).stdout);
  for (const key of await bucket.keys('project/')) await bucket.delete(key);
  const clone = (await createUser(world, 'cy')).at('clone');
  expect((await clone.attempt(...backUp, '--store-lost', '--switch')).stderr).toContain('its recovery key');
  clone.env.S3LFS_IDENTITY = recoveryKey;
  await clone.s3lfs(...backUp, '--store-lost', '--switch');
  expect((await clone.s3lfs('cat', 'a')).stdout).toBe('a');
});

test('of two changes at once neither is lost, and the last member stays', async () => {
  const world = await createEncrypted({ a: 'a' });
  const { repo, server } = world;
  const [ben, cy] = [await createUser(world, 'ben'), await createUser(world, 'cy')];
  await repo.s3lfs('key', 'add', 'ben', ben.publicKey);
  const other = await repo.clone();
  server.inject(
    /^PUT .*keyring/,
    faults.after(() => other.s3lfs('key', 'add', 'cy', cy.publicKey)),
    { times: 1 },
  );
  const { members } = await repo.json('key', 'remove', 'ben');
  expect(members.map(({ name, isYou }) => [name, isYou])).toEqual([
    ['Test', true],
    ['recovery', false],
    ['cy', false],
  ]);
  expect((await cy.at('clone').s3lfs('cat', 'a')).stdout).toBe('a');
  await repo.s3lfs('key', 'remove', cy.publicKey);
  for (const [reason, ...args] of [
    ['the last member', 'remove', 'test'],
    ['not a member', 'remove', 'ben'],
    ['with another key', 'add', 'TEST', ben.publicKey],
    ['a member already, as Test', 'add', 'twin', members[0].publicKey],
    ['not a public key', 'add', 'ben', ben.publicKey.slice(0, -1)],
    ['one line', 'add', 'a\nb', ben.publicKey],
  ])
    expect(await repo.attempt('key', ...args)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(reason),
    });
});

test('no private key is shown in an error, and a key file may be saved in any way', async () => {
  const world = await createEncrypted({ a: 'a' });
  const { repo, recoveryKey } = world;
  const clone = await repo.clone();
  const [mistyped, debug] = [
    `${recoveryKey.slice(0, -1)}${recoveryKey.endsWith('Q') ? 'P' : 'Q'}`,
    { S3LFS_DEBUG: '1' },
  ];
  for (const [folder, ...args] of [
    [clone.with({ ...debug, S3LFS_IDENTITY: mistyped }), 'cat', 'a'],
    [clone.with(debug), 'key', 'add', 'ben', recoveryKey],
    [clone.with(debug), 'key', 'remove', recoveryKey],
    [clone, 'key', 'add', 'ben', 'age1', `--identity=${recoveryKey}`],
    [clone, 'cat', recoveryKey],
  ]) {
    const { stdout } = await folder.spawn('sh', ['-c', 's3lfs "$@" --json 2>&1', 'sh', ...args]);
    expect([stdout.includes('error'), stdout.includes(recoveryKey.slice(20, 50))]).toEqual([true, false]);
  }
  const { at, home } = await createUser(world, 'cy');
  home.write({
    's3lfs/identity': Buffer.from(`\ufeff# created by age-keygen\r\n${recoveryKey}\r\n`, 'utf16le'),
  });
  expect((await at('clone').s3lfs('cat', 'a')).stdout).toBe('a');
});

test('a changed, swapped or cut-short object is an error, and no message repeats a salt or a nonce', async () => {
  const files = { a: noise(3 * KiB, 'a'), b: noise(3 * KiB, 'b') };
  const world = await createEncrypted({ a: files.a });
  const { repo, bucket } = world;
  repo.write(files);
  await repo.s3lfs('track', 'b');
  await repo.commit();
  const stored = [...objectsOf(world)]
    .filter(([key]) => /packs|recipes/.test(key))
    .map(([key, { body }]) => [key, Buffer.from(body)]);
  expect(
    new Set(stored.flatMap(([, body]) => [body.toString('hex', 5, 17), body.toString('hex', 17, 29)])).size,
  ).toBe(8);
  for (const kind of ['packs', 'recipes']) {
    const [[key, body], [, other]] = stored.filter(([each]) => each.includes(kind));
    for (const wrong of [other, body.subarray(0, -1), body.with(2, ~body[2]), body.with(60, ~body[60])]) {
      await bucket.put(key, wrong);
      const { failures } = JSON.parse((await repo.attempt('verify', '--deep', '--json')).stdout);
      expect(failures).toMatchObject([{ path: 'a', code: 'corrupt' }]);
    }
    await bucket.put(key, body);
  }
});
