import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLONE_FILES, STORE_FILES, WORK_TREE_FILES } from '../../src/local/files.ts';
import { createStudio } from '../daily/studio.js';
import { PROJECT } from '../support/world.js';

const TABLES = [WORK_TREE_FILES, CLONE_FILES, STORE_FILES];

test("the manual's table of .git/s3lfs says what the code's does", () => {
  const rows = TABLES.flatMap(Object.entries).map(([name, { owner, loses = 'nothing' }]) => {
    expect(fs.existsSync(join(PROJECT, 'src', `${owner}.ts`)), owner).toBe(true);
    return `| \`${name}\` | \`${owner}\` | ${loses} |`;
  });
  const manual = fs.readFileSync(join(PROJECT, 'docs/local-files.md'), 'utf8');
  expect(manual.match(/^\| `.*\|/gm)).toEqual(rows);
});

test('all that a clone keeps is listed, and what is listed as rebuilt can be deleted', async () => {
  const { ana, ben } = await createStudio({ settings: 'lockable: [hero.psd]\n' });
  await ana.s3lfs('lock', 'art/hero.psd');
  await ana.s3lfs('evict', 'art/tree.psd');
  await ana.save({ 'art/hero.psd': 'hero 2' });
  ana.write({ 'art/rock.psd': 'rock 2' });
  await ana.s3lfs('add', 'art/rock.psd');
  const before = await ana.json('status');

  const [store] = fs.readdirSync(ana.path('.git/s3lfs/stores'));
  for (const [folder, listed] of [
    ['.git/s3lfs', { ...WORK_TREE_FILES, ...CLONE_FILES, stores: { loses: 'see below' } }],
    [`.git/s3lfs/stores/${store}`, STORE_FILES],
  ])
    for (const name of fs.readdirSync(ana.path(folder))) {
      expect(Object.keys(listed)).toContain(name);
      if (!listed[name].loses) ana.delete(`${folder}/${name}`);
    }

  expect(await ana.json('status')).toEqual(before);
  await ana.s3lfs('sync');
  expect(ana.exists('art/tree.psd')).toBe(false);
  await ana.git('commit', '-m', 'rock');
  expect((await ana.git('push')).stderr).toContain('released your locks');
  await ben.git('pull');
  ben.expectFiles({ 'art/hero.psd': 'hero 2', 'art/rock.psd': 'rock 2', 'art/tree.psd': 'tree' });
});
