import { awaited, withActivity, wrap } from 'overtime-apm';
import { expect, test } from 'vitest';
import { capture } from '../support/capture.js';
import { command, project } from '../support/project.js';

test('overtime trace shows each fold once, with its latest figures and the calls that were kept', async () => {
  const { records, flush } = await capture({ compact: true });
  const find = wrap(async function find(id) {
    if (id === 333) throw new Error('no such row');
  });
  const work = async () => {
    for (let id = 0; id < 600; id++) {
      await awaited(find(id), 'find').catch(() => {});
      // A flush writes the folds as they stand.
      if (id === 100) await flush();
    }
  };
  await withActivity('job', work);
  expect(records.filter(({ fold }) => fold?.kind === 'call').length).toBeGreaterThan(1);
  const lines = records.map((record) => ({ v: 1, ...record, time: new Date(record.time) }));
  const app = project({ 'app.jsonl': lines.map((line) => `${JSON.stringify(line)}\n`).join('') });
  const trace = (...flags) =>
    app.run([command, 'trace', records[0].traceId, 'app.jsonl', ...flags]);
  const [text, json] = await Promise.all([trace(), trace('--json')]);

  expect(text.stdout.match(/find ×.*/g)).toEqual([
    expect.stringMatching(/^find ×600 {2}\d+ logged in full, slowest .* {2}1 failed$/),
  ]);
  expect(text.stdout).toMatch(/ {2}[├└] find\(333\) {2}failed/);
  expect(text.stdout).not.toContain('not ended');
  const [job, ...calls] = JSON.parse(json.stdout).traces[0].spans;
  expect(job.folds).toMatchObject([
    { kind: 'call', count: 600, omitted: 600 - calls.length },
    { kind: 'await', count: 600, failed: 1 },
  ]);
  for (const { totalMs, durationMs } of job.folds) {
    expect(totalMs).toBeLessThanOrEqual(durationMs + 0.01);
    expect(durationMs).toBeLessThanOrEqual(job.durationMs);
  }
});
