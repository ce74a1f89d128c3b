// oxlint-disable vitest/expect-expect -- `text` and `all` are assertions that wait.
import { appendFileSync, renameSync } from 'node:fs';
import { beforeEach, expect, test, vi } from 'vitest';
import { eventually, isSkipped, openPage } from './support/browser.js';
import { BY_ID, BY_STATE, LINES, queryLog } from './support/queries.js';
import { closing, line, request, requests, statsLine } from './support/records.js';
import { shopLogs } from './support/shop.js';
import { startViewer } from './support/viewer.js';

// Whichever test comes first also runs the two services and starts the browser.
vi.setConfig({ testTimeout: 120_000 });
beforeEach(({ skip }) => skip(isSkipped, 'no Chromium'));

async function open(path, files, options) {
  const viewer = await startViewer(files ?? (await shopLogs()));
  const page = await openPage(viewer.url + path, options);
  const text = (selector) => eventually(() => page.locator(selector).first().innerText());
  const all = (selector) => eventually(() => page.locator(selector).allInnerTexts());
  return { ...viewer, page, text, all };
}

test('the overview has totals, a chart and tables that sort and lead to requests', async () => {
  const { page, text, all } = await open('');
  await text('.totals').toMatch(/Requests\s+24\s+Errors\s+2/);
  await text('.heading').toContain('from stats records');
  await text('[aria-label=Calls]').toMatch(/Orders\.load\s+orders\s+1\s+0\s+1\s/);

  const routes = page.getByRole('table', { name: 'Routes' });
  await routes.getByRole('button', { name: 'Count' }).click();
  await text('[aria-label=Routes] tbody tr').toMatch(/^GET \/health\s+orders\s+20\s/);
  await routes.getByRole('button', { name: 'Errors' }).click();
  await text('[aria-label=Routes] tbody tr').toMatch(/^GET \/pay/);
  await routes.getByRole('link', { name: 'GET /pay' }).click();
  await all('td.id').toEqual(['loud-1', 'failed-1']);

  await page.goBack();
  await page.getByLabel('Service').selectOption('stock');
  await all('[aria-label=Routes] td.name').toEqual(['GET /stock/:sku']);
  const plot = page.locator('.u-over').first();
  const position = { x: (await plot.boundingBox()).width - 5, y: 50 };
  await plot.hover({ position });
  await text('figcaption').toContain('1 request, 0 errors');
  await plot.click({ position });
  await text('.filters').toContain('×');
  expect(page.url()).toMatch(/requests\?service=stock&from=\d+&to=\d+/);
});

test('requests filter by service, route, outcome, duration and id, all kept in the address', async () => {
  const { page, all, text } = await open('requests');
  const only = async (change, ids) => {
    await change();
    await all('td.id').toEqual(ids);
    await page.getByRole('link', { name: 'Clear', exact: true }).click();
    await text('.heading p').toContain('25 requests');
  };
  await only(() => page.getByLabel('Service').selectOption('stock'), ['slow-1']);
  await only(() => page.getByLabel('Route').fill('note=gift'), ['failed-1']);
  await only(() => page.getByLabel('Outcome').selectOption('Still running'), ['hung-1']);
  await only(() => page.getByLabel('Id contains').fill('LOUD'), ['loud-1']);

  await page.getByLabel('Route').fill('GET /orders/:id');
  await page.getByLabel('At least').fill('55');
  await page.reload();
  await all('td.id').toEqual(['slow-1']);
  await page.getByLabel('At least').fill('');
  await page.getByLabel('At most').fill('55');
  await text('.empty h2').toBe('No request matches');
});

test('a request has its own address, with a waterfall across both services', async () => {
  const { page, text, all } = await open('requests/slow-1');
  await all('[role=treeitem] .label').toEqual([
    'GET /orders/:id/orders/7',
    'Orders.load("7")',
    'Lines.find',
    expect.stringContaining('Loaded order'),
    expect.stringContaining('GET 127.0.0.1'),
    'GET /stock/:sku/stock/A-1',
    'Stock.count("A-1")',
  ]);
  await all('.chip').toEqual(['orders', 'stock']);

  const load = page.getByRole('treeitem', { name: 'Orders.load' });
  await load.click();
  await text('[aria-label=Arguments]').toContain('id: "7"');
  await text('[aria-label="Where the time went"]').toContain('await db.query');

  // The threshold is 20 ms into the call, and the await takes at least 60 ms of it.
  const [bar, wait, threshold] = await Promise.all(
    ['.bar', '.wait', '.threshold'].map((mark) => load.locator(mark).boundingBox()),
  );
  expect(wait.x).toBeGreaterThanOrEqual(bar.x);
  expect(wait.x + wait.width).toBeLessThan(bar.x + bar.width);
  expect(threshold.x).toBeGreaterThan(bar.x);
  expect(threshold.x - bar.x).toBeLessThan(wait.width / 2);

  await page.waitForURL(/span=/);
  await page.reload();
  await text('.details h2').toBe('Orders.load');
});

