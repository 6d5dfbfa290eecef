import * as fs from 'node:fs';
import { expect, test } from 'vitest';
import { assetsIn, createStudio, filesIn, publish } from '../daily/studio.js';
import { sha256 } from '../support/data.js';
import { onWindows } from '../support/world.js';

const HERO = 'art/hero.psd';
const lines = (first, last) => `${first}\n${'-\n'.repeat(8)}${last}\n`;

function addHook(clone, name, line) {
  const file = clone.path(`.git/hooks/${name}`);
  const before = fs.readFileSync(file);
  fs.writeFileSync(file, `#!/bin/sh\n${line}\n`);
  return () => fs.writeFileSync(file, before);
}

test('every add that runs beside others is staged', async () => {
  const { ana } = await createStudio();
  const paths = [1, 2, 3, 4, 5, 6].map((each) => `art/new-${each}.psd`);
  ana.write({ ...Object.fromEntries(paths.map((path) => [path, path])), [HERO]: 'not picked' });
  await Promise.all(paths.map((path) => ana.s3lfs('add', path)));
  await ana.s3lfs('commit', '-m', 'six');
  expect(await assetsIn(ana)).toEqual(paths);
});

test.skipIf(onWindows).for(['--ff', '--rebase', 'killed'])(
  'a pull leaves staged just what was: %s',
  async (way) => {
    const { ana, ben } = await createStudio();
    await publish(ben, { both: lines('a', 'z'), note: 'old', gone: 'x' });
    await ana.git('pull');
    await publish(ben, { both: lines('ben', 'z'), 'art/rock.psd': 'rock 2' });
    ana.write({ both: lines('a', 'ana'), note: 'staged', [HERO]: 'staged' });
    await ana.git('add', 'note', 'both');
    await ana.git('rm', '-q', 'gone');
    await ana.s3lfs('add', HERO);
    ana.write({ note: 'not staged', [HERO]: 'not staged' });
    await ana.s3lfs('track', HERO);

    if (way === 'killed') {
      const undo = addHook(ana, 'post-merge', 'kill -9 "$(cat ../pid)"');
      const pull = ana.attempt('pull');
      ana.write({ '../pid': String(pull.child.pid) });
      expect((await pull).code).toBe(null);
      undo();
    } else await ana.s3lfs('pull', way);
    await ana.s3lfs('commit', '-m', 'what was staged');
    expect(await filesIn(ana)).toEqual(['.s3_manifest.yaml', 'both', 'gone', 'note']);
    expect([await ana.gitText('show', 'HEAD:note'), `${await ana.gitText('show', 'HEAD:both')}\n`]).toEqual([
      'staged',
      lines('ben', 'ana'),
    ]);
    expect(await ana.hashesAt('HEAD')).toMatchObject({
      [HERO]: sha256('staged'),
      'art/rock.psd': sha256('rock 2'),
    });
    ana.expectFiles({ note: 'not staged', [HERO]: 'not staged' });
  },
);

test('a commit that git refuses leaves the index and the entries as they were', async () => {
  const { ana } = await createStudio();
  ana.write({ [HERO]: 'edit', 'art/new.psd': 'new', 'src/main.py': 'more', 'art/tree.psd': 'picked' });
  ana.delete('art/rock.psd');
  await ana.s3lfs('add', 'art/tree.psd');
  const look = async () => [await ana.gitText('ls-files', '--stage'), ana.entries(), await ana.porcelain()];
  const before = await look();
  for (const args of [['-a'], [HERO, 'art/new.psd', 'src/main.py']]) {
    expect((await ana.attempt('commit', '-m', '', ...args)).code).toBe(1);
    expect(await look()).toEqual(before);
  }
  await ana.s3lfs('commit', '-m', 'picked');
  expect(await assetsIn(ana)).toEqual(['art/tree.psd']);
});

test("a user's hook can stage an asset from within a commit", async () => {
  const { ana } = await createStudio();
  fs.appendFileSync(
    ana.path('.git/hooks/pre-commit'),
    'echo baked > art/rock.psd && s3lfs add art/rock.psd\n',
  );
  ana.write({ [HERO]: 'edit' });
  await ana.s3lfs('commit', '-m', 'both');
  expect(await assetsIn(ana)).toEqual([HERO, 'art/rock.psd']);
});
