import { json } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { createGunzip, gzipSync } from 'node:zlib';
import express from 'express';
import fc from 'fast-check';
import Fastify from 'fastify';
import Koa from 'koa';
import { currentActivity, getLogger, middleware, withActivity, wrap } from 'overtime-apm';
import { plugin } from 'overtime-apm/fastify';
import { expect, onTestFinished, test, vi } from 'vitest';
import { capture, serve } from '../support/capture.js';

const SECRET = 'S3CRET-kitten';
const logger = getLogger('app');
const use = wrap(function use(_value) {});
const JSON_TYPE = { 'content-type': 'application/json' };

/** Sends one request to an Express handler, and returns what was captured. */
async function send(handler, init = {}, { path = '/login', ...options } = {}) {
  const captured = await capture({ outgoing: false, ...options });
  const app = express()
    .use(middleware)
    .use(express.json(), express.urlencoded())
    .post('/login', async (req, res) => {
      await handler(req, res);
      res.end();
    });
  await fetch((await serve(app)) + path, { method: 'POST', ...init });
  await captured.closed();
  return captured;
}

const withBody = (body) => ({ headers: JSON_TYPE, body: JSON.stringify(body) });
const everything = ({ records, spans }) => JSON.stringify([records, spans]);
const used = ({ records }) =>
  records.filter((each) => each.source === 'use' && each.outcome).map((each) => each.args._value);

test.each([
  ['a bearer token', { headers: { authorization: `Bearer ${SECRET}` } }],
  ['Basic credentials', { headers: { authorization: `Basic ${btoa(`ada:${SECRET}`)}` } }],
  ['an API key', { headers: { 'x-api-key': SECRET } }],
  ['one cookie', { headers: { cookie: `theme=dark; connect.sid=s%3A${SECRET}.signed` } }],
  ['a form', { body: new URLSearchParams({ 'user[password]': SECRET }) }],
  ['nested JSON', withBody({ a: [{ b: { newPassword: SECRET } }] })],
  ['a name and a value', withBody({ fields: [{ value: SECRET, name: 'password' }] })],
  ['a field named pw', withBody({ pw: SECRET })],
  ['an object of secrets', withBody({ secrets: { live: { stripe: SECRET } } })],
  ['credentials', withBody({ credentials: { value: SECRET } })],
  ['a form of secrets', { body: new URLSearchParams({ 'secrets[stripe]': SECRET }) }],
  ['the text of tokens', withBody({ tokens: [{ text: SECRET }] })],
  ['a form of tokens', { body: new URLSearchParams({ 'apiTokens[0][content]': SECRET }) }],
  ['a list of tokens', withBody({ tokens: [{ value: SECRET }] })],
  ['the query', {}, `/login?access_token=${SECRET}`],
  ["OAuth's code", {}, `/login?code=${SECRET}&state=1`],
])('a secret from %s is masked under any name', async (_, init, path = undefined) => {
  const captured = await send(() => use(`ada ${SECRET}!`), init, { path });
  expect(used(captured)).toEqual(['ada [redacted]!']);
  expect(everything(captured)).not.toContain(SECRET);
});

test("the text in a parser's tokens stays visible, unless it looks made up", async () => {
  const texts = ['The upgrade guide', 'Zq7xK3fT9wLm2Rb8Vc4Hn6'];
  const parse = wrap(function parse(_outTokens) {
    texts.forEach((each) => use(each));
  });
  const captured = await send(() => parse(texts.map((content) => ({ content }))));
  expect(used(captured)).toEqual([texts[0], '[redacted]']);
});

test.each([
  { tokens: [{ text: SECRET }] },
  { tokens: [{ text: `Bearer ${SECRET}` }] },
  { refreshTokens: [{ content: SECRET }] },
  { apiTokens: { live: { text: SECRET } } },
  { credentials: { tokens: [{ text: SECRET }] } },
])("the tokens of %j are not taken for a parser's", async (account) => {
  const save = wrap(function save(_account) {
    use(SECRET);
  });
  expect(everything(await send(() => save(account)))).not.toContain(SECRET);
});

