import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer, request } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { createTeam, onWindows } from '../support/world.js';
import { startApp } from './running.js';

async function statusOf(url, method, headers) {
  const [response] = await once(
    request(url, { method, headers }).end(method === 'POST' ? '{"paths":["art/a"]}' : undefined),
    'response',
  );
  return (response.resume(), response.statusCode);
}

test("an action needs the app's own secret and origin, and the address of a file has neither", async () => {
  const { ana } = await createTeam({ 'art/a': 'a' });
  ana.write({ 'art/a': 'edit' });
  const { address, readAddress, origin, ask } = await startApp(ana);
  const refused = [
    [405, `${readAddress}/act/discard`, 'POST', { origin }],
    [403, `${origin}/act/discard`, 'POST', { origin }],
    [405, `${address}/act/discard?paths=art/a`, 'GET', { origin }],
    ...[
      {},
      { origin: 'null' },
      { origin: 'http://127.0.0.1:1' },
      { origin: 'http://example.com', host: 'example.com' },
    ].map((headers) => [403, `${address}/act/discard`, 'POST', headers]),
    [403, `${address}/raw/HEAD/art/a`, 'GET', {}],
    [404, `${address}/act/constructor`, 'POST', { origin }],
  ];
  for (const [status, ...asked] of refused)
    expect(await statusOf(...asked), JSON.stringify(asked)).toBe(status);
  for (const path of ['', '/page.js', '/api/pulse', '/api/work'])
    expect(await (await fetch(readAddress + path)).text()).not.toContain(address.slice(-32));
  expect((await ask('pulse')).task).toBeUndefined();
  expect(await (await fetch(`${readAddress}/raw/~work/art/a`)).text()).toBe('edit');
});

test.skipIf(onWindows)("the browser's command line does not have the secret", async () => {
  const { ana, folder } = await createTeam({ 'art/a': 'a' });
  for (const name of ['xdg-open', 'open'])
    fs.writeFileSync(folder('bin').path(name), '#!/bin/sh\nprintf %s "$1" > "$HOME/opened"\n', {
      mode: 0o755,
    });
  const { address, waitFor, stop } = await startApp(ana, []);
  await waitFor(() => folder('.').exists('opened') && folder('.').text('opened')).toMatch(/\.html$/);
  const file = folder('.').text('opened');
  expect([
    fs.readFileSync(file, 'utf8').includes(address),
    fs.statSync(`${file}/..`.replace(/[^/]*\/\.\.$/, '')).mode & 0o77,
  ]).toEqual([true, 0]);
  await stop();
  expect(fs.existsSync(file)).toBe(false);
});

test.skipIf(onWindows)(
  'a remote that wants a password fails at once, and one that hangs can be stopped',
  async () => {
    const { ana, folder } = await createTeam({ 'art/a': 'a' });
    let isSilent = false;
    const remote = createServer(
      (_, response) => isSilent || response.writeHead(401, { 'www-authenticate': 'Basic' }).end(),
    );
    await once(remote.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => remote.close().closeAllConnections());
    await ana.git('remote', 'set-url', 'origin', `http://127.0.0.1:${remote.address().port}/game.git`);
    const prompt = folder('bin').path('ask');
    fs.writeFileSync(prompt, '#!/bin/sh\nsleep 600\n', { mode: 0o755 });
    const app = await startApp(ana.with({ GIT_ASKPASS: prompt, SSH_ASKPASS: prompt }));
    ana.write({ 'art/a': 'edit' });
    const title = "The team's server wants you to sign in";
    expect((await app.attempt('submit', { paths: ['art/a'], message: 'Edit' })).problem).toMatchObject({
      title,
    });
    await app.waitFor(async () => (await app.ask('pulse', { eager: 1 })).problems).toMatchObject([{ title }]);

    isSilent = true;
    await app.start('getLatest');
    await app.waitFor(async () => (await app.ask('pulse')).task.title).toMatch(/^Looking/);
    expect((await app.attempt('cancel')).problem.title).toBe('Stopped');
    expect((await app.ask('work')).unsent.commits).toHaveLength(1);
  },
);
