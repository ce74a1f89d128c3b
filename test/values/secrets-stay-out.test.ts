import express from 'express';
import { getLogger, middleware, wrap } from 'overtime-apm';
import { expect, test } from 'vitest';
import { capture, serve } from '../support/capture.js';
import { project } from '../support/project.js';
import { receiver } from '../support/receiver.js';

test('no exporter shows a secret from an argument, a result, a URL, an error or a property', async () => {
  const collector = await receiver();
  const { stdout, stderr } = await project({
    'postsharp.config.json': {
      redact: ['iban'],
      profiles: { Default: { executionTimeThreshold: 0.001, includeThisValue: true } },
      exporters: [
        { type: 'console' },
        { type: 'console', format: 'json' },
        { type: 'otlp', endpoint: collector.url },
      ],
    },
    'app.mjs': `
      import { createServer } from 'node:http';
      import { currentActivity, getLogger, middleware, wrap } from 'overtime-apm';
      const S = ['S3', 'CRET'].join('');
      const service = wrap({
        clientSecret: S,
        login(user, password, { apiKey }, [name, pwd], ...tokens) { return { user, accessToken: S, IBAN: S }; },
        getToken() { return S; },
        connect(url) { throw new Error('Cannot reach ' + url, { cause: { cookie: S } }); },
      });
      const server = createServer((req, res) => middleware(req, res, () => {
        currentActivity().setProperty('session_token', S);
        service.login({ headers: req.headers, raw: req.rawHeaders, req }, S, { apiKey: S }, ['visible', S], S, S);
        service.getToken();
        try { service.connect('postgres://app:' + S + '@db/shop'); } catch {}
        getLogger('app').warn('{Authorization} {Url} {Map}', S, new URL('https://a.test/?sig=' + S), new Map([['secret', S]]));
        res.writeHead(500).end();
      })).listen(0, '127.0.0.1', async () => {
        const query = '/pay?page=visible&access_token=' + S + '&X-Amz-Signature=' + S + '&user%5Bpassword%5D=' + S + '&iban=' + S;
        await fetch('http://127.0.0.1:' + server.address().port + query, { headers: { authorization: 'Bearer ' + S, cookie: 'a=' + S } });
        server.close();
      });`,
  }).run('app.mjs');
  const exported = JSON.stringify(
    [collector.spans, collector.logs, collector.metrics],
    (_, value) => (typeof value === 'bigint' ? 0 : value),
  );
  expect(stderr).toBe('');
  for (const output of [stdout, exported]) {
    expect(output).toContain('page=visible&access_token=[redacted]');
    expect(output).toContain('postgres://[redacted]@db/shop');
    expect(output).not.toContain('S3CRET');
  }
});

test.each([
  ...[
    'password',
    'newPassword',
    'PASSWORD_HASH',
    'x-api-key',
    'Set-Cookie',
    'userPIN',
    'JWTValue',
    'db.pass',
    'tax_id',
  ].map((name) => [name, true]),
  ...['author', 'passenger', 'shipping', 'design', 'key', 'inside'].map((name) => [name, false]),
])('the key %s is masked: %s', async (name, masked) => {
  const { records } = await capture({ redact: ['taxId'] });
  getLogger('app').info('{Value}', { [name]: 'shown' });
  expect(records[0].properties.Value[name]).toBe(masked ? '[redacted]' : 'shown');
});

test.each([
  ['redis://:p@ss@cache:6379/0', 'redis://[redacted]@cache:6379/0'],
  ['Server=db;Password=abc;User=app', 'Server=db;Password=[redacted];User=app'],
  ['{"user":"ann","password":"a \\" b"}', '{"user":"ann","password":[redacted]}'],
  ['{"body":"{\\"token\\":\\"abc\\"}"}', '{"body":"{\\"token\\":[redacted]}"}'],
  ['mongodb://app:a/b#c@one,two/shop', 'mongodb://[redacted]@one,two/shop'],
  ['http://host:81/users/@ann', 'http://host:81/users/@ann'],
  ['/go?next=%2Fa%3Ftoken%3Dabc%26b%3D1', '/go?next=%2Fa%3Ftoken%3D[redacted]%26b%3D1'],
  ['bearer sk_live_abc123', 'bearer [redacted]'],
  ['password => abc', 'password => [redacted]'],
  ['Invalid token: expired', 'Invalid token: expired'],
  ['Invalid token: a1b2 password: kitten', 'Invalid token: [redacted] password: [redacted]'],
  ['Cookie: a=1; b=2', 'Cookie: [redacted]'],
  ['sent Bearer abc123def to them', 'sent Bearer [redacted] to them'],
  ['eyJhbGciOi.eyJzdWIiOi.c2ln', '[redacted]'],
  ['/next?to=/login?token=abc', '/next?to=/login?token=[redacted]'],
  [
    'Basic information at 10:30, a=b, ann@example.com',
    'Basic information at 10:30, a=b, ann@example.com',
  ],
  [`${'x '.repeat(490)}https://user:${'p'.repeat(100)}@host`, expect.not.stringContaining('ppp')],
])('free text %#', async (text, expected) => {
  const { records } = await capture();
  getLogger('app').info('{Text}', text);
  expect(records[0].properties.Text).toEqual(expected);
});

test.each([
  ['/users/:id/reset/:resetToken', '/users/7/reset/S3CRET?a=1', '/users/7/reset/[redacted]'],
  ['/files/*folders/:signature', '/files/a/b/S3CRET', '/files/[redacted]/[redacted]/[redacted]'],
  ['/files{/:apiKey}', '/files/S3CRET', '/[redacted]/[redacted]'],
])('the path of a request to %s is masked', async (route, url, path) => {
  const { spans, records, closed } = await capture({ outgoing: false });
  await fetch(
    (await serve(
      express()
        .use(middleware)
        .get(route, (_req, res) => res.sendStatus(500)),
    )) + url,
  );
  await closed();
  expect(spans[0].attributes['url.path']).toBe(path);
  expect(JSON.stringify(records)).not.toContain('S3CRET');
});

test('a new name, a pattern or a misspelt notLogged unmasks nothing', async () => {
  const { messages } = await capture({ profiles: { Default: { includeExecutionTime: false } } });
  wrap(
    function getToken() {
      return 'S3CRET';
    },
    { name: 'Auth.fetch' },
  )();
  wrap(
    function pay(_id, { card }) {
      void card;
    },
    { notLogged: ['card'] },
  )(7, { card: 'S3CRET' });
  wrap(function store(_id, _card) {}, { notLogged: ['crad'] })(7, 'S3CRET');
  wrap({ count(_id) {} }, { notLogged: ['card'] }).count(7);
  expect(messages().filter((message) => message.includes('Succeeded'))).toEqual([
    'Auth.fetch() | Succeeded: returnValue = [redacted].',
    'pay(7, [redacted]) | Succeeded.',
    'store([redacted], [redacted]) | Succeeded.',
    'count(7) | Succeeded.',
  ]);
});
