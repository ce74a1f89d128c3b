import { randomBytes } from 'node:crypto';
import { injectContext, withActivity, wrap } from 'overtime-apm';
import { expect, test } from 'vitest';
import { capture } from '../support/capture.js';

test('the ratio goes by the trace id, so a higher one keeps all that a lower one does', async () => {
  const ids = Array.from({ length: 4000 }, () => randomBytes(16).toString('hex'));
  const keptAt = async (ratio) => {
    const { spans } = await capture({
      level: 'off',
      sampling: { ratio, respectParent: false, keepSlowAndFailed: false },
    });
    const sent = ids.map((id) =>
      withActivity('job', injectContext, { traceparent: `00-${id}-${'1'.repeat(16)}-01` }),
    );
    expect(sent.filter(({ traceparent }) => traceparent.endsWith('-01'))).toHaveLength(
      spans.length,
    );
    return spans.map((span) => span.traceId);
  };
  const last56Bits = (id) => Number.parseInt(id.slice(18), 16) / 2 ** 56;
  expect(await keptAt(0.25)).toEqual(ids.filter((id) => last56Bits(id) >= 0.75));
  expect(await keptAt(0.5)).toEqual(ids.filter((id) => last56Bits(id) >= 0.5));
});

test.each([
  [true, ['step', 'job']],
  [false, []],
])(
  'with keepSlowAndFailed %s, a failed trace at ratio 0 exports %j; logs are the same',
  async (keepSlowAndFailed, names) => {
    const { spans, records } = await capture({ sampling: { ratio: 0, keepSlowAndFailed } });
    const step = wrap(function step() {});
    withActivity('fine', step);
    await withActivity('job', async () => Promise.reject(new Error(step()))).catch(() => {});
    expect([spans.map((span) => span.name), records.length]).toEqual([names, 8]);
  },
);
