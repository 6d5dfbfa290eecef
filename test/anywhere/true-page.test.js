import * as fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { createGame, DOORS, picture, rename, save, share, WALL } from '../studio/game.js';
import { MiB, noise } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { createClones, createTeam } from '../support/world.js';
import { png, startBrowse, wav } from './browsing.js';
import { hasChromium, useChromium } from './chromium.js';

const [FLOOR, OLD, TILE, ROCK] = ['floor', 'old', 'tile', 'rock'].map((name) => `Assets/Props/${name}.tga`);
const shade = (level) => png(4, 4, () => [level, level, level]);

test.for(DOORS)(
  'through the door %s, the work tree has every change, and history follows a rename',
  async (door) => {
    const { ana, folder } = await createGame(door);
    save(ana, { [WALL]: picture('edit'), [ROCK]: picture('rock') });
    rename(ana, FLOOR, TILE, ['']);
    ana.delete(OLD);
    const { ask, raw } = await startBrowse(ana);
    const changes = async (from, to, path = '') =>
      (await ask('changes', { from, to, path })).items.map((each) => `${each.kind} ${each.path}`);
    const all = [`removed ${OLD}`, `added ${ROCK}`, `renamed ${TILE}`, `changed ${WALL}`];
    expect(await changes('HEAD', '~work')).toEqual(all);
    expect(await changes('HEAD', '~work', 'Assets/Props/ ')).toEqual(all);
    expect(
      (await ask('tree', { rev: '~work', path: 'Assets/Props/', find: '.tga ' })).items.map(
        ({ path }) => path,
      ),
    ).toEqual(expect.arrayContaining([ROCK, TILE, `${WALL}.meta`]));
    expect(Buffer.from(await (await raw(`~work/${ROCK}`)).arrayBuffer())).toEqual(picture('rock'));
    expect(await changes('main~1', 'main', WALL)).toEqual([`added ${WALL}`]);

    await share(ana, {});
    expect(await changes('HEAD~', '~work')).toEqual(expect.arrayContaining(all));
    expect((await ask('history', { rev: 'main', path: TILE })).map(({ path }) => path)).toEqual([
      TILE,
      FLOOR,
    ]);
    expect(await ask('tree', { rev: 'main', path: OLD })).toEqual({ path: OLD, gone: true });
    await folder('.').git(
      'clone',
      '-q',
      '--depth',
      '1',
      '--no-checkout',
      `file://${folder('remote.git').root}`,
      'shallow',
    );
    await folder('shallow').with({ GIT_LFS_SKIP_SMUDGE: '1' }).git('checkout', '-q');
    expect(
      await (await startBrowse(folder('shallow'))).ask('history', { rev: 'main', path: WALL }),
    ).toMatchObject([{ isCutOff: true }]);
  },
);

