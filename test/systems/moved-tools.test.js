import * as fs from 'node:fs';
import { delimiter, dirname } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  CLI,
  createClones,
  createTeam,
  hasProgram,
  onWindows,
  pathWithoutNode,
  PROJECT,
} from '../support/world.js';

/** Installs copies of Node and s3lfs as a package manager does: under `version`, with links to them in `bin`. */
function installTools(tools, version) {
  for (const part of ['dist', 'hooks', 'package.json'])
    fs.cpSync(`${PROJECT}/${part}`, tools.path(`${version}/${part}`), { recursive: true });
  tools.write({
    [`${version}/node`]: `#!/bin/sh\nexec '${process.execPath}' -r "$(readlink -f "$0").cjs" "$@"\n`,
  });
  tools.write({ [`${version}/node.cjs`]: `process.execPath = __filename.slice(0, -4);` });
  fs.rmSync(tools.path('bin'), { recursive: true, force: true });
  fs.mkdirSync(tools.path('bin'));
  for (const [name, file] of [
    ['node', 'node'],
    ['s3lfs', 'dist/s3lfs.cjs'],
  ]) {
    fs.chmodSync(tools.path(`${version}/${file}`), 0o755);
    fs.symlinkSync(tools.path(`${version}/${file}`), tools.path(`bin/${name}`));
  }
}

describe.skipIf(onWindows || !hasProgram('git-lfs'))('after an upgrade', () => {
  test.each([
    ['behind the same links, from a GUI', 'tools', false],
    ['to another folder, once a terminal has run a hook', 'elsewhere', true],
  ])('%s, the hooks, the merge driver and the agent work', async (_, place, usesTerminal) => {
    const { ana, ben, folder, home } = await createTeam({ a: 'a', b: 'b' });
    const bare = pathWithoutNode(home);
    const terminal = (name) => ana.with({ PATH: folder(name).path('bin') + delimiter + bare });
    installTools(folder('tools'), 'old');
    await ana.git('lfs', 'install', '--local', '--skip-repo');
    await terminal('tools').succeed('s3lfs', ['install', '--lfs']);
    await ana.git('lfs', 'track', '*.lfs');
    folder('tools').delete('old');
    installTools(folder(place), 'new');

    const gui = ana.with({ PATH: bare });
    await ben.save({ b: 'from ben' });
    await ben.git('push');
    await (usesTerminal ? terminal(place) : gui).save({ a: 'from ana', 'c.lfs': 'in lfs' });
    await gui.git('pull');
    await gui.git('push');
    ana.expectFiles({ a: 'from ana', b: 'from ben' });
    await ana.s3lfs('verify', '--deep');
    ana.delete('.git/lfs');
    await gui.git('lfs', 'fetch');
  });

  test("doctor names an earlier release's agent whose Node has gone", async () => {
    const { ana, home } = await createTeam({ a: 'a' });
    await ana.s3lfs('install', '--lfs');
    await ana.git('config', 'lfs.customtransfer.s3lfs.path', `${home}/gone/node`);
    expect(await ana.attempt('doctor')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('gone/node'),
    });
    await ana.s3lfs('install');
    await ana.s3lfs('doctor');
    expect((await ana.s3lfs('uninstall')).stderr).not.toMatch(/simple-git|warn/i);
    expect(ana.text('.git/config')).not.toContain(dirname(process.execPath));
  });
});

test("cleanup keeps what a merge's autostash names, wherever git keeps its refs", async () => {
  const { repo, folder } = await createClones({ a: 'a' });
  await repo.save({ 'code.txt': 'theirs' });
  const hasReftable =
    (await folder('.').tryGit('clone', '--ref-format=reftable', repo.root, 'tables')).code === 0;
  const clone = hasReftable ? folder('tables') : await repo.clone('files');
  await clone.git('reset', '--hard', 'HEAD~');
  await clone.save({ 'code.txt': 'ours' });
  clone.write({ a: 'put away' });
  await clone.s3lfs('track', 'a');
  expect((await clone.tryGit('merge', '--autostash', 'origin/main')).code).toBe(1);
  expect((await clone.json('cleanup', '--dry-run', '--grace', '0')).going).toEqual([]);
});

test("a hook sees a change of `exclude` in the user's own git config", async () => {
  const { ben } = await createTeam({ a: 'a', b: 'b' });
  await ben.git('config', '--global', 's3lfs.exclude', 'b');
  await ben.git('switch', '-c', 'any');
  ben.expectFiles({ a: 'a', b: undefined });
});

describe.skipIf(onWindows)('when the program at the noted place is another', () => {
  async function createWith(script) {
    const team = await createTeam({ a: 'a', b: 'b' });
    const { ana, ben, folder } = team;
    await ben.save({ b: 'from ben' });
    await ben.git('push');
    await ana.save({ a: 'from ana' });
    // A single executable is noted as both Node and the command.
    folder('bin').write({ one: `#!/bin/sh\n${script}\n` });
    const one = folder('bin').path('one');
    fs.chmodSync(one, 0o755);
    const driver = await ana.gitText('config', 'merge.s3lfs.driver');
    await ana.git(
      'config',
      'merge.s3lfs.driver',
      driver.replaceAll(process.execPath, one).replaceAll(CLI, one),
    );
    await ana.git('config', 's3lfs-install.place', `${one}|${one}`);
    return team;
  }

  test.for(['exit 1', 'kill -9 $$'])(
    "a merge driver that does `%s` drops nothing of a teammate's",
    async (script) => {
      const { ana, ben } = await createWith(script);
      await ana.tryGit('pull');
      expect(ana.entries().b).toEqual(ben.entries().b);
    },
  );

  test('the Node build takes the place of an executable, and doctor names a copy that is not this one', async () => {
    const { ana } = await createWith(`exec '${process.execPath}' '${CLI}' "$@"`);
    await ana.git('pull');
    ana.expectFiles({ a: 'from ana', b: 'from ben' });
    expect((await ana.attempt('doctor')).stdout).toMatch(/warning +hooks .*bin\/one/);
  });
});