test('the keyboard alone reaches a call, and switches the theme', async () => {
  const { page, text, all } = await open('', undefined, { colorScheme: 'dark' });
  const press = async (key, selector, expected) => {
    await page.keyboard.press(key);
    await text(selector).toContain(expected);
  };
  await text('h1').toBe('Overview');
  await press('2', 'h1', 'Requests');
  await press('j', 'tr:has(:focus)', 'loud-1');
  await press('j', 'tr:has(:focus)', 'failed-1');
  await press('Enter', '.thrown', 'RangeError: card declined: gift');
  await text('.stack').toContain('shop.mjs');

  await page.keyboard.press('/');
  await page.keyboard.type('slow-1');
  await press('Enter', 'h1', 'GET /orders/:id');
  await press('j', '.details h2', 'Orders.load');
  await press('ArrowDown', '.details', 'Calls\n8');
  await press('ArrowRight', '.rows', 'Lines.find(7)');
  await press('ArrowRight', '.details', 'line: 0');
  await press('z', '.axis', 'Zoom out');
  await press('Home', '.details h2', 'GET /orders/:id');
  await page.keyboard.press('ArrowLeft');
  await all('[role=treeitem]').toHaveLength(1);

  const brightness = () =>
    page.evaluate(() =>
      Number(/\d+/.exec(getComputedStyle(document.documentElement).backgroundColor)),
    );
  await eventually(brightness).toBeLessThan(50);
  await page.keyboard.press('t');
  await eventually(brightness).toBeGreaterThan(200);
  await press('?', 'dialog[open]', 'Fold and unfold');
});

