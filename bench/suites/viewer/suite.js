// Reads a log of 100 MB and one of 1 GB with each command. Fails if a command loses a record, takes
// 300 MB of memory, or takes much more than ten times as long for ten times the log.
// LOG_MB=10 makes it 10 and 100 MB.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { writeLog } from './write-log.js';

export const onlyWhenNamed = true;

const SMALL_MB = Number(process.env.LOG_MB ?? 100);
const SIZES = [SMALL_MB * 1e6, SMALL_MB * 1e7];
const MAX_MEMORY_MB = 300;
const MAX_GROWTH = 13;
const DEADLINE_MS = 300_000;

const command = fileURLToPath(new URL('../../../dist/esm/cli.js', import.meta.url));
const probe = new URL('report-memory.js', import.meta.url).href;

/** `use` resolves to the number of records that the command says it has read. */
async function measure(node, args, use, stdin = 'ignore') {
  const started = performance.now();
  const child = spawn(node.path, ['--import', probe, command, ...args], {
    stdio: [stdin, 'pipe', 'ignore', 'pipe'],
    timeout: DEADLINE_MS,
  });
  const peakKilobytes = text(child.stdio[3]);
  const records = await use(child).finally(() => child.kill());
  const seconds = (performance.now() - started) / 1000;
  return { records, seconds, memoryMb: (Number(await peakKilobytes) * 1024) / 1e6 };
}

const printed = (check) => async (child) => {
  const output = JSON.parse(await text(child.stdout));
  assert.ok(check(output));
  return output.logs[0].records;
};

/** Asks what an open page asks while the log is read, and then opens a request. */
const browsed =
  (isRead, idOf, questions = {}) =>
  async (child) => {
    const [url] = /http:\S+/.exec(await once(child.stdout, 'data'));
    const api = async (path) => (await fetch(`${url}api/${path}`)).json();
    let status;
    do {
      await sleep(300);
      status = await api('status');
      await api('requests');
    } while (!isRead(status));
    assert.ok((await api('overview')).totals.count > 0);
    assert.equal((await api(`trace?id=${idOf(await api('requests'))}`)).traces.length, 1);
    for (const [question, check] of Object.entries(questions)) {
      assert.ok(check(await api(question)), question);
    }
    return status.logs[0].records;
  };

const CASES = {
  top: (node, path) =>
    measure(
      node,
      ['top', '--json', path],
      printed(({ routes }) => routes.length > 0),
    ),
  requests: (node, path) =>
    measure(
      node,
      ['requests', '--json', path],
      printed(({ matching }) => matching > 0),
    ),
  'requests --search': (node, path) =>
    measure(
      node,
      ['requests', '--json', '--search', 'order 140 has', path],
      printed(({ matching }) => matching > 0),
    ),
  errors: (node, path) =>
    measure(
      node,
      ['errors', '--json', path],
      printed(({ groups }) => groups.length === 1),
    ),
  'diff --at': (node, path, { halfWay }) =>
    measure(
      node,
      ['diff', '--json', '--at', halfWay, path],
      printed(({ routes, regressions }) => routes.length === 1 && regressions === 0),
    ),
  trace: (node, path, { oldestId }) =>
    measure(
      node,
      ['trace', '--json', oldestId, path],
      printed(({ traces }) => traces.length === 1),
    ),
  'view, then the oldest id': (node, path, { oldestId }) =>
    measure(
      node,
      ['view', '--port', '0', path],
      browsed(
        ({ reading }) => !reading,
        () => oldestId,
      ),
    ),
  'view, then a search and the errors': (node, path) =>
    measure(
      node,
      ['view', '--port', '0', path],
      browsed(
        ({ reading }) => !reading,
        ({ rows }) => rows[0].requestId,
        {
          'requests?search=orders/7': ({ matching }) => matching > 0,
          errors: ({ groups }) => groups.length === 1,
        },
      ),
    ),
  'view from standard input': (node, path) => {
    const file = openSync(path);
    const browse = browsed(
      ({ live }) => !live,
      ({ rows }) => rows[0].requestId,
    );
    return measure(node, ['view', '--port', '0'], browse, file).finally(() => closeSync(file));
  },
};

const ARRAY_CASES = { 'requests, of a JSON array': CASES.requests };

async function measureAll(node) {
  const folder = mkdtempSync(join(tmpdir(), 'overtime-bench-'));
  const results = Object.fromEntries(
    Object.keys({ ...CASES, ...ARRAY_CASES }).map((name) => [name, []]),
  );
  try {
    for (const size of SIZES) {
      for (const cases of [CASES, ARRAY_CASES]) {
        const path = join(folder, 'orders.jsonl');
        const { records, ...log } = writeLog(node, path, size, cases === ARRAY_CASES);
        console.error(`Reading ${size / 1e6} MB, ${records.toLocaleString('en-US')} records`);
        for (const [name, read] of Object.entries(cases)) {
          const result = await read(node, path, log);
          assert.equal(result.records, records, `${name} miscounted the records`);
          results[name].push(result);
        }
      }
    }
  } finally {
    rmSync(folder, { recursive: true });
  }

  return results;
}

export async function run(node) {
  const results = await measureAll(node);
  console.log(`\nThe viewer on Node ${node.version}: time and peak memory\n`);
  const sizes = SIZES.map((size) => `${size / 1e6} MB`).join(' | ');
  console.log(`| Command | ${sizes} | Time ratio | Within limits |\n|---|---|---|---|---|`);
  const beyond = [];
  for (const [name, [small, large]] of Object.entries(results)) {
    const growth = large.seconds / small.seconds;
    const isWithin = large.memoryMb < MAX_MEMORY_MB && growth < MAX_GROWTH;
    const cells = [small, large].map(
      ({ seconds, memoryMb }) => `${seconds.toFixed(1)} s, ${memoryMb.toFixed(0)} MB`,
    );
    console.log(`| ${[name, ...cells, growth.toFixed(1), isWithin ? 'yes' : 'NO'].join(' | ')} |`);
    if (!isWithin) beyond.push(name);
  }
  if (beyond.length > 0) throw new Error(`Not within the limits: ${beyond.join('; ')}.`);
  return [];
}
