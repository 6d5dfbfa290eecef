import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { onWindows } from '../support/world.js';

const executablePath = process.env.S3LFS_TEST_CHROMIUM;
export const hasChromium = Boolean(executablePath) && !onWindows;

/** Gives a function that opens an address. Every test also checks that the page asks nobody else, and that no script fails. */
export function useChromium() {
  let browser;
  beforeAll(async () => {
    const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1', '--enable-unsafe-swiftshader'];
    browser = await chromium.launch({ executablePath, args });
  });
  afterAll(() => browser.close());

  return async (address, options) => {
    const page = await browser.newPage(options);
    page.setDefaultTimeout(40_000);
    const faults = [];
    const isOwn = (url) =>
      url.replace(/^blob:/, '').startsWith(new URL(address).origin) || url.startsWith('data:');
    page.on('request', (request) => isOwn(request.url()) || faults.push(request.url()));
    page.on('pageerror', (error) => faults.push(error.message));
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(address);
    const sees = (look) => expect.poll(look, { timeout: 40_000 });
    const shows = (selector) => sees(() => page.locator(selector).allInnerTexts());
    const press = (name) =>
      page.getByRole('button', { name, exact: true }).and(page.locator(':not([aria-disabled])')).click();
    return { page, shows, sees, press };
  };
}
