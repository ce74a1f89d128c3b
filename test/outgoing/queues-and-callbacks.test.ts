import { EventEmitter } from 'node:events';
import { expect, test } from 'vitest';
import { capture } from '../support/capture.js';

const asBuffers = (headers) =>
  Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name.toUpperCase(), Buffer.from(value)]),
  );

test.each([
  ['JSON', (headers) => JSON.parse(JSON.stringify(headers))],
  ['buffers under names in upper case', asBuffers],
])("a message's headers, as %s, carry the id and trace to its consumer", async (_name, send) => {
  const { withActivity, injectContext, extractContext, spans } = await capture();
  const headers = withActivity('publish', injectContext, { requestId: 'r-1' });

  withActivity('poll', () => withActivity('consume', () => {}, extractContext(send(headers))));

  const [publish, consume] = spans;
  expect(consume).toMatchObject({
    requestId: 'r-1',
    traceId: publish.traceId,
    parentSpanId: publish.spanId,
  });
});

test.each([undefined, null, {}, { traceparent: 'nonsense', 'x-request-id': 'a\nb' }])(
  'a message with the headers %j starts a trace of its own',
  async (headers) => {
    const { withActivity, extractContext, spans } = await capture();
    withActivity('poll', () => withActivity('consume', () => {}, extractContext(headers)));
    const [consume, poll] = spans;
    expect(consume).toMatchObject({
      parentSpanId: undefined,
      requestId: expect.stringMatching(/^[\da-f-]{36}$/),
    });
    expect(consume.traceId).not.toBe(poll.traceId);
  },
);

test('outside any activity there is nothing to carry', async () => {
  expect((await capture()).injectContext()).toEqual({});
});

test('a bound callback runs in its own activity, whoever calls it', async () => {
  const { withActivity, bindActivity, requestId } = await capture();
  const pool = new EventEmitter();
  const seen = [];
  function onFree(connection) {
    seen.push([requestId(), this, connection]);
  }
  withActivity('waiter', () => pool.on('free', bindActivity(onFree)), { requestId: 'waiter' });
  pool.on('free', bindActivity(onFree)).on('free', onFree);

  withActivity('holder', () => pool.emit('free', 7), { requestId: 'holder' });

  expect(seen).toEqual(['waiter', undefined, 'holder'].map((id) => [id, pool, 7]));
  expect([bindActivity(onFree).name, bindActivity(onFree).length]).toEqual(['onFree', 1]);
});