test('what only stands near a secret stays visible', async () => {
  const order = '3f2b8c1e-5d4a-4b6f-9c7e-1a2b3c4d5e6f';
  const visible = [
    'midnight',
    order,
    '507f1f77bcf86cd799439011',
    'refresh',
    'ada-lovelace',
    '123',
    'function',
    'EUR 12.50',
    'winter-boots',
    'adalovelace',
    'administrator',
  ];
  const body = {
    tokenType: 'refresh',
    credentials: { user: 'ada-lovelace' },
    auth: { role: 'administrator' },
    cvv: '123',
    tokens: ['function'],
    item: { name: 'Day pass', value: 'EUR 12.50' },
  };
  const cookie = `theme=midnight; order=${order}; cart=${visible[2]}; cartId=${visible[2]}; last_login=adalovelace`;
  const init = { body: JSON.stringify(body), headers: { ...JSON_TYPE, cookie } };
  const path = '/login?key=winter-boots';
  expect(used(await send(() => visible.forEach((each) => use(each)), init, { path }))).toEqual(
    visible,
  );
});

test.each([
  [
    'Fastify, decompressed by a hook',
    async () => {
      const app = Fastify();
      await app.register(plugin);
      app.addHook('preParsing', async (request, _reply, payload) =>
        Object.assign(payload.pipe(createGunzip()), {
          receivedEncodedLength: Number(request.headers['content-length']),
        }),
      );
      return app.post('/', async (request) => use(request.body.password) ?? 'done');
    },
    gzipSync,
  ],
  [
    'Koa',
    () =>
      new Koa()
        .use((ctx, next) => new Promise((done) => middleware(ctx.req, ctx.res, () => done(next()))))
        .use(async (ctx) => {
          use('before the body');
          use((await json(ctx.req)).password);
        })
        .callback(),
    String,
  ],
])('the body is found under %s', async (_, create, encode) => {
  const captured = await capture({ outgoing: false });
  const body = encode(JSON.stringify({ password: SECRET }));
  await fetch(await serve(await create()), { method: 'POST', headers: JSON_TYPE, body });
  await captured.closed();
  expect(used(captured).at(-1)).toBe('[redacted]');
});

test('held records and spans are masked after the password was overwritten', async () => {
  const check = wrap(function check(value) {
    throw new Error(`No ${value}`);
  });
  const captured = await send(
    (req, res) => {
      const plain = req.body.password;
      req.body.password = 'replaced';
      use(plain);
      expect(() => check(plain)).toThrow(SECRET);
      res.status(500);
    },
    withBody({ password: SECRET }),
    { level: 'info', recorder: true, sampling: { ratio: 0 } },
  );
  expect(used(captured)).toEqual(['[redacted]']);
  expect(captured.spans.map((span) => span.statusMessage)).toContain('No [redacted]');
  expect(everything(captured)).not.toContain(SECRET);
});

test('work that a request leaves behind is masked, and the next request knows nothing', async () => {
  let later;
  const first = await send(
    () => void (later = delay(30).then(() => use(SECRET))),
    withBody({ password: SECRET }),
  );
  await later;
  expect(used(first)).toEqual(['[redacted]']);
  expect(used(await send(() => use(SECRET)))).toEqual([SECRET]);
});

test('a call that outlives a silent caller still knows its secrets', async () => {
  const captured = await capture({ level: 'warn' });
  const store = wrap(async function store(value) {
    await delay(1);
    throw new Error(`Cannot store ${value}`);
  });
  const relay = wrap(function relay(value) {
    return [store(value)];
  });
  const logIn = wrap(function logIn({ password }) {
    return relay(password);
  });
  await expect(logIn({ password: SECRET })[0]).rejects.toThrow(SECRET);
  expect(captured.messages()).toEqual([expect.stringContaining('Cannot store [redacted]')]);
  expect(everything(captured)).not.toContain(SECRET);
});

test('a label and a property that were formatted earlier are masked once the secret is known', async () => {
  const captured = await capture();
  const inner = wrap(function inner(_password) {});
  wrap(function outer(value) {
    currentActivity().setProperty('Given', value);
    inner(value);
  })(SECRET);
  expect(JSON.stringify([captured.records.slice(1), captured.spans])).not.toContain(SECRET);
});

test('the recorder masks an earlier call by what a later one names', async () => {
  const captured = await capture({ level: 'info', recorder: true });
  const job = () => {
    use(SECRET);
    wrap(function inner(_password) {})(SECRET);
    throw new Error('failed');
  };
  expect(() => withActivity('job', job)).toThrow('failed');
  expect(used(captured)).toEqual(['[redacted]']);
});

