import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, expect, onTestFinished } from 'vitest';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const MISSING = 'No Chromium on PATH or at CHROMIUM_PATH';

const executablePath = (
  process.env.CHROMIUM_PATH
    ? [process.env.CHROMIUM_PATH]
    : (process.env.PATH ?? '')
        .split(delimiter)
        .flatMap((bin) => NAMES.map((name) => join(bin, name)))
).find((path) => existsSync(path));

/** Without a browser the tests are skipped, except in CI, where they fail. */
export const isSkipped = !executablePath && !process.env.CI;
if (isSkipped) {
  process.stderr.write(`${MISSING}: the viewer's browser tests are skipped.\n`);
}

let launched;
afterAll(async () => (await launched)?.close());

/** The test fails if the page throws, breaks its content policy or asks another host for anything. */
export async function openPage(url, options = {}) {
  if (!executablePath) throw new Error(`${MISSING}, and CI must run the browser tests.`);
  const browser = await (launched ??= chromium.launch({ executablePath }));
  const page = await browser.newPage({ viewport: { width: 1400, height: 900 }, ...options });
  const faults = [];
  page.setDefaultTimeout(20_000);
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => {
    if (message.text().includes('Content Security Policy')) faults.push(message.text());
  });
  page.on('request', (request) => {
    if (new URL(request.url()).origin !== new URL(url).origin) faults.push(request.url());
  });
  onTestFinished(async () => {
    await page.context().close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  return page;
}

/** Waits for what `read` gives to meet the expectation that follows. */
export function eventually(read) {
  return expect.poll(read, { timeout: 20_000, interval: 25 });
}
