import fc from 'fast-check';
import { currentActivity, injectContext, middleware, withActivity } from 'overtime-apm';
import { expect, test } from 'vitest';
import { capture, serve } from '../support/capture.js';
import { rawRequest } from '../support/frameworks.js';

const TRACE = '0af7651916cd43dd8448eb211c80319c';
const PARENT = 'b7ad6b7169203331';
const VALID = `00-${TRACE}-${PARENT}-01`;
const UUID = /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/;

/** What a request with these headers would send downstream. */
async function downstream(...headers) {
  const url = await serve((req, res) =>
    middleware(req, res, () => res.end(JSON.stringify(injectContext()))),
  );
  return JSON.parse(/\{.*\}/.exec(await rawRequest(url, 'GET /', ...headers))[0]);
}

test.each([
  ['a', 'a'],
  ['~'.repeat(128), '~'.repeat(128)],
  ['~'.repeat(129), expect.stringMatching(UUID)],
  ['a b', expect.stringMatching(UUID)],
  ['', expect.stringMatching(UUID)],
])('request id %#', async (given, expected) => {
  await capture();
  expect((await downstream(`X-Request-ID: ${given}`))['x-request-id']).toEqual(expected);
});

test('the header and the generator are settings, and a faulty generator costs no request', async () => {
  const ids = ['own-1', 'not\nvalid'];
  await capture({
    request: { idHeader: 'X-Correlation-Id' },
    generateRequestId: () => ids.shift(),
  });
  expect((await downstream('x-correlation-id: theirs'))['x-correlation-id']).toBe('theirs');
  expect((await downstream('x-request-id: theirs'))['x-correlation-id']).toBe('own-1');
  expect((await downstream())['x-correlation-id']).toMatch(UUID);
});

test.each([
  [VALID, '01'],
  [`00-${TRACE}-${PARENT}-00`, '00'],
  [`00-${TRACE}-${PARENT}-ff`, '03'],
  [`cc-${TRACE}-${PARENT}-01-what-comes-later`, '01'],
])('%s is continued', async (traceparent, flags) => {
  const { closed } = await capture();
  const sent = await downstream(`traceparent: ${traceparent}`);
  const [record] = await closed();
  expect([record.traceId, record.parentSpanId]).toEqual([TRACE, PARENT]);
  expect(sent.traceparent).toBe(`00-${TRACE}-${record.spanId}-${flags}`);
});

test.each([
  [[`ff-${TRACE}-${PARENT}-01`]],
  [[`${VALID}-more`]],
  [[`cc-${TRACE}-${PARENT}-01.more`]],
  [[VALID.toUpperCase()]],
  [[`00-${'0'.repeat(32)}-${PARENT}-01`]],
  [[`00-${TRACE}-${'0'.repeat(16)}-01`]],
  [[VALID, VALID]],
  [[`cc-${TRACE}-${PARENT}-01-more`, VALID]],
])('%j restarts the trace and drops tracestate', async (values) => {
  await capture();
  const sent = await downstream(
    ...values.map((value) => `traceparent: ${value}`),
    'tracestate: a=1',
  );
  expect(sent.traceparent).toMatch(new RegExp(`^00-(?!${TRACE})[\\da-f]{32}-[\\da-f]{16}-01$`));
  expect(sent.tracestate).toBeUndefined();
});

const members = (count) => Array.from({ length: count }, (_, index) => `k${index}=v`).join();

test.each([
  [['a=1 , \tb@c= 2', '', 'd=3'], 'a=1,b@c= 2,d=3'],
  [[members(32)], members(32)],
  [[members(33)], undefined],
  [['a=1,B=2'], undefined],
  [['a=1,b=x=y'], undefined],
  [['a=1,b='], undefined],
])('tracestate %#', async (values, expected) => {
  await capture();
  const sent = await downstream(
    `traceparent: ${VALID}`,
    ...values.map((value) => `tracestate: ${value}`),
  );
  expect(sent.tracestate).toBe(expected);
});

test.each([
  [true, 0],
  [false, 1],
])(
  'with respectParent %s, an unsampled caller gives %i spans, and ids and logs still work',
  async (respectParent, count) => {
    const { spans, closed } = await capture({ sampling: { respectParent } });
    await downstream(`traceparent: 00-${TRACE}-${PARENT}-00`, 'x-request-id: r1');
    expect(await closed()).toMatchObject([{ requestId: 'r1', traceId: TRACE }]);
    expect(spans).toHaveLength(count);
  },
);

test('whatever comes in, what goes out is valid', async () => {
  await capture({ level: 'off', sampling: { ratio: 0, respectParent: false } });
  const damaged = (text) =>
    fc
      .tuple(fc.nat(text.length), fc.nat(3), fc.string({ unit: 'binary', maxLength: 3 }))
      .map(([at, cut, insert]) => text.slice(0, at) + insert + text.slice(at + cut));
  const anything = fc.oneof(
    fc.anything(),
    fc.string({ unit: fc.constantFrom(...'a0=, \t@-'), maxLength: 600 }),
  );
  fc.assert(
    fc.property(
      fc.oneof(damaged(VALID), anything),
      fc.oneof(damaged('a=1, b@c=2'), anything),
      (traceparent, tracestate) => {
        const sent = withActivity(
          'job',
          () => ({ ...injectContext(), id: currentActivity().traceId }),
          { traceparent, tracestate },
        );
        expect(sent.traceparent).toMatch(new RegExp(`^00-${sent.id}-[\\da-f]{16}-0[02]$`));
        expect(sent.id).toMatch(/^(?!0+$)[\da-f]{32}$/);
        expect(sent.tracestate ?? 'a=1').toMatch(/^[\x21-\x7e][\x20-\x7e]*$/);
      },
    ),
    { seed: 1, numRuns: 2000 },
  );
});