test('any password is masked in messages, names and encoded copies, and at the cut', async () => {
  const captured = await capture({ values: { maxLength: 100 } });
  const logIn = wrap(function logIn(password) {
    logger.info('Sent ' + password + ' on');
    logger.openActivity('Trying ' + password).setFailure('Refused {Value}', password);
    use(encodeURIComponent(password));
    use(`${new URLSearchParams({ a: password })}`);
    use(JSON.stringify({ a: password }));
    use('x'.repeat(95) + password);
    use(`password=${password}`);
  });
  const middle = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.string(),
    fc.constant('{a}'.repeat(300)),
  );
  fc.assert(
    fc.property(middle, (text) => {
      captured.records.length = captured.spans.length = 0;
      logIn(`QZQ${text}ZQZ`);
      expect(everything(captured)).not.toMatch(/QZQ|ZQZ/);
    }),
    { seed: 10, numRuns: 150 },
  );
});

test('a chosen password blanks out no name, key or constant message, and unmasks nothing', async () => {
  const url = 'postgres://app:hidden9@db/shop';
  const handler = () => {
    logger.warn('Access was refused');
    use({ orderId: 7, url });
  };
  await send(handler);
  const chosen = [
    '/login',
    'orderId',
    'Access was refused',
    'app:hidden9@db/none',
    '//app:h',
    '9@db/s',
  ];
  const { records } = await send(handler, withBody({ passwords: chosen }));
  expect(records.find((each) => each.http).http.url).toBe('/login');
  expect(records.find((each) => each.args).args._value).toEqual({
    orderId: 7,
    url: 'postgres://[redacted]@db/shop',
  });
});

test('a message that was written before cannot be blanked out', async () => {
  const { messages } = await capture();
  const logIn = wrap(function logIn(_password) {
    logger.warn('Access was refused');
  });
  logIn('anything');
  logIn('Access was refused');
  expect(messages().filter((each) => each === 'Access was refused')).toHaveLength(2);
});

test('a long-lived task keeps masking after thousands of secrets', async () => {
  const captured = await capture();
  const logIn = wrap(function logIn(password) {
    use(password);
  });
  wrap(function main(_token) {
    for (let index = 0; index < 1000; index++) logIn(`secret-number-${index}`);
    use(SECRET);
  })(SECRET);
  expect(new Set(used(captured))).toEqual(new Set(['[redacted]']));
});

test('gathering runs no getter and no proxy trap', async () => {
  await capture();
  const touched = vi.fn();
  const proxy = new Proxy({}, new Proxy({}, { get: () => touched }));
  const form = Object.defineProperty({ proxy, token: proxy }, 'password', {
    get: touched,
    enumerable: true,
  });
  wrap(function logIn(_form, _secret) {
    use('some ordinary text');
  })(form, proxy);
  expect(touched).not.toHaveBeenCalled();
});

test.each([
  ['JWT_SECRET', 'plain words', false],
  ['STRIPE_KEY', 'sixteen-letters-or-more', false],
  ['API_KEY_PRODUCTION', 'a1b2c3d4e5f6a7b8c9', false],
  ['CACHE_URL', 'redis://:p%40ssw0rd@cache', false, 'p@ssw0rd'],
  ['DB_PW', 'plain words', false],
  ['DB_PASSWORD_PROD', 'correct-horse-battery', false],
  ['JWT_SECRET_V2', 'my-signing-words', false],
  ['SECRET_FOR_JWT', 'other words', false],
  ['DB_DSN', 'host=db password=kittens user=app', false, 'kittens'],
  ['DB_DSN', 'Server=db;Pwd={two; words}', false, 'two; words'],
  ['DB_DSN', 'host=db password=kittens dbname=catalogue', true, 'catalogue'],
  ['PASSWORD_RESET_SUBJECT', 'Welcome back', true],
  ['TOKEN_ISSUER', 'Accounts Ltd', true],
  ['PWD', '/srv/orders', true],
  ['OLDPWD', '/srv/orders', true],
  ['OAUTH_TOKEN_URL', 'https://id.example.org/exchange', true],
  ['AUTH_ENABLED', 'true', true],
  ['AUTH_SERVICE', 'accounts', true],
  ['SSH_AUTH_SOCK', '/run/ssh-a1b2c3d4e5f6a7b8c9/agent', true],
  ['PASSWORD_FILE', '/run/mounted/db', true],
  ['SORT_KEY', 'createdAt', true],
  ['SORT_KEY', 'address_line2', true],
  ['WEATHER_KEY', 'k3f9x7q2m8zt', false],
])('%s=%s in the environment is shown: %s', async (name, value, isShown, given = value) => {
  const captured = await capture();
  use('the environment has been read');
  vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  use(given);
  expect(used(captured)[1]).toBe(isShown ? given : '[redacted]');
});