describe.skipIf(!hasChromium)('the page stays true, in Chromium', () => {
  const open = useChromium();

  test('it follows locks, saves, commits and switches, and compares a version with what it replaced', async () => {
    const { ana, ben } = await createTeam({ 'art/a.png': shade(1) });
    await ana.git('switch', '-qc', 'side');
    await ana.save({ 'art/a.png': png(9, 9, () => [0, 0, 0]) }, 'Dropped');
    await ana.git('switch', '-q', 'main');
    const { address, stop } = await startBrowse(ana);
    const { page, shows } = await open(`${address}#path=art`);
    await shows('.card .file').toEqual(['a.png']);
    await ben
      .with({ GIT_AUTHOR_NAME: 'Ben', GIT_AUTHOR_EMAIL: 'ben@example.com' })
      .s3lfs('lock', 'art/a.png');
    await shows('.badge.lock').toEqual(['Locked by Ben']);
    await page.getByRole('link', { name: 'Compare' }).click();
    ana.write({ 'art/a.png': png(5, 5, () => [0, 0, 0]) });
    await shows('.changes .file').toEqual(['a.png']);
    await ana.commit('Kept');
    await ana.git('switch', '-q', 'side');
    await shows('.empty').toEqual(['No files differ between these two.']);

    await ana.git('switch', '-q', 'main');
    await ana.git('merge', '-q', '-s', 'ours', '--no-edit', 'side');
    await page.goto(`${address}#path=art/a.png`);
    await shows('.history li > a').toEqual(['Kept', 'Dropped', 'first']);
    await page.getByRole('link', { name: 'first' }).click();
    await page.getByText('4 × 4 pixels').waitFor();
    await shows('.history li > a').toHaveLength(3);
    await page.locator('.history').getByRole('link', { name: 'Compare' }).first().click();
    await shows('.sides p.quiet').toEqual(['4 × 4 pixels', '5 × 5 pixels']);
    await page.goto(`${address}#from=HEAD~1&rev=HEAD&path=nowhere`);
    await shows('.problem').toEqual([expect.stringContaining('neither of these has')]);

    await stop();
    await shows('.notice').toEqual([expect.stringContaining('s3lfs has stopped')]);
    await startBrowse(ana, ['--no-open', '--port', new URL(address).port]);
    await page.reload();
    await shows('body').toEqual([expect.stringContaining('This address has ended')]);
  });

  test('a store that fails is named, and one that hangs holds up nothing that is on disk', async () => {
    const pictures = (folder, first) =>
      Array.from({ length: 12 }, (_, index) => [`${folder}/${index}.png`, shade(first + index)]);
    const { clone, server } = await createClones(
      {
        ...Object.fromEntries([...pictures('here', 0), ...pictures('away', 50)]),
        'a.wav': wav(noise(4 * MiB)),
      },
      {},
    );
    await clone.s3lfs('checkout', 'here');
    server.inject(/./, faults.hang);
    const { address } = await startBrowse(clone);
    const { page, shows, sees } = await open(`${address}#path=away`);
    await shows('.notice strong').toEqual([expect.stringContaining('The file store')]);
    await page.goto(`${address}#path=here`);
    await sees(() => page.locator('.card img').count()).toBe(12);

    server.heal();
    server.inject(/./, faults.status(403, 'AccessDenied'));
    await page.goto(`${address}#path=away`);
    await shows('.thumbnail').toEqual(Array(12).fill('Could not be loaded'));
    await page.goto(`${address}#path=a.wav`);
    await shows('[aria-label=Content] .problem').toEqual([expect.stringMatching(/denied|refus|allow/i)]);
    await page.getByRole('link', { name: 'Download' }).click();
    await page.getByText('The download has failed').waitFor();
    server.heal();
    await page.goto(`${address}#path=away`);
    await sees(() => page.locator('.card img').count()).toBe(12);
    await shows('.notice').toEqual([]);
  });

  test('names are whole on a narrow screen, and Back finds the place again', async () => {
    const names = Array.from(
      { length: 40 },
      (_, index) => `art/creatures/snowball/SM_Snowball_Large_${index + 10}_BaseColor.png`,
    );
    const { repo } = await createClones(Object.fromEntries(names.map((name) => [name, shade(1)])));
    fs.writeFileSync(repo.path(names[0]), shade(2));
    const { address } = await startBrowse(repo);
    const { page, sees, shows } = await open(`${address}#find=snow`, {
      viewport: { width: 400, height: 600 },
    });
    const cut = () =>
      page
        .locator('.file')
        .evaluateAll((all) =>
          all.map(
            (each) =>
              each.scrollWidth > each.clientWidth ||
              each.getBoundingClientRect().right > 400 ||
              each.clientWidth < 100,
          ),
        );
    await sees(cut).toEqual(names.map(() => false));
    for (const key of Array(11).fill('ArrowDown')) await page.keyboard.press(key);
    const place = () =>
      page.evaluate(() => [
        Math.round(globalThis.scrollY),
        globalThis.document.activeElement.getAttribute('href'),
      ]);
    const before = await place();
    expect(before[0]).toBeGreaterThan(600);
    await page.keyboard.press('Enter');
    await shows('#history').toEqual(['History']);
    await page.goBack();
    await sees(place).toEqual(before);
    await page.getByRole('link', { name: 'Compare' }).click();
    await sees(cut).toEqual([false]);
  });
});
