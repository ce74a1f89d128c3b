import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LAYOUT_HOLES, parseLayout } from '../../src/format/text-line.js';
import { project } from '../support/project.js';

const app = `
  const { withActivity, getLogger } = require('overtime-apm');
  withActivity('job', () => getLogger('bank').warn('Low: {Sum}', 3), { requestId: 'r-1' });`;

const configured = (...exporters) =>
  project({
    'app.cjs': app,
    'postsharp.config.json': { service: 'shop', level: 'info', exporters },
  });

test('a layout shapes the lines of the console and of a file alike', async () => {
  const layout =
    '{Time}|{level}|{requestId}|{{{pid}}}|{service}|{traceId}/{spanId}|{source}|{message}';
  const { start, path } = configured(
    { type: 'console', layout },
    { type: 'file', path: 'a.log', layout },
  );
  const { child, exited } = start('app.cjs');
  const { stdout } = await exited;

  expect(stdout.split('|')).toEqual([
    expect.stringMatching(/^\d{4}-.*Z$/),
    'WARN ',
    'r-1',
    `{${child.pid}}`,
    'shop',
    expect.stringMatching(/^[\da-f]{32}\/[\da-f]{16}$/),
    'bank',
    '  Low: 3\n',
  ]);
  expect(readFileSync(path('a.log'), 'utf8')).toBe(stdout);
});

test("without {source}, a logger's message names its source itself", async () => {
  const { stdout } = await configured({ type: 'console', layout: '{message}' }).run('app.cjs');
  expect(stdout).toBe('  bank | Low: 3\n');
});

test('an unknown hole stops the start, and the message lists the known ones', async () => {
  const { code, stderr } = await configured({ type: 'console', layout: '{date}' }).run('app.cjs');
  expect(code).toBe(1);
  expect(stderr).toMatch(
    /postsharp\.config\.json:\d+.*layout must be text with holes from \{level\}/,
  );
});

test('a layout for JSON gets a notice', async () => {
  const exporter = { type: 'console', format: 'json', layout: '{message}' };
  const { stdout, stderr } = await configured(exporter).run('app.cjs');
  expect(JSON.parse(stdout).message).toBe('Low: 3');
  expect(stderr).toContain('"layout" is for text');
});

test('any text with its braces doubled comes back as it was, around any hole', () => {
  const text = fc.string({ unit: fc.constantFrom('{', '}', 'a', ' ', 'pid', '\n', 'é') });
  const doubled = (literal) => literal.replace(/[{}]/g, '$&$&');
  fc.assert(
    fc.property(text, fc.constantFrom(...LAYOUT_HOLES), text, (before, hole, after) => {
      const pieces = parseLayout(`${doubled(before)}{${hole}}${doubled(after)}`);
      const shown = pieces.map((piece) => (piece.hole ? `<${piece.hole}>` : piece)).join('');
      expect(shown).toBe(`${before}<${hole}>${after}`);
    }),
    { seed: 1 },
  );
});
