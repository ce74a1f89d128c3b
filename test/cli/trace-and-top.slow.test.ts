import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { withProgressBar } from '../../src/cli/progress-bar.js';
import { command, project } from '../support/project.js';
import { closing, request, requests } from '../viewer/support/records.js';
import { shopLogs } from '../viewer/support/shop.js';

// Whichever test comes first also runs the two services.
vi.setConfig({ testTimeout: 90_000 });

const overtime = (app, args, options) => app.run([command, ...args], options);
const shop = async () => project(await shopLogs());

test('trace prints one tree across both services, with bars, awaits and messages', async () => {
  const { code, stdout, stderr } = await overtime(await shop(), ['trace', 'slow-1', 'logs']);
  expect([code, stderr]).toEqual([0, '']);
  const rows = stdout.split('\n').filter((line) => /^(orders|stock) /.test(line));
  expect(rows).toEqual([
    expect.stringMatching(/^orders .* m?s +█+ +GET \/orders\/:id +\/orders\/7 → 200$/),
    expect.stringMatching(/└ Orders\.load\("7"\) +overtime > 20\.0 ms$/),
    expect.stringMatching(/├ Lines\.find ×8$/),
    expect.stringMatching(/· +├ INFO Loaded order "?7"?$/),
    expect.stringMatching(/└ GET 127\.0\.0\.1:\d+ /),
    expect.stringMatching(/^stock .* └ GET \/stock\/:sku /),
    expect.stringMatching(/^stock .* └ Stock\.count\("A-1"\)$/),
  ]);
  expect(stdout).toMatch(/ m?s in await db\.query\n/);
});

test('bars show when each call ran, and for which part of that it waited', async () => {
  const call = { parentSpanId: 'root', activity: 'call' };
  const resumed = {
    ...call,
    kind: 'resuming',
    outcome: null,
    awaited: { asyncCallId: 1, method: 'db' },
  };
  const input =
    closing('root', 0, 30, { activity: 'request' }) +
    closing('load', 10, 25, call) +
    closing('load', 12, 20, resumed);
  const { stdout } = await overtime(project(), ['trace', 'r1'], { input });
  expect(stdout).toMatch(/30\.0 ms {2}█{30} {2}root\n.*15\.0 ms {12}█{2}░{8}█{5} {7}└ load\n/);
});

test('trace gives the same spans by request id, by trace id and from standard input', async () => {
  const app = await shop();
  const json = async (args, options) =>
    JSON.parse((await overtime(app, ['trace', '--json', ...args], options)).stdout).traces;
  const traces = await json(['slow-1', 'logs/orders.jsonl', 'logs/stock.jsonl']);
  const [{ traceId, services, spans }] = traces;
  expect(services).toEqual(['orders', 'stock']);
  expect(spans).toHaveLength(13);
  expect(spans[1]).toMatchObject({
    name: 'Orders.load',
    args: { id: '7' },
    thresholdMs: 20,
    waits: [{ method: 'db.query', state: 'resumed' }],
  });

  const backwards = Object.values(await shopLogs())
    .join('')
    .split('\n')
    .reverse()
    .join('\n');
  expect(await json([traceId.toUpperCase(), 'logs/*.jsonl'])).toEqual(traces);
  expect(await json(['slow-1'], { input: gzipSync(backwards) })).toEqual(traces);
});

test('trace shows a failure once, and what a hanging request waits for', async () => {
  const app = await shop();
  const failed = (await overtime(app, ['trace', 'failed-1', 'logs'])).stdout;
  expect(failed.match(/RangeError: card declined: gift/g)).toHaveLength(1);
  expect(failed).toMatch(/at .*shop\.mjs:\d+/);
  const hung = (await overtime(app, ['trace', 'hung-1', 'logs'])).stdout;
  expect(hung).toMatch(/≥.* GET \/report +not ended/);
  expect(hung).toMatch(/Reports\.build\(\) +awaiting queue\.take/);
});

test('a service that gave the request an id of its own is linked by the trace id', async () => {
  const own = { service: 'stock', activity: 'request', requestId: 'other', parentSpanId: 'root' };
  const input = closing('down', 0, 1, own) + closing('root', 0, 5, { activity: 'request' });
  const app = project({ 'a.log': input });
  for (const run of [
    overtime(app, ['trace', 'r1', 'a.log']),
    overtime(app, ['trace', 'r1'], { input }),
  ]) {
    expect((await run).stdout).toMatch(/^stock .*└ down/m);
  }
});

test('top ranks routes and calls from the stats records', async () => {
  const app = await shop();
  const { routes, calls } = JSON.parse((await overtime(app, ['top', '--json', 'logs'])).stdout);
  expect(routes.find((row) => row.name === 'GET /pay')).toMatchObject({
    count: 2,
    errors: 2,
    basis: 'stats',
  });
  const load = calls.find((row) => row.name === 'Orders.load');
  expect(load).toMatchObject({ count: 1, overtime: 1 });
  expect(load.p95Ms).toBeGreaterThan(50);
  const totals = calls.map((row) => row.totalMs);
  expect(totals).toEqual(totals.toSorted((a, b) => b - a));

  const text = await overtime(app, ['top', 'logs', '--sort', 'count', '--limit', '1']);
  expect([text.code, text.stderr]).toEqual([0, '']);
  expect(text.stdout).toMatch(/route\n.* 20 .*orders +GET \/health\nand 3 more/);
  expect(text.stdout).toMatch(/call\n.* 8 .*orders +Lines\.find\n/);
});

