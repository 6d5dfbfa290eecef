import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:http';
import { pathToFileURL } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { MiB, noise, sha256 } from '../support/data.js';
import { faults, startS3Server } from '../support/s3-server.js';
import { MANIFEST, PROJECT } from '../support/world.js';
import { ask, ATTRIBUTES, canServe, createServed, createUser, serversOn, signIn } from './served.js';

const onLinux = process.platform === 'linux';
const patiently = { timeout: 60_000 };

describe.skipIf(!canServe || !onLinux)('the Git LFS server', () => {
  test('is gone once its command has ended, and a push that it was killed in can be run again', async () => {
    const { ana, clone, port, server } = await createServed({}, {});
    await expect.poll(() => serversOn(port), patiently).toEqual([]);
    const files = { 'a.bin': noise(20 * MiB) };
    await ana.save(files);
    server.inject(/^PUT p\/packs/, () => serversOn(port).forEach((pid) => process.kill(pid, 'SIGKILL')), {
      skip: 1,
      times: 1,
    });
    expect((await ana.tryGit('-c', 'lfs.transfer.maxretries=1', 'push')).code).toBe(1);
    await ana.git('push');
    (await clone()).expectFiles(files);
    await expect.poll(() => serversOn(port), patiently).toEqual([]);
  });

  test('serves two clones with different stores and profiles at once, even if the one that holds the port is killed', async () => {
    const { ana, bucket, gitRepository, port, server, user } = await createServed({}, {});
    const second = await startS3Server();
    onTestFinished(() => second.close());
    user.write({ keys: '[other]\naws_access_key_id = OTHER\naws_secret_access_key = secret\n' });
    const other = (await gitRepository('other')).with({
      S3LFS_PROFILE: 'other',
      AWS_SHARED_CREDENTIALS_FILE: user.path('keys'),
    });
    await user.s3lfs('lfs', 'install', '--endpoint-url', second.endpoint);
    await other
      .at(other.root)
      .s3lfs('lfs', 'init', 'second', 'q', '--endpoint-url', second.endpoint, '--create-bucket');
    const users = [];
    second.inject(
      (_, { headers }) => users.push(/Credential=(\w+)/.exec(headers.authorization)[1]),
      () => ({ status: 403 }),
    );

    await ana.save({ 'a.bin': 'a' });
    server.inject(
      /^PUT p\/packs/,
      faults.after(() => other.tryGit('lfs', 'locks')),
      { times: 1 },
    );
    await ana.git('push');
    expect([new Set(users), await bucket.keys('p/recipes/')]).toEqual([
      new Set(['OTHER']),
      [`p/recipes/${sha256('a')}`],
    ]);

    await expect.poll(() => serversOn(port), patiently).toEqual([]);
    await signIn(other, port);
    const [holder] = serversOn(port);
    const headers = await signIn(ana, port);
    const list = () => ask(port, 'GET', '/lfs/locks', headers).then(({ text }) => text, String);
    expect(await list()).toBe('{"locks":[]}');
    process.kill(holder, 'SIGKILL');
    await expect.poll(list, patiently).toBe('{"locks":[]}');
  });

  test('gives nothing without its token, to a foreign Host, or to a web page, and takes only whole objects', async () => {
    const { ana, bucket, port } = await createServed({ 'a.bin': 'secret' });
    const own = await signIn(ana, port);
    const batch = (headers, operation, text) =>
      ask(
        port,
        'POST',
        '/lfs/objects/batch',
        headers,
        JSON.stringify({ operation, objects: [{ oid: sha256(text), size: text.length }] }),
      );
    expect((await batch(own, 'download', 'secret')).text).toContain('href');
    for (const headers of [
      {},
      { authorization: `Basic ${btoa('s3lfs:guess')}` },
      { ...own, host: `example.com:${port}` },
      { ...own, origin: 'http://example.com' },
    ])
      for (const path of [`/lfs/objects/${sha256('secret')}`, '/lfs/locks', '/lease']) {
        const answer = await ask(port, 'GET', path, headers);
        expect([[401, 403].includes(answer.status), answer.text, answer.headers.proof]).toEqual([
          true,
          '',
          undefined,
        ]);
      }
    expect((await ask(port, 'GET', `/lfs/objects/${sha256('secret')}`, own)).text).toBe('secret');
    for (const body of ['{', '{"operation":"upload"}'])
      expect((await ask(port, 'POST', '/lfs/objects/batch', own, body)).status).toBe(400);

    await batch(own, 'upload', 'sent');
    const put = async (text) => [
      (await ask(port, 'PUT', `/lfs/objects/${sha256('sent')}`, own, text)).status,
      (await bucket.keys(`p/recipes/${sha256('sent')}`)).length,
    ];
    expect([await put('lies'), await put('sent')]).toEqual([
      [400, 0],
      [200, 1],
    ]);
    const listeners = fs
      .readFileSync('/proc/net/tcp', 'utf8')
      .match(new RegExp(`\\w+(?=:${port.toString(16).toUpperCase()} 0+:0+ 0A)`, 'g'));
    expect(listeners).toEqual(['0100007F']);
  });

  test("gives no token to another program or another user's s3lfs on its port, and moves", async () => {
    const team = await createServed({ 'a.bin': 'a' });
    const { ana, port, server, url } = team;
    const cy = await createUser(team, 'cy');
    await cy.git('config', '--global', 's3lfs-lfs.port', String(port));
    await cy.s3lfs('lfs', 'install', '--endpoint-url', server.endpoint);
    await signIn(ana, port);
    expect((await cy.tryGit('clone', url, 'first')).stderr).toContain(`has taken port ${port}`);
    await cy.git('clone', url, 'second');
    cy.expectFiles({ 'second/a.bin': 'a' });

    const heard = [];
    const squatter = createServer(
      ({ headers }, response) => (heard.push(headers.authorization), response.end()),
    );
    const taken = Number(await cy.gitText('config', 's3lfs-lfs.port'));
    await expect.poll(() => serversOn(taken), patiently).toEqual([]);
    await once(squatter.listen(taken, '127.0.0.1'), 'listening');
    onTestFinished(() => squatter.close());
    expect((await cy.clone('second').tryGit('lfs', 'locks')).code).not.toBe(0);
    await cy.clone('second').git('lfs', 'locks');
    expect(heard).toEqual([undefined]);
  });

  test('survives a move of s3lfs, and says so when there is none', async () => {
    const { ana, clone, user } = await createServed({ 'a.bin': 'a' });
    for (const part of ['dist', 'hooks', 'package.json'])
      fs.cpSync(`${PROJECT}/${part}`, user.path(`old/${part}`), { recursive: true });
    await user.succeed(process.execPath, ['old/dist/s3lfs.cjs', 'lfs', 'install']);
    user.delete('old');
    (await clone()).expectFiles({ 'a.bin': 'a' });
    await ana.save({ 'b.bin': 'b' });
    user.delete('bin/s3lfs');
    const { code, stderr } = await ana
      .with({ PATH: process.env.PATH.replace(/[^:]*node_modules[^:]*/g, '') })
      .tryGit('push');
    expect([code, stderr]).toEqual([1, expect.stringContaining('s3lfs was not found')]);
  });

  test("sends nothing to a store that a stranger's repository names, until the user accepts it", async () => {
    const team = await createServed({ 'a.bin': 'a' });
    const { ana, server, url } = team;
    const cy = await createUser(team, 'cy');
    await cy.s3lfs('lfs', 'install');
    const folder = pathToFileURL(cy.path('store')).href;
    const manifest = ana.text(MANIFEST);
    const unnamed = manifest.replace(/^endpoint_url.*\n/m, '');
    const { requests } = await server.measure(async () => {
      for (const [index, [files, store]] of [
        [{ [MANIFEST]: unnamed, '.s3lfsconfig': `endpoint_url: ${server.endpoint}` }, server.endpoint],
        [
          { [MANIFEST]: unnamed.replace(/^bucket_name.*/m, `bucket_name: ${folder}`), '.s3lfsconfig': '' },
          folder,
        ],
        [{ [MANIFEST]: manifest }, server.endpoint],
      ].entries()) {
        await ana.save(files);
        await ana.git('push', '--no-verify');
        const { code, stderr } = await cy.tryGit('clone', url, `try-${index}`);
        expect([code, stderr]).toEqual([
          128,
          expect.stringContaining(`s3lfs lfs install --endpoint-url ${store}`),
        ]);
      }
    });
    expect(requests).toEqual([]);
    await cy.clone('try-2').s3lfs('lfs', 'install', '--this-store');
    await cy.git('clone', url, 'accepted');
    cy.expectFiles({ 'accepted/a.bin': 'a' });
  });

  test('without s3lfs, a clone and a push fail, name it, and leave the host alone; uninstall undoes install', async () => {
    const team = await createServed({ 'a.bin': 'a' });
    const cy = await createUser(team, 'cy');
    const before = cy.text('.gitconfig');
    await cy.s3lfs('lfs', 'install', '--endpoint-url', team.server.endpoint);
    await cy.s3lfs('lfs', 'uninstall');
    expect(cy.text('.gitconfig')).toBe(before);

    expect(await cy.tryGit('clone', team.url, 'plain')).toMatchObject({
      code: 128,
      stderr: expect.stringContaining('needs-s3lfs'),
    });
    await cy.with({ ...cy.env, GIT_LFS_SKIP_SMUDGE: '1' }).git('clone', team.url, 'skipped');
    await cy.clone('skipped').git('config', 'lfs.url', team.url);
    await cy.clone('skipped').save({ '.gitattributes': ATTRIBUTES, 'b.bin': 'b' });
    expect(await cy.clone('skipped').tryGit('push')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('needs-s3lfs'),
    });
    expect(team.folder('remote.git').exists('lfs/objects')).toBe(false);
  });
});