test('where one field names a secret, the field that holds it is masked', async () => {
  const captured = await capture();
  const invalid = (path, value) =>
    Object.assign(new Error(`"${value}" is too short`), { errors: [{ path, value }] });
  logger.error('Refused', invalid('password', SECRET));
  logger.error('Refused', invalid('title', 'A title'));
  use([
    { rejectedValue: 1234, field: 'pin' },
    { name: 'size', value: 'XL' },
  ]);
  wrap(function set(name, value) {
    void [name, value];
  })('password', 'abc');
  expect(everything(captured)).not.toContain(SECRET);
  expect(captured.records[1].error.message).toBe('"A title" is too short');
  expect(used(captured)).toEqual([
    [
      { rejectedValue: '[redacted]', field: 'pin' },
      { name: 'size', value: 'XL' },
    ],
  ]);
  expect(captured.records.at(-1).args).toEqual({ name: 'password', value: '[redacted]' });
});

test("a secret in an activity's name is masked", async () => {
  const captured = await send(
    (req) => withActivity(`check ${req.body.password}`, () => {}),
    withBody({ password: SECRET }),
  );
  expect(captured.spans[0].name).toBe('check [redacted]');
  expect(everything(captured)).not.toContain(SECRET);
});

test('a password that is also the name of the service or the database blanks out neither', async () => {
  onTestFinished(() => void vi.unstubAllEnvs());
  const variables = { DB_PASSWORD: 'orders', MQ_PASSWORD: 'catalogue', DB_NAME: 'catalogue' };
  for (const each of Object.entries({ ...variables, APP_SECRET: SECRET, COPY: SECRET }))
    vi.stubEnv(...each);
  const captured = await capture({ service: 'orders' });
  use(`orders, catalogue, ${SECRET}`);
  expect(used(captured)).toEqual(['orders, catalogue, [redacted]']);
});

test('a secret in an object that is not printed is known, and a large object is listed once', async () => {
  const captured = await capture();
  const cache = Object.fromEntries(
    Array.from({ length: 2000 }, (_, index) => [`k${index}`, index]),
  );
  const keys = vi.spyOn(Object, 'keys');
  onTestFinished(() => keys.mockRestore());
  const listings = () => keys.mock.calls.filter(([value]) => value === cache).length;
  const run = wrap(function run(_context) {
    use(SECRET);
  });
  run({ a: { b: { c: { cache, db: { password: SECRET } } } } });
  expect(used(captured)).toEqual(['[redacted]']);
  expect(listings()).toBe(0);
  for (let count = 0; count < 3; count++) run({ text: 'x'.repeat(2000), cache });
  expect(listings()).toBe(1);
});

test.each([
  ['a header', { headers: { authorization: `Bearer ${SECRET}` } }, ''],
  ['Basic credentials', { headers: { authorization: `Basic ${btoa(`ada:${SECRET}`)}` } }, ''],
  ['the body', withBody({ password: SECRET }), ''],
  ['a long body', withBody({ avatar: 'a'.repeat(40_000), password: SECRET }), ''],
  ['the query', {}, `&token=${SECRET}`],
])("an ordinary request's URL does not repeat a secret from %s", async (_, init, more) => {
  const path = `/login?order=ORD-20417&back=ada%3A${SECRET}${more}`;
  const captured = await send(() => {}, init, { path, level: 'info' });
  expect(captured.records[0].http.url).toContain('order=ORD-20417&back=ada%3A[redacted]');
  expect(everything(captured)).not.toContain(SECRET);
});

test('a header that the application deleted is known', async () => {
  const handler = (req) => {
    delete req.headers['x-api-key'];
    use(SECRET);
  };
  const captured = await send(handler, { headers: { 'X-Api-Key': SECRET } }, { level: 'debug' });
  expect(used(captured)).toEqual(['[redacted]']);
});
