import { text } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import express from 'express';
import express4 from 'express4';
import fc from 'fast-check';
import Fastify from 'fastify';
import { errorMiddleware, middleware, wrap } from 'overtime-apm';
import { plugin } from 'overtime-apm/fastify';
import { expect, onTestFinished, test, vi } from 'vitest';
import { routeParameters } from '../../src/format/route-parameters.js';
import { safeRoute } from '../../src/format/route.js';
import { capture, serve } from '../support/capture.js';
import { command, project } from '../support/project.js';

const SECRET = 'S3CRET-kitten';
const OPTIONS = { outgoing: false, request: { includeInput: true } };
const PATH = `/shops/a%20b/reset/${SECRET}?tag=x&tag=y&key=abc&q=red+shoes`;
const POST = {
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify({ seats: 3, password: 'horse-battery', note: 'is horse-battery' }),
};
const ARGS = {
  params: { shop: 'a b', token: '[redacted]' },
  query: { tag: ['x', 'y'], key: '[redacted]', q: 'red shoes' },
  body: { seats: 3, password: '[redacted]', note: 'is [redacted]' },
};
const LABEL =
  'POST /shops/:shop/reset/:token(params = {shop: "a b", token: [redacted]}, ' +
  'query = {tag: ["x", "y"], key: "[redacted]", q: "red shoes"}, ' +
  'body = {seats: 3, password: [redacted], note: "is [redacted]"})';

const find = wrap(async function find(_value) {});
const fail = (req) => find(req.params.token).then(() => Promise.reject(new Error('Mail is down')));

function onExpress(create, handler = fail) {
  const router = create
    .Router()
    .post('/reset/:token', (req, res, next) => void handler(req, res).catch(next));
  return create()
    .use(middleware, create.json())
    .use('/shops/:shop', router)
    .use(errorMiddleware)
    .use((_error, _req, res, _next) => res.sendStatus(500));
}

async function onFastify() {
  const app = Fastify();
  await app.register(plugin);
  return app.post('/shops/:shop/reset/:token', fail);
}

test.each([
  ['Express 4', () => onExpress(express4)],
  ['Express 5', () => onExpress(express)],
  ['Fastify', onFastify],
])('a failed request shows its input under %s, and its tree no secret', async (_, create) => {
  const { closed, records, spans } = await capture({ ...OPTIONS, level: 'info', recorder: true });
  await fetch((await serve(await create())) + PATH, POST);
  const [record] = await closed();
  expect(record.args).toEqual(ARGS);
  expect(record.message).toContain(`${LABEL} | Failed`);
  expect(JSON.parse(spans.at(-1).attributes['overtime.args.body'])).toEqual(ARGS.body);
  expect(records.find((each) => each.source === 'find').args).toEqual({ _value: '[redacted]' });
  expect(JSON.stringify([records, spans])).not.toMatch(/S3CRET|horse/);
});

test.each([
  ['an ordinary request', OPTIONS, async (_req, res) => res.end()],
  ['a request without the setting', { outgoing: false }, fail],
  [
    'a profile without values',
    { ...OPTIONS, profiles: { Default: { includeParameterValue: false } } },
    fail,
  ],
])('%s shows no input', async (_, options, handler) => {
  const { closed, records, spans } = await capture(options);
  await fetch((await serve(onExpress(express, handler))) + PATH, POST);
  await closed();
  expect(JSON.stringify([records, spans])).not.toContain('seats');
});

test('a slow request shows its input, also in `overtime trace`', async () => {
  const profiles = { Default: { executionTimeThreshold: 1 } };
  const { closed, records } = await capture({ ...OPTIONS, profiles });
  await fetch(
    (await serve(onExpress(express, (_req, res) => delay(10).then(() => res.end())))) + PATH,
    POST,
  );
  const [record] = await closed();
  expect(record).toMatchObject({ kind: 'overtime', args: ARGS });
  const lines = records.map((each) => JSON.stringify({ v: 1, ...each, time: new Date(each.time) }));
  const app = project({ 'app.jsonl': `${lines.join('\n')}\n` });
  const { stdout } = await app.run([command, 'trace', record.requestId, 'app.jsonl']);
  expect(stdout).toContain(LABEL);
});

test('a request shows its input while it hangs, and when its client leaves', async () => {
  const profiles = { Default: { executionTimeThreshold: 1 } };
  const { closed, records, spans } = await capture({ ...OPTIONS, profiles });
  const client = new AbortController();
  const url = await serve(onExpress(express, () => new Promise(() => {})));
  const sent = fetch(url + PATH, { ...POST, signal: client.signal }).catch(() => {});
  const hang = await vi.waitUntil(() => records.find((each) => each.chain), { timeout: 20_000 });
  expect(hang.args).toEqual(ARGS);
  expect(hang.chain[0].name).toBe(LABEL);
  client.abort();
  await sent;
  expect((await closed())[0]).toMatchObject({ outcome: 'aborted', args: ARGS });
  expect(spans.at(-1).attributes).toHaveProperty(['overtime.args.query']);
});

