import { describe, expect, test } from 'vitest';
import { hasChromium, useChromium } from '../anywhere/chromium.js';
import { CRATE, createGame, PROJECT_FILES, save, WALL, withMeta } from '../studio/game.js';
import { tga } from './art.js';
import { startApp } from './running.js';

describe.skipIf(!hasChromium)('the app, in Chromium', () => {
  const open = useChromium();

  test('two artists spend a day with no terminal, one of them on a narrow screen', async () => {
    const { ana, ben } = await createGame('manifest');
    const [hers, his] = [
      await open((await startApp(ana)).address),
      await open((await startApp(ben)).address, { viewport: { width: 400, height: 700 } }),
    ];
    const [red, blue] = [
      [255, 0, 0],
      [0, 0, 255],
    ].map((colour) => tga(8, 4, () => colour));
    const name = '<b>rock<b>.tga';
    async function submit({ page }, message) {
      for (const box of await page.locator('.rows [type=checkbox]').all()) await box.press('Space');
      await page.getByLabel('Message').fill(message);
      await page.getByRole('button', { name: /^Submit \d/ }).dblclick();
    }

    await hers.page.evaluate((path) => (globalThis.location.hash = `path=${path}`), WALL);
    await hers.press('Lock wall.tga');
    await hers.shows('.badge.lock').toEqual(['Locked by you']);
    await hers.page.getByRole('link', { name: 'My work' }).click();
    save(ana, { [WALL]: red, ...withMeta({ [`Assets/${name}`]: red }) });
    await hers
      .shows('.rows .about')
      .toEqual([
        expect.stringMatching(/<b>rock<b>[^]*new[^]*With its \.meta/),
        expect.stringContaining('Locked by you'),
      ]);
    await hers
      .sees(() => hers.page.locator('.rows img').evaluateAll((all) => all.map((each) => each.naturalWidth)))
      .toEqual([8, 8]);
    save(ben, { [WALL]: blue });
    await his.shows('main > [role=alert] li').toEqual(['wall.tga is locked by Test']);

    await submit(hers, '<i>Red</i>');
    await hers.shows('.task strong').toEqual(['Sent. Your team can get it now.']);
    await his.page.reload();
    await his.shows('.commits li > bdi').toEqual(['<i>Red</i>']);
    await his.shows('main > [role=alert] li').toEqual([expect.stringContaining('out of date')]);
    await submit(his, 'Blue');
    await his.shows('.conflicts .sides p.quiet').toEqual(['8 × 4 pixels', '8 × 4 pixels']);
    expect(await his.page.evaluate(() => globalThis.document.documentElement.scrollWidth)).toBe(400);
    await his.press('Close');
    await his.press('Keep yours');
    await his.press('Finish and send');
    await his.shows('.task strong').toEqual(['Sent. Your team can get it now.']);

    await hers.press('Get the latest');
    await hers.shows('.task strong').toEqual(['You have the latest.']);
    ana.expectFiles({ [WALL]: blue });
    expect(await ana.gitText('log', '--no-merges', '--format=%s', '--topo-order')).toMatch(
      /^(<i>Red<\/i>\nBlue|Blue\n<i>Red<\/i>)\nfirst$/,
    );
    save(ana, { [CRATE]: 'cut short' });
    await hers.shows('.rows .thumbnail').toEqual(['Cannot be shown']);
    expect(await hers.page.getByLabel('Message').inputValue()).toBe('');
    await hers.press('Discard crate.psd');
    await hers.shows('.rows li').toEqual([]);
    ana.expectFiles({ [CRATE]: PROJECT_FILES[CRATE] });
    await hers.press('Undo');
    await hers.shows('.rows .file').toEqual(['crate.psd']);
  });
});
