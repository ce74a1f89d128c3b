// oxlint-disable vitest/expect-expect -- `text` and `all` are assertions that wait.
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { command, project } from '../support/project.js';
import { eventually, isSkipped, openPage } from './support/browser.js';
import { BURST, HAS_SQLITE, SENT, incidentLogs } from './support/incident.js';
import { startViewer } from './support/viewer.js';

// Whichever test comes first also runs the services.
vi.setConfig({ testTimeout: 180_000 });

const BOTH = ['before', 'after'];
const FAILED = BURST.soldOut + BURST.coupons;
/** Twelve waits of 10 ms, of which a timer may cut a millisecond each. */
const SLOWED_MS = 100;

describe('the commands', () => {
  async function start() {
    const { at, files } = await incidentLogs();
    const app = project(files);
    const run = (...args) => app.run([command, ...args]);
    const json = async (...args) => JSON.parse((await run(...args, '--json')).stdout);
    return { at: new Date(at).toISOString(), run, json };
  }

  test('show when a route slowed down', async () => {
    const { at, json } = await start();
    const [since, until, { overTime }] = await Promise.all([
      json('top', ...BOTH, '--since', at),
      json('top', ...BOTH, '--until', at),
      json('top', ...BOTH, '--over-time', 'GET /orders/:id'),
    ]);
    const named = (rows, wanted) => rows.find(({ name }) => name === wanted);
    expect(named(until.calls, 'findLine').count).toBe(SENT.orders);
    expect(named(since.calls, 'findLine').count).toBe(12 * SENT.orders);
    expect(named(since.routes, 'POST /checkout')).toMatchObject({
      count: SENT.checkouts + FAILED,
      errors: FAILED,
    });
    expect(overTime.reduce((sum, { count }) => sum + count, 0)).toBe(2 * SENT.orders);
    expect(overTime.at(-1).p95Ms).toBeGreaterThan(SLOWED_MS);
  });

  test('find a request by its order number, its customer, its statement or its hanging', async () => {
    const { json, run } = await start();
    const ids = async (...args) =>
      (await json('requests', ...BOTH, ...args)).requests.map(({ requestId }) => requestId);
    const [byNumber, byCustomer, byStatement, hanging, traced] = await Promise.all([
      ids('--search', '81403', '--route', 'POST /checkout', '--status', '5xx'),
      ids('--where', 'customer=globex'),
      ids('--search', 'from invoices', '--where', 'customer=globex'),
      json('requests', ...BOTH, '--outcome', 'running'),
      run('trace', 'hung', ...BOTH),
    ]);
    expect(byNumber).toEqual(['after-sold-out-3.']);
    expect(byCustomer).toHaveLength(2 * SENT.globex);
    expect(byStatement).toHaveLength(HAS_SQLITE ? 2 * SENT.globex : 0);
    expect(hanging.requests).toMatchObject([
      { requestId: 'hung-report', name: 'GET /report', url: '/report?month=3' },
    ]);
    expect(traced.stdout).toMatch(/buildReport\(\) +awaiting/);
  });

  test('group the errors, and count those that crossed services once', async () => {
    const { groups } = await (await start()).json('errors', ...BOTH);
    expect(groups).toMatchObject([
      {
        service: 'stock',
        type: 'RangeError',
        message: 'only … left of …',
        call: 'take',
        count: BURST.soldOut,
      },
      {
        service: 'orders',
        type: 'TypeError',
        message: 'coupon … has expired',
        call: 'checkCoupon',
        count: BURST.coupons,
      },
    ]);
    expect(groups[0].routes).toContainEqual({
      service: 'orders',
      route: 'POST /checkout',
      count: BURST.soldOut,
    });
    expect(groups[0].example.stack).toContain('stock.js');
  });

  test('name the customer who is hit', async () => {
    const { whoIsHit } = await (
      await start()
    ).json('requests', ...BOTH, '--route', 'GET /invoices');
    expect(whoIsHit).toMatchObject([
      {
        trouble: 'slow',
        name: 'customer',
        value: 'globex',
        count: 2 * SENT.globex,
        shareOfAll: SENT.globex / SENT.invoices,
      },
    ]);
  });

  test('tell what changed, and fail on that but not on the same code', async () => {
    const { at, json, run } = await start();
    const [byFiles, byTime, failing, same] = await Promise.all([
      json('diff', '--before', 'before/orders.jsonl', 'before/stock.jsonl', '--after', 'after'),
      json('diff', '--at', at, ...BOTH),
      run('diff', '--before', 'before', '--after', 'after', '--fail'),
      run('diff', '--before', 'before', '--after', 'again', '--fail'),
    ]);
    expect(byTime.routes).toEqual(byFiles.routes);
    const regressions = byFiles.routes.filter(({ isRegression }) => isRegression);
    expect(regressions.map(({ name, after }) => [name, after.errors]).sort()).toEqual([
      ['GET /orders/:id', 0],
      ['POST /checkout', FAILED],
      ['POST /reservations/:sku', BURST.soldOut],
    ]);
    const { parts } = regressions.find(({ name }) => name === 'GET /orders/:id');
    expect(
      parts
        .filter(({ more }) => more)
        .map(({ name, before, after }) => [name, before.count, after.count]),
    ).toEqual([['findLine', 1, 12], ...(HAS_SQLITE ? [['SELECT lines', 1, 12]] : [])]);
    expect(failing).toMatchObject({
      code: 4,
      stdout: expect.stringContaining('findLine 1 → 12 a request'),
    });
    expect(same.code).toBe(0);
  });
});

