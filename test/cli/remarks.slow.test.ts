import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { command, project } from '../support/project.js';
import { closing, request, requests } from '../viewer/support/records.js';

const overtime = (args, input) => project().run([command, ...args], { input });
const unmatched = { source: 'GET', http: { method: 'GET', url: '/nope', status: 404 } };

test('before the first stats record, top marks calls but not routes that have every line', async () => {
  const call = closing('load', 0, 900, { kind: 'overtime', level: 'warn', traceId: 'trace-0' });
  const [every, recorded] = await Promise.all([
    overtime(['top'], call + requests(0, 2)),
    overtime(['top'], call + request(0)),
  ]);
  expect(every.stdout).toMatch(/GET \/orders\/:id\n[^]*load \*\n/);
  expect(every.stderr).toMatch(/wait for the next minute or stop the application.*"exporters"/);
  expect(recorded.stdout).toContain('GET /orders/:id *');
});

test('top marks a route whose only lines are of two troubled requests in one trace', async () => {
  const traceId = 'trace-0';
  const call = closing('load', 0, 900, { kind: 'overtime', level: 'warn', traceId });
  const { stdout } = await overtime(['top'], call + call + request(0) + request(1, { traceId }));
  expect(stdout).toContain('GET /orders/:id *');
});

test('top marks a route of which only failures are logged, beside one that has every line', async () => {
  const failure = { source: 'GET /health', kind: 'failure', outcome: 'failure', level: 'error' };
  const { stdout } = await overtime(['top'], requests(0, 2) + request(2, failure));
  expect(stdout).toMatch(/GET \/orders\/:id\n.*GET \/health \*\n/);
});

test('a request without a route says so in text, and keeps its name in JSON', async () => {
  const input = request(0, unmatched);
  const app = project({ 'a.log': input + request(1), 'b.log': request(1) });
  const [top, json, found, diff] = await Promise.all([
    overtime(['top'], input),
    overtime(['top', '--json'], input),
    overtime(['requests', '--route', 'GET (no known route)'], input),
    app.run([command, 'diff', '--before', 'a.log', '--after', 'b.log']),
  ]);
  expect(top.stdout).toContain('GET (no known route)\n');
  expect(JSON.parse(json.stdout).routes).toMatchObject([{ name: 'GET', basis: 'logged' }]);
  expect(found.stdout).toContain('GET (no known route)  /nope');
  expect(diff.stderr).toContain('Only before: GET (no known route).');
});

test('a search for an address that finds nothing says that addresses are masked', async () => {
  const { code, stderr } = await overtime(['requests', '--search', 'ada@example.org'], request(0));
  expect(code).toBe(1);
  expect(stderr).toContain('an e-mail address is logged as [redacted]@');
});

test('a single line from another program is counted too', async () => {
  const { stderr } = await overtime(['requests'], `listening\n${requests(0, 2)}`);
  expect(stderr).toBe('1 line skipped: from other programs.\n');
});

test.skipIf(process.platform === 'win32')(
  'in one pipe, remarks follow the whole result',
  async () => {
    const long = { source: `GET /${'a'.repeat(150)}` };
    const app = project({ 'a.log': `${requests(0, 1000, long)}{"v":1,"ti\n` });
    const script = '"$0" "$1" requests --limit 0 "$2" 2>&1 | cat';
    const args = ['-c', script, process.execPath, command, app.path('a.log')];
    const { stdout } = await promisify(execFile)('sh', args);
    expect(stdout.slice(-100)).toMatch(/\n1 line skipped: cut or damaged\.\n$/);
  },
);