test('top says when its figures are a sample, and how many lines it skipped', async () => {
  const { code, stdout, stderr } = await overtime(project(), ['top'], {
    input: `hello\n${requests(0, 3, { kind: 'overtime', level: 'warn' })}{"v":1,"ti`,
  });
  expect(code).toBe(0);
  expect(stdout).toContain('GET /orders/:id *');
  expect(stderr).toMatch(/No stats records from orders.*biased/);
  expect(stderr).toContain('2 lines skipped: 1 from other programs, 1 cut or damaged');
});

test("the SDK's text format gets a message that says how to get JSON", async () => {
  const app = project({
    'app.mjs': "import { getLogger } from 'overtime-apm'; getLogger('a').info('hi');",
  });
  const { stdout: input } = await app.run('app.mjs', { env: { FORCE_COLOR: '1' } });
  const { code, stderr } = await overtime(app, ['top'], { input });
  expect(code).toBe(1);
  expect(stderr).toMatch(/text format in standard input[^]*"format": "json"/);
});

test('no text from a log reaches the terminal as a control character', async () => {
  const raw = 'a\x1b[2J\x9b\r\nforged\u202e';
  const error = { type: raw, message: raw, stack: `    at ${raw}` };
  const fields = {
    service: raw,
    source: raw,
    traceId: raw,
    outcome: raw,
    error,
    http: { method: raw, url: raw },
  };
  const app = project({
    'a.log': request(1, fields) + request(2, { ...fields, traceId: 't', outcome: 'failure' }),
  });
  const runs = [
    ['trace', 'req-1'],
    ['trace', 'req-1', '--json'],
    ['top'],
    ['top', '--json'],
    ['requests'],
    ['errors'],
    ['diff', '--before', 'a.log', '--json', '--after'],
  ];
  const results = await Promise.all(runs.map((args) => overtime(app, [...args, 'a.log'])));
  for (const { stdout, stderr } of results) {
    expect(stdout).toContain('\\u001b[2J');
    expect(stdout + stderr).not.toMatch(/[^\P{Cc}\n]|\u202e|^forged/mu);
  }
  expect(JSON.parse(results[3].stdout).routes[0].name).toBe(raw);
});

test.each([
  [['trace', 'nobody', 'a.log'], 1, 'No request or trace has the id "nobody" in 1 record'],
  [['trace'], 2, 'Give a request id'],
  [['top', 'b.log'], 2, 'b.log: no such file'],
  [['view', '*.jsonl'], 2, 'No file matches *.jsonl'],
  [['top', 'a.log', '--sort', 'size'], 2, '--sort takes total, count'],
  [['view', 'a.log', '--port', '70000'], 2, '--port takes a whole number from 0 to 65535'],
  [['top', '--jsno'], 2, "Unknown option '--jsno'"],
  [['top', 'a.log', '--since', 'noon'], 2, '--since takes a time such as'],
  [['errors', 'a.log', '--since', '1m', '--until', '2m'], 2, 'is not before --until'],
  [['requests', 'a.log', '--where', 'acme'], 2, '--where takes a name and a value'],
  [['requests', 'a.log', '--since', '2026-03-02'], 1, 'in 1 record, since 2026-03-02T00:00'],
  [['diff', '--before', 'a.log'], 2, 'Give --before <files> and --after <files>'],
  [['tpo'], 2, 'no command "tpo"'],
  [['trace', 'req-1', 'a.log', 'cut.gz'], 3, 'cut.gz: the gzip data is cut'],
])('overtime %j exits with %i and names the cause', async (args, code, cause) => {
  const app = project({ 'a.log': request(1), 'cut.gz': gzipSync(request(2)).subarray(0, 40) });
  expect(await overtime(app, args)).toMatchObject({ code, stderr: expect.stringContaining(cause) });
});

test('--version and --help answer', async () => {
  const app = project();
  const { version } = JSON.parse(readFileSync(app.path('node_modules/overtime-apm/package.json')));
  expect((await overtime(app, ['--version'])).stdout).toBe(`${version}\n`);
  expect((await overtime(app, ['--help'])).stdout).toMatch(/view[^]*trace[^]*top/);
  expect((await overtime(app, ['view', '--help'])).stdout).toContain('--port');
});

test('a long read shows a progress bar on a terminal, and clears it', async () => {
  const { isTTY } = process.stderr;
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  vi.stubEnv('TERM', 'xterm');
  process.stderr.isTTY = true;
  onTestFinished(() => {
    process.stderr.isTTY = isTTY;
    write.mockRestore();
    vi.unstubAllEnvs();
  });
  const untilDrawn = vi.waitFor(() => expect(write).toHaveBeenCalled(), 20_000);
  await withProgressBar('Reading', { progress: { done: 250e6, total: 1e9 } }, untilDrawn);
  expect(write.mock.calls[0][0]).toMatch(/█{6}░{18} 25% {2}250 MB of 1\.00 GB$/);
  expect(write).toHaveBeenLastCalledWith('\r\x1b[K');
});