test('text from logs stays text', async () => {
  const { page, text, url } = await open('requests?id=loud');
  const shown = /<img src=x onerror="document\.title=1">\\u001b\[2J\\u202e/;
  await text('td.name').toMatch(shown);
  await page.goto(`${url}errors`);
  await text('.groups').toMatch(shown);
  await page.goto(`${url}requests/loud-1`);
  await text('.thrown').toMatch(shown);
  await page.getByRole('treeitem', { name: 'Payments.charge' }).click();
  await text('[aria-label=Arguments]').toMatch(shown);
  expect(await page.locator('main img').count()).toBe(0);
  expect(await page.locator('main').innerText()).not.toContain('\u202e');
});

test('the page follows a log from empty, through growth and rotation, to the end', async () => {
  const { page, text, path, write, child, url } = await open('', { 'app.jsonl': '' });
  await text('.empty h2').toBe('Waiting for the first record');
  appendFileSync(path('app.jsonl'), `starting up\n${request(1)}`);
  await text('.notice').toMatch(/No stats records from orders.*biased sample/);
  await text('footer').toContain('1 line skipped: from other programs');

  await page.goto(`${url}requests/req-150`);
  await text('.empty h2').toBe('No request has this id');
  appendFileSync(path('app.jsonl'), request(2));
  renameSync(path('app.jsonl'), path('app.1.jsonl'));
  write('app.jsonl', requests(3, 151));
  await text('h1').toBe('GET /orders/:id');

  await page.getByRole('link', { name: 'Requests' }).click();
  await page.getByRole('button', { name: 'Next' }).click();
  await text('td.id').toBe('req-50');
  await page.getByRole('link', { name: 'Log files' }).click();
  await text('[aria-label=Logs] tbody').toMatch(/app\.jsonl\s+2\s.*\s150\s/);
  await text('[aria-label="Kept in memory"] tbody').toMatch(/in time\s+150\s+40,000\s+0/);

  child.kill();
  await text('[role=alert]').toContain('The viewer has stopped');
});

test('the overview marks an estimate, and tells two functions of one name apart', async () => {
  const call = (ms, source, fields) => statsLine([ms], { activity: 'call', source, ...fields });
  const log =
    call(3, 'list', { location: 'users.js:3' }) +
    call(2, 'list', { location: 'orders.js:3' }) +
    call(1, 'round', { more: { estimated: true } });
  const { page, all, text } = await open('', { 'app.jsonl': log });
  await all('[aria-label=Calls] td.name').toEqual([
    'listusers.js:3',
    'listorders.js:3',
    'roundestimate',
  ]);
  await text('[aria-label=Calls] tbody tr:last-child').toContain('~1.00 ms');
  await page.getByRole('row', { name: 'orders.js' }).getByRole('link', { name: 'Chart' }).click();
  await text('.totals').toMatch(/Calls\s+1\s[^]*p50\s+2\.00 ms/);
});

test('logs in the text format say how to get JSON', async () => {
  const log = '12:00:01.123 INFO  r1 GET / | Succeeded: status = 200.\n';
  const { text } = await open('', { 'app.log': log });
  await text('.empty').toMatch(/in the text format[^]*"type": "file"/);
});

test('an id that was used twice offers both traces, and a long one comes in parts', async () => {
  const requestId = 'a/b?c#d%';
  const calls = Array.from({ length: 600 }, (_, n) =>
    closing(`c${n}`, 0, 1, { requestId, traceId: 'trace-1', parentSpanId: 's1' }),
  );
  const log = request(1, { requestId }) + calls.join('') + request(2, { requestId });
  const { page, text } = await open(`requests/${encodeURIComponent(requestId)}`, { 'a.log': log });
  const rows = () => eventually(() => page.locator('[role=treeitem]').count());
  await text('.notice').toContain('2 traces share this request id');
  await page.getByLabel('Trace', { exact: true }).selectOption('trace-1');
  await rows().toBe(500);
  await page.locator('.more').click();
  await rows().toBe(601);
});

test('queries have their own table, and a request shows them and leads to who was in its way', async () => {
  const log = queryLog() + queryLog('gone').replaceAll('"r1"', '"r2"').replaceAll('"t1"', '"t2"');
  const { page, url, text, all } = await open('', { 'app.jsonl': log });
  await all('[aria-label=Queries] .statement').toEqual([
    LINES,
    BY_ID,
    BY_STATE,
    'select ? from absent',
  ]);
  await all('[aria-label="Waits for a pool"] td.name a').toEqual(['waiting for a connection']);
  await all('[aria-label=Calls]').toEqual([]);

  await page.goto(`${url}requests/r2`);
  await text('[aria-label="In the way"]').toContain('by request gone (POST /checkout)');
  expect(await page.locator('.obstacle a').count()).toBe(0);

  await page.goto(`${url}requests/r1`);
  await text('.repeated').toContain('SELECT lines ×60 in Orders.load');
  await text('.blocked').toContain('by hashAll (src/users.js:12)');
  await page.getByRole('treeitem', { name: BY_STATE }).click();
  await text('[aria-label=Query]').toMatch(
    /state = \?\s+Server\s+postgresql shop at 10\.0\.0\.5:5432\s+Rows\s+0/,
  );
  await page.getByRole('treeitem', { name: 'SELECT absent' }).click();
  await text('[aria-label=Query]').toMatch(/Error code\s+42P01/);
  const wait = page.getByRole('treeitem', { name: 'waiting for a connection' });
  await wait.getByRole('link', { name: 'request req-1' }).click();
  await text('h1').toBe('POST /checkout');
});

test('a lasting slowdown is on the overview, and leads to the chart of its route alone', async () => {
  const warning = line({
    kind: 'message',
    source: 'GET /orders/:id',
    message: 'GET /orders/:id | Slower than it was: <b>usual</b> = 150 ms.',
    properties: { thresholdMs: 550, thresholdBeforeMs: 100 },
  });
  const handler = statsLine([140, 150], { activity: 'call', location: 'src/app.js:3' });
  const { page, text } = await open('', { 'a.jsonl': statsLine([141, 151]) + handler + warning });
  await text('.slowdowns p').toBe('Slower than it was: <b>usual</b> = 150 ms.');
  await page.locator('.slowdowns a').click();
  await text('[aria-label="In focus"] .totals a').toMatch(/Requests\s+2$/);
});
