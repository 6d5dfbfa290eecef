/* global OffscreenCanvas */
import { describe, expect, test } from 'vitest';
import * as art from '../app/art.js';
import { sha256 } from '../support/data.js';
import { createClones } from '../support/world.js';
import { png, startBrowse } from './browsing.js';
import { hasChromium, useChromium } from './chromium.js';

const [RED, BLUE, GREY] = [
  [255, 0, 0],
  [0, 0, 255],
  [90, 90, 90],
];

describe.skipIf(!hasChromium)('pictures, in Chromium', () => {
  const open = useChromium();

  test("artists' formats are drawn the right way up, and a damaged or huge one gets a message", async () => {
    const kinds = ['blend', 'exr', 'kra', 'psd', 'tga', 'tiff'];
    const whole = kinds.map((kind) => [
      `good/a.${kind.toUpperCase()}`,
      art[kind](6, 4, (x, y) => (x + y === 0 ? RED : BLUE)),
    ]);
    const huge = Buffer.from(art.tga(1, 1, () => RED)).fill(255, 12, 16);
    const { repo } = await createClones({
      ...Object.fromEntries(whole),
      ...Object.fromEntries(
        whole.map(([path, bytes]) => [path.replace('good', 'cut'), bytes.subarray(0, bytes.length >> 1)]),
      ),
      ...art.gltf('model'),
      'huge.tga': huge,
    });
    const { address } = await startBrowse(repo);
    const { page, shows, sees } = await open(`${address}#path=good`);
    const cornersOf = (pictures) =>
      pictures.map((picture) => {
        const context = new OffscreenCanvas(6, 4).getContext('2d');
        context.drawImage(picture, 0, 0);
        return [...context.getImageData(0, 0, 1, 1).data, ...context.getImageData(5, 3, 1, 1).data];
      });
    await sees(() => page.locator('.card img').evaluateAll(cornersOf)).toEqual(
      kinds.map(() => [...RED, 255, ...BLUE, 255]),
    );
    await page.getByRole('link', { name: 'a.PSD' }).click();
    await page.getByText('6 × 4 pixels').waitFor();
    await page.goto(`${address}#path=cut`);
    await shows('.thumbnail').toEqual(kinds.map(() => 'Cannot be shown'));
    await page.goto(`${address}#path=huge.tga`);
    await shows('.problem').toEqual([expect.stringContaining('65,535 × 65,535 pixels. Up to 100 million')]);

    await page.goto(`${address}#path=model.gltf`);
    await page.getByText('2 × 1 × 0 m').waitFor();
    const drawn = async () => sha256(await page.locator('.model').screenshot());
    const seen = new Set();
    await page.locator('.pane').focus();
    await sees(async () => (await page.keyboard.press('ArrowLeft'), seen.add(await drawn()).size)).toBe(4);
  });

  test('two versions are drawn at one scale, zoom together, and differ only where they do', async () => {
    const { repo } = await createClones({
      'canvas.png': png(190, 190, () => GREY),
      'big.png': png(1024, 512, () => GREY),
    });
    const { address } = await startBrowse(repo);
    const { page, shows, sees, press } = await open(address);
    const photo = (quality, spot) =>
      page.evaluate(
        async ([quality, spot]) => {
          const context = new OffscreenCanvas(128, 128).getContext('2d');
          for (let x = 0; x < 128; x++) {
            context.fillStyle = `hsl(${x} 60% ${50 + 20 * Math.sin(x / 3)}%)`;
            context.fillRect(x, 0, 1, 128);
          }
          context.fillStyle = 'black';
          context.fillRect(16, 16, spot, spot);
          return [
            ...new Uint8Array(
              await (await context.canvas.convertToBlob({ type: 'image/jpeg', quality })).arrayBuffer(),
            ),
          ];
        },
        [quality, spot],
      );
    await repo.save({ 'photo.jpg': Buffer.from(await photo(0.9, 0)) });
    repo.write({
      'canvas.png': png(200, 200, () => GREY),
      'big.png': png(1024, 512, (x, y) => (y === 400 && x >= 900 && x < 903 ? RED : GREY)),
      'photo.jpg': Buffer.from(await photo(0.8, 16)),
    });
    const compare = (path, mode = '') =>
      page.goto(`${address}#from=HEAD&rev=~work&path=${path}&mode=${mode}`);
    const widths = () =>
      page
        .locator('.layer img')
        .evaluateAll((all) => all.map((each) => Math.round(each.getBoundingClientRect().width)));

    await compare('canvas.png');
    await sees(widths).toEqual([380, 400]);
    await page.locator('.pane').first().press('+');
    await sees(widths).toEqual([570, 600]);
    await press('Swipe');
    await page.reload();
    await shows('.captions .quiet').toEqual(['190 × 190 pixels', '200 × 200 pixels']);
    await page.getByRole('slider').press('ArrowRight');
    await sees(() => page.locator('.swipe > span').getAttribute('style')).toContain('51%');
    await press('Difference');
    await page.getByText('Changed, in pink: 3,900 of 40,000 pixels').waitFor();

    await compare('big.png', 'difference');
    await page.getByText('Changed, in pink: 3 of').waitFor();
    await press('Zoom to the changes');
    await sees(async () => (await page.locator('.ring').boundingBox()).width).toBeGreaterThan(100);

    await compare('photo.jpg', 'difference');
    await shows('[role=status]').toEqual([expect.stringMatching(/pink: [23]\d\d of 16,384/)]);
    await page.getByLabel('Ignore faint changes').uncheck();
    await shows('[role=status]').toEqual([expect.stringMatching(/pink: \d+,\d+ of/)]);
  });
});
