import { describe, expect, test } from 'vitest';
import { insert, manyFiles, MiB, noise } from '../support/data.js';
import { createClones } from '../support/world.js';
import { png, startBrowse, wav } from './browsing.js';

import { hasChromium, useChromium } from './chromium.js';
const GREY = png(40, 20, () => [90, 90, 90]);

describe.skipIf(!hasChromium)('the page, in Chromium', () => {
  const open = useChromium();

  async function visit(folder, hash = '') {
    const { address } = await startBrowse(folder);
    return { address, ...(await open(address + hash)) };
  }

  async function record(repo, files, message) {
    repo.write(files);
    await repo.s3lfs('track', ...Object.keys(files));
    await repo.commit(message);
  }

  test('the keyboard walks the tree to a picture, with its lock and its history', async () => {
    const { repo } = await createClones({
      'art/a.png': GREY,
      'art/b.png': GREY,
      ...manyFiles('many', 130, 9),
    });
    await record(repo, { 'art/b.png': png(30, 10, () => [0, 0, 255]) }, 'Paint it blue');
    await repo.s3lfs('lock', 'art/b.png');
    const { page, shows } = await visit(await repo.clone('fresh'));
    await shows('.card .file').toEqual(['art', 'many']);
    for (const key of ['Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
    await shows('.card').toEqual([
      expect.stringContaining(`${GREY.length} B`),
      expect.stringContaining('Locked by you'),
    ]);
    await expect
      .poll(() => page.locator('.card img').evaluateAll((all) => all.map((each) => each.naturalWidth)), {
        timeout: 30_000,
      })
      .toEqual([40, 30]);
    for (const key of ['Tab', 'Tab', 'Tab', 'ArrowRight', 'Enter']) await page.keyboard.press(key);
    await shows('.history li').toEqual([
      expect.stringMatching(/Paint it blue[^]*added \d+ B/),
      expect.stringContaining('added'),
    ]);
    await page.getByLabel('Revision').selectOption(await repo.gitText('rev-parse', 'HEAD~'));
    await page.getByText('40 × 20 pixels').waitFor();

    await page.getByRole('link', { name: 'Files' }).click();
    await page.getByRole('link', { name: 'many' }).click();
    await page.getByRole('link', { name: 'Next' }).click();
    await shows('.card').toHaveLength(10);
    await page.keyboard.press('/');
    await page.keyboard.type('129.B');
    await shows('.card .file').toEqual(['129.bin']);
    const background = () =>
      page
        .locator('body')
        .evaluate((body) => body.ownerDocument.defaultView.getComputedStyle(body).backgroundColor);
    const light = await background();
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await background()).not.toBe(light);
  });

  test('it compares other files than pictures as a strip', async () => {
    const level = noise(4 * MiB);
    const { repo } = await createClones({ 'level.bin': level });
    repo.write({ 'level.bin': insert(level, 3 * MiB, 'x') });
    const { page } = await visit(repo);
    await page.getByRole('link', { name: 'Compare' }).click();
    await page.getByRole('link', { name: 'level.bin' }).click();
    const left = parseFloat(await page.locator('.strip.new span').evaluate((span) => span.style.left));
    expect(Math.abs(left - 72)).toBeLessThan(4);
  });

  test('it seeks in sound, and shows rows and tensors, from a part of each file', async () => {
    const header = Buffer.from(
      JSON.stringify({
        __metadata__: {},
        'layer.weight': { dtype: 'F32', shape: [1024, 2048], data_offsets: [0, 8 * MiB] },
      }),
    );
    const sound = wav(noise(96_000 * 1200));
    const { clone, server } = await createClones({
      'a.csv': Buffer.from(
        `\ufeffname;note\r\nÅsa;"two\r\nlines"\r\n${'x;y\r\n'.repeat(500_000)}`,
        'utf16le',
      ),
      'm.safetensors': Buffer.concat([
        Buffer.from(BigUint64Array.of(BigInt(header.length)).buffer),
        header,
        noise(8 * MiB),
      ]),
      'long.wav': sound,
    });
    const { page, address, shows } = await visit(clone, '#path=a.csv');
    await shows('tr:first-child > *').toEqual(['name', 'note', 'Åsa', 'two lines']);
    const tensors = await server.measure(async () => {
      await page.goto(`${address}#path=m.safetensors`);
      await shows('td').toEqual(['layer.weight', 'F32', '1024 × 2048', '2,097,152', '8.0 MiB']);
    });
    expect(tensors.received).toBeLessThan(MiB);
    const played = await server.measure(async () => {
      await page.goto(`${address}#path=long.wav`);
      return page.locator('audio').evaluate(
        (audio) =>
          new Promise((resolve) => {
            audio.onseeked = () => resolve([audio.duration, audio.currentTime]);
            audio.currentTime = 1190;
          }),
      );
    });
    expect(played.result).toEqual([1200, 1190]);
    expect(played.received).toBeLessThan(sound.length);
  });

  test('names and messages stay text, and no asset runs a script', async () => {
    const script = "<script>document.title = 'ran'</script>";
    const name = '<img src=x onerror=alert(1)>.svg';
    const { repo } = await createClones({ 'a.html': script });
    await record(
      repo,
      {
        [name]: `<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><title>still</title>${script}</svg>`,
      },
      '<b>bold</b>',
    );
    const { page, address, shows } = await visit(repo);
    await shows('.card .file').toEqual([name, 'a.html']);
    await page.getByRole('link', { name }).click();
    await shows('.history li > a').toEqual(['<b>bold</b>']);
    for (const path of [encodeURIComponent(name), 'a.html']) {
      await page.goto(`${address}/raw/HEAD/${path}`);
      expect(await page.title()).not.toBe('ran');
    }
    await page.goto(`${address}#rev=nowhere`);
    await shows('[role=alert]').toEqual([expect.stringContaining('nowhere names no commit')]);
  });
});