test.each([
  ['JSON', POST, ARGS.body],
  ['a form', { body: new URLSearchParams('a=1&user[pw]=x') }, { a: '1', 'user[pw]': '[redacted]' }],
  ['malformed JSON', { ...POST, body: `{"password": 'x'}` }, '[Incomplete or malformed JSON]'],
  ['much JSON', { ...POST, body: JSON.stringify(['x'.repeat(100_000)]) }, '[Too long to show]'],
])('where no parsed body is in reach, %s is taken as it arrived', async (_, init, body) => {
  const { closed } = await capture(OPTIONS);
  const url = await serve((req, res) =>
    middleware(req, res, () => text(req).then(() => res.writeHead(500).end())),
  );
  await fetch(url, { method: 'POST', ...init });
  expect((await closed())[0].args).toEqual({ body });
});

const typed = (type, body) => ({ headers: { 'content-type': type }, body });
const json = (body) => typed('application/json', JSON.stringify(body));
const CODE = '4/0AS3CRETkitten';

test.each([
  ['XML', '/', typed('text/xml', `<Password Type="x">${SECRET}</Password>`)],
  ['a JSON Patch', '/', json([{ op: 'replace', path: '/user/password', value: SECRET }])],
  ["OAuth's code in JSON", '/', json({ code: CODE })],
  ["OAuth's code in a form", '/', { body: new URLSearchParams({ code: CODE }) }],
  ['a SAML assertion', '/', json({ SAMLResponse: SECRET })],
  ['terse GraphQL', '/', json({ query: `{login(password:"${SECRET}")}` })],
  ['JSON in a query', `/?${new URLSearchParams({ variables: `{"password": "${SECRET}"}` })}`],
  ['a route made of a variable', '/in/S3CRET-of-the-hook'],
  ['a mount made of a variable', '/at/S3CRET-of-the-hook/7'],
  ["a route made of a bot's token", '/bot123456:S3CRETkitten'],
])('no secret shows in %s', async (_, path, init) => {
  vi.stubEnv('HOOK_SECRET', 'S3CRET-of-the-hook');
  onTestFinished(() => vi.unstubAllEnvs());
  const { closed, records, spans } = await capture(OPTIONS);
  const refuse = (_req, res) => res.sendStatus(500);
  const app = express().use(middleware, express.json(), express.text({ type: 'text/*' }));
  for (const route of ['/in/S3CRET-of-the-hook', '/bot123456:S3CRETkitten'])
    app.post(route, refuse);
  app.use('/at/S3CRET-of-the-hook', refuse).use((req, res) => {
    if (req.readableEnded) refuse(req, res);
    else req.resume().on('end', () => refuse(req, res));
  });
  await fetch((await serve(app)) + path, { method: 'POST', ...init });
  expect((await closed())[0].message).toMatch(/\[redacted\]|\[Not parsed\]/);
  expect(JSON.stringify([records, spans])).not.toContain('S3CRET');
});

test.each([
  ['/auth/enable2faAuthentication', '/auth/enable2faAuthentication'],
  ['/webhooks/stripePaymentIntentV2', '/webhooks/stripePaymentIntentV2'],
  ['/webhooks/a8f3kq09zXa8f3kq09zX/:id', '/webhooks/[redacted]/:id'],
])('the route %s is shown as %s', (route, shown) => {
  expect(safeRoute(route)).toBe(shown);
});

test.each([
  ['/files/:name.:type', '/files/a.b.c?d', { name: 'a.b', type: 'c' }],
  ['/Users/:id(\\d+)/:tab?', '/users/7/', { id: '7' }],
  ['/files{/:folder}/*rest', '/files/a/b/c', { folder: 'a', rest: 'b/c' }],
  ['/files/*', '/files/a/b', { '*': 'a/b' }],
  ['/users/{id}/{path*}', '/users/7/a/b', { id: '7', path: 'a/b' }],
  ['/posts/:id{[0-9]{1,3}}', '/posts/12', { id: '12' }],
])('the route %s takes its parameters from %s', (route, url, expected) => {
  expect(Object.fromEntries(routeParameters(route, url))).toEqual(expected);
});

test('any values are found again in the path that was made of them', () => {
  const value = fc.string({ minLength: 1, unit: 'grapheme' }).map(encodeURIComponent);
  fc.assert(
    fc.property(value, value, (a, b) => {
      const found = routeParameters('/x/:a/v:b.json', `/x/${a}/v${b}.json?c=/d`);
      expect(Object.fromEntries(found)).toEqual({ a, b });
    }),
    { seed: 11 },
  );
});
