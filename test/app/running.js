import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { CLI } from '../support/world.js';

export const PATIENCE = { timeout: 40_000, interval: 100 };

/** Runs `s3lfs app` in a folder until the test ends, and does what its page would. `under` is a command that starts it. */
export async function startApp(folder, args = ['--no-open'], under = []) {
  const env = { ...folder.world.env, S3LFS_RETRIES: '0', ...folder.env };
  const [program, ...rest] = [...under, process.execPath, CLI, 'app', ...args];
  const child = spawn(program, rest, {
    cwd: folder.root,
    env,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const closed = once(child, 'close');
  const stop = (signal) => (child.kill(signal), closed);
  onTestFinished(() => stop());
  const [address] = await Promise.race([once(createInterface({ input: child.stdout }), 'line'), closed]);
  const { origin } = new URL(address);
  const readAddress = origin + /data-read="(.*?)"/.exec(await (await fetch(address)).text())[1];
  async function ask(name, asked = {}) {
    const response = await fetch(`${readAddress}/api/${name}?${new URLSearchParams(asked)}`);
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  }
  const start = async (name, given = {}) =>
    (
      await fetch(`${address}/act/${name}`, {
        method: 'POST',
        headers: { origin },
        body: JSON.stringify(given),
      })
    ).json();
  async function ended() {
    for (;;) {
      const { task } = await ask('pulse');
      if (task?.isRunning) await setTimeout(50);
      else if (task?.problem?.details.includes('fault in s3lfs')) throw new Error(task.problem.details);
      else return task;
    }
  }
  const attempt = async (name, given) => (await start(name, given), ended());
  async function act(name, given) {
    const task = await attempt(name, given);
    expect(task.problem, `${name} ${JSON.stringify(given)}`).toBeUndefined();
    return task;
  }
  const rows = async () =>
    (await ask('work')).rows.map(
      ({ state, path, sidecars }) => `${state} ${path}${' +'.repeat(sidecars.length)}`,
    );
  const waitFor = (look) => expect.poll(look, PATIENCE);
  const savesOf = async (path) => (await ask('saves', { path })).map(({ file }) => file.id);
  return { address, readAddress, origin, ask, start, ended, attempt, act, rows, savesOf, waitFor, stop };
}