describe('the page', () => {
  beforeEach(({ skip }) => skip(isSkipped, 'no Chromium'));

  async function open(path, options) {
    const { at, files } = await incidentLogs();
    const { url } = await startViewer(files, BOTH);
    const page = await openPage(url + path, { timezoneId: 'Asia/Kolkata', ...options });
    const text = (selector) => eventually(() => page.locator(selector).first().innerText());
    const all = (selector) => eventually(() => page.locator(selector).allInnerTexts());
    const type = async (label, value) => {
      await page.getByLabel(label, { exact: true }).fill(value);
      await page.keyboard.press('Enter');
    };
    const tab = (name) =>
      page.getByRole('navigation', { name: 'Screens' }).getByRole('link', { name }).click();
    return { at: new Date(at).toISOString(), url, page, text, all, type, tab };
  }

  test('has one range for every screen, typed or dragged, and charts one call', async () => {
    const { at, page, text, type, tab } = await open('?service=orders');
    const each = SENT.orders + SENT.invoices + SENT.checkouts;
    await text('.totals').toMatch(
      new RegExp(`Requests\\s+${2 * each + FAILED}\\s+Errors\\s+${FAILED}`),
    );
    await type('Until', at);
    await text('.totals').toMatch(new RegExp(`Requests\\s+${each}\\s+Errors\\s+0`));
    await tab('Errors');
    await text('.empty h2').toBe('No errors in this range');
    await tab('Requests');
    await text('.heading p').toContain(`${each + SENT.checkouts} requests`);
    await tab('Overview');
    await page.getByRole('button', { name: 'Show all times' }).click();

    await page.getByRole('row', { name: 'findLine' }).getByRole('link', { name: 'Chart' }).click();
    await text('[aria-label="In focus"] .totals').toMatch(
      new RegExp(`Calls\\s+${13 * SENT.orders}\\s`),
    );
    await page.getByRole('link', { name: 'Chart all requests' }).click();
    await text('.totals').toContain('Requests');
    const { x, y, width } = await page.locator('.u-over').first().boundingBox();
    await page.mouse.move(x + width * 0.6, y + 40);
    await page.mouse.down();
    await page.mouse.move(x + width * 0.9, y + 40, { steps: 3 });
    await page.mouse.up();
    await page.waitForURL(/\/\?from=\d+&to=\d+$/);
    await eventually(() => page.getByLabel('From').inputValue()).toMatch(/\d\d:\d\d:\d\d$/);
  });

  test('finds requests, and tells who is hit', async () => {
    const { page, text, all, type } = await open('');
    await page
      .getByRole('table', { name: 'Routes' })
      .getByRole('link', { name: 'GET /invoices' })
      .click();
    await text('[aria-label="Who is hit"] li').toMatch(
      /^customer = globex: 12 of \d+ slow, 10% of all/,
    );
    await page.getByRole('link', { name: 'customer = globex' }).click();
    await text('.heading p').toContain(`${2 * SENT.globex} requests`);

    await page.getByRole('link', { name: 'Clear', exact: true }).click();
    await type('Search', 'LTD-13');
    await all('td.id').toEqual(['after-sold-out-13.', 'after-sold-out-13.']);
    await text('.match').toBe('body.sku = LTD-13');

    await page.getByRole('link', { name: 'Overview' }).click();
    await page.getByRole('link', { name: 'findInvoice' }).click();
    await text('.picked').toContain('Calls findInvoice');
    await type('Where', 'customer=globex');
    await all('td.id').toHaveLength(2 * SENT.globex);
    await type('Open a request or trace id', 'hung');
    await text('h1').toContain('GET /report');
    await text('.details').toMatch(/URL\s+\/report\?month=3[^]*customer: "acme"/);
    await type('Open a request or trace id', 'after-order-7.');
    await text('.usual').toMatch(/Usual .*\s+[\d.]+ m?s, p99 /);
  });

  test('groups the errors, and leads to their requests', async () => {
    const { page, text, all } = await open('errors');
    await all('.groups .count').toEqual([`${BURST.soldOut}`, `${BURST.coupons}`]);
    await text('.groups li').toMatch(
      /RangeError: only … left of …[^]*take[^]*POST \/checkout ×14 in orders/,
    );
    await page.getByRole('link', { name: 'TypeError: coupon' }).click();
    await all('td.id').toHaveLength(BURST.coupons);
    await page.goBack();
    await page.getByRole('link', { name: /^only 0 left of LTD/ }).click();
    await text('.details h2').toBe('take');
  });

  test('tells what changed', async () => {
    const { at, text, type } = await open('changes');
    await type('Time of the change', at);
    await text('.changes [role=status]').toContain('3 regressions in 4 routes');
    await text('[aria-label="GET /orders/:id"]').toMatch(/more calls[^]*findLine.*\s+1 → 12\s/);
    await text('[aria-label="POST /checkout"]').toMatch(/fails more[^]*0% → 49%/);
  });

  test('fits a window of 400 px', async () => {
    const { at, page, url } = await open('', { viewport: { width: 400, height: 800 } });
    const screens = {
      '': '.series',
      requests: '.hit',
      errors: '.groups',
      logs: 'table',
      [`changes?at=${Date.parse(at)}`]: '.change',
      'requests/hung-report': '.details',
    };
    for (const [path, ready] of Object.entries(screens)) {
      await page.goto(url + path);
      await page.locator(ready).first().waitFor();
      const beyond = () =>
        [...document.querySelectorAll('td, th, input, select, nav a, .card, dd')]
          .filter((element) => element.getBoundingClientRect().right > innerWidth)
          .map((element) => element.outerHTML.slice(0, 80));
      await eventually(() => page.evaluate(beyond)).toEqual([]);
    }
  });
});
