import { generateKeyPairSync } from 'node:crypto';
import bcrypt from 'bcryptjs';
import knex from 'knex';
import mysql from 'mysql2';
import { getLogger, withActivity, wrap } from 'overtime-apm';
import { expect, onTestFinished, test } from 'vitest';
import { capture, serve } from '../support/capture.js';

const logger = getLogger('app');
const RANDOM = 'a1B2c3D4e5F6g7H8i9J0k1L2m3N4o5P6q7R8';

async function printed(value, options = {}) {
  const { records } = await capture(options);
  logger.info('{Value}', value);
  return records[0].properties.Value;
}

async function errorMessage(message) {
  const { records } = await capture();
  logger.error(new Error(message));
  return records[0].error.message;
}

test.each([
  ['bcrypt', bcrypt.hashSync('kitten', 4)],
  ['argon2', `$argon2id$v=19$m=65536,t=3,p=4$c2FsdA$${RANDOM}`],
  [
    'PEM',
    generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }).trim(),
  ],
  ...['sk_live_', 'AIza', 'ghp_', 'xoxb-', 'sk-proj-'].map((prefix) => [prefix, prefix + RANDOM]),
  ['salt:hash', `${'9f86d081'.repeat(4)}:${'a2feaa0c'.repeat(16)}`],
  ['AKIA', `AKIA${'EXAMPLE2'.repeat(2)}`],
  ...['4242424242424242', '5555-5555-5555-4444', '3782 822463 10005'].map((card) => [card, card]),
])('%s is masked by its form', async (_, secret) => {
  expect(await printed(`got ${secret} here`)).toBe('got [redacted] here');
});

test.each([
  ...['4242424242424241', '1766208000000004', '9000000000000001', 'ORD-2024-000123', '$12.50'],
  ...['3f2b8c1e-5d4a-4b6f-9c7e-1a2b3c4d5e6f', '507f1f77bcf86cd799439011', 'task_live_preview'],
  ...['2026-12-20T05:00:00+01:00', '192.168.100.1234', '5551234567', 'pg@8.11.3-beta.rc'],
  ...[
    '/coupons?code=SUMMER20',
    `/orders/${RANDOM}`,
    '/services/shipping/rates',
    '/api/auth/users/507f1f77bcf86cd799439011',
    '/verify/order/507f1f77bcf86cd799439011',
    '/reset/how-to-reset-your-router-in-2026',
    'DE00123456789012345678',
  ],
  "select * from orders where id = 'A7'",
])('%s stays visible', async (text) => {
  expect(await printed(text, { personalData: true })).toBe(text);
});

test.each([
  ["to ada.o'neil+shop@example.org.", 'to [redacted]@example.org.'],
  ['/find?to=ada%2Bshop%40example.org', '/find?to=[redacted]%40example.org'],
  ['call +44 20 7946 0958 or (212) 555-0123', 'call [redacted] or [redacted]'],
  ['DE89 3704 0044 0532 0130 00, BE68 5390 0754 7034 EUR', '[redacted], [redacted] EUR'],
  [{ phone: '02079460958' }, { phone: '[redacted]' }],
])('personalData masks %j, which is otherwise shown', async (value, masked) => {
  expect(await printed(value, { personalData: true })).toEqual(masked);
  expect(await printed(value)).toEqual(value);
});

test.each([
  ['/bot123:AAsecret-x/sendMessage', '/bot[redacted]/sendMessage'],
  ['/services/T0123/B0456/secret', '/services/[redacted]'],
  [`/api/webhooks/1234/${RANDOM}`, '/api/webhooks/1234/[redacted]'],
  ['/reset/550e8400-e29b-41d4-a716-446655440000', '/reset/[redacted]'],
  ['/invite/V1StGXR8_Z5jdHi6B-myT', '/invite/[redacted]'],
  ['/verify/email/550e8400-e29b-41d4-a716-446655440000', '/verify/email/[redacted]'],
  [`/share/${RANDOM}`, '/share/[redacted]'],
  ['/maps?key=abc&q=Paris', '/maps?key=[redacted]&q=Paris'],
  ['/back?code=abc&state=7', '/back?code=[redacted]&state=7'],
])('an outgoing call to %s is masked', async (path, masked) => {
  const url = await serve((_req, res) => res.end());
  const { spans, records } = await capture({ redact: ['share'] });
  await withActivity('job', async () => (await fetch(url + path)).text());
  expect(spans[0].attributes['url.full']).toBe(url + masked);
  expect(records.find((each) => each.http).http.url).toBe(url + masked);
});

test.each([
  [{ redact: 'iban, email' }, ['iban', 'email']],
  [{ redact: ['user.iban', '*.email'] }, ['iban', 'email']],
  [{ reveal: ['tokenizer'] }, []],
])('%j masks %j', async (options, masked) => {
  const value = { iban: 'a', email: 'b', user: 'c', tokenizer: 'd', tokenizerKey: 'e' };
  const shown = await printed(value, options);
  expect(Object.keys(shown).filter((key) => shown[key] === '[redacted]')).toEqual([
    ...masked,
    ...(options.reveal ? [] : ['tokenizer']),
    'tokenizerKey',
  ]);
});

test('a function that hashes or encrypts shows no text, unless it is revealed', async () => {
  const profiles = { Default: { includeExecutionTime: false } };
  const { messages } = await capture({ profiles, reveal: ['hashRoute'] });
  const pad = wrap(function pad(_a, _b) {});
  const run = (name, fn, ...args) => wrap(fn, { name })(...args);
  run('Cipher.run', (text, key, _rounds) => pad(text, key) ?? 'out', 'order-1', 'fixed-key', 10);
  run('encrypt', ({ text }) => [text], { text: 'abc' });
  run('hashRoute', (text) => text, 'abc');
  run('findHashtag', (text) => text, 'abc');
  expect(messages().filter((each) => each.includes('Succeeded'))).toEqual([
    'pad("[redacted]", "[redacted]") | Succeeded.',
    'Cipher.run([redacted], [redacted], 10) | Succeeded: returnValue = [redacted].',
    'encrypt({text: [redacted]}) | Succeeded: returnValue = [[redacted]].',
    'hashRoute("abc") | Succeeded: returnValue = "abc".',
    'findHashtag("abc") | Succeeded: returnValue = "abc".',
  ]);
});

test('no literal of a failed knex statement on MySQL leaves in its error', async () => {
  const server = mysql.createServer((connection) => {
    connection.on('error', () => {});
    connection.serverHandshake({
      ...{ protocolVersion: 10, serverVersion: '8.0.0', connectionId: 1 },
      ...{ statusFlags: 2, characterSet: 8, capabilityFlags: 0xffffff & ~0x820 },
      authCallback(_user, accept) {
        accept(null);
        connection.sequenceId = 0;
      },
    });
    const refuse = () => {
      connection.writeError({ code: 1062, message: "Duplicate entry 'LIT'1' for key 'users.a'" });
      connection.sequenceId = 0;
    };
    connection.on('query', refuse);
  });
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  const { port } = server._server.address();
  const db = knex({ client: 'mysql2', version: '8.0.0', connection: { host: '127.0.0.1', port } });
  onTestFinished(async () => {
    await db.destroy();
    server.close();
  });
  const { records, spans } = await capture();
  for (const query of [
    db('users').insert({ a: 'LIT - 1', b: 987654 }),
    db('users').update({ password: "LIT'2\\" }).where({ a: 'LIT3' }),
  ]) {
    const error = await withActivity('save', async () => await query).catch((thrown) => thrown);
    expect(error.message).toContain('LIT');
    logger.warn('Failed: {Reason}', error.message);
  }
  expect(records.find((each) => each.error && each.source === 'save').error.message).toBe(
    "insert into `users` (`a`, `b`) values ([redacted], [redacted]) - Duplicate entry [redacted] for key 'users.a'",
  );
  expect(JSON.stringify([records, spans])).not.toMatch(/LIT|\b987654\b/);
});

test.each([
  [
    `update "t" set "a" = 'x''y', "b2" = $1, c = $q$x$q$ where n = 1.5 - column "a" isn't there`,
    `update "t" set "a" = [redacted], "b2" = $1, c = [redacted] where n = [redacted] - column "a" isn't there`,
  ],
  ["SELECT id FROM t WHERE a = 'x\\' AND b = 'y'", 'SELECT id FROM t WHERE a = [redacted]'],
  ['Key (email)=(a (b)) already exists.', 'Key (email)=[redacted] already exists.'],
  ['E11000 index: k_1 dup key: { k: "x" }', 'E11000 index: k_1 dup key: [redacted]'],
  ['invalid input syntax for type uuid: "x"', 'invalid input syntax for type uuid: [redacted]'],
  [
    "Incorrect integer value: 'x' for column 'n'",
    "Incorrect integer value: [redacted] for column 'n'",
  ],
  ["Please select a size from 'S' to 'XL'", "Please select a size from 'S' to 'XL'"],
  ["Cannot delete from cart 7: 'A7' is sold", "Cannot delete from cart 7: 'A7' is sold"],
  ["Cannot insert into list 7 the item 'A7'", "Cannot insert into list 7 the item 'A7'"],
])('the error %s', async (message, expected) => {
  expect(await errorMessage(message)).toBe(expected);
});

test.each([
  knex({ client: 'mssql' })('users').where({ name: 'LIT' }).first().toString(),
  knex({ client: 'mssql' })('my users').insert({ name: 'LIT' }).returning('id').toString(),
  "SELECT TOP 1 name FROM users WHERE name = 'LIT'",
  "select u.id uid from users u where name='LIT'",
  "select a + 1 total\nfrom users u\nleft join b on b.c = 'LIT'",
  "select 'LIT'",
  "select 'LIT' a from t",
  "UPDATE users u SET name='LIT'",
  "update only users set a='LIT'",
  "update `a` join `b` on a.id = b.id set `c` = 'LIT'",
  "INSERT\n  INTO users VALUES ('LIT')",
  "DELETE u\nFROM users u WHERE a = 'LIT'",
])('no literal of %j leaves in an error', async (statement) => {
  expect(await errorMessage(`Failed: ${statement} - Timeout`)).not.toContain('LIT');
  expect(await errorMessage(statement)).not.toContain('LIT');
});

test.each([
  'Could not select 3 seats for order 8812 at 14:30',
  'Could not select 3 seats from row 12',
  'Please select "size" for item 4471',
  'Failed to update order set 42 for customer 77',
  `Unexpected token '<', "<!DOCTYPE "... is not valid JSON`,
])('the error %s is shown as it is', async (message) => {
  expect(await errorMessage(message)).toBe(message);
});

test.each([
  `{"password": 'QZQZQZ'}`,
  '{"user":"ada","newPassword": QZQZQZQZQZQZQZ, "plan": "gold"}',
  '{"password":"QZQZQZQZQZQZQZ","a":}',
  'QZQZQZ',
])('the error of parsing %s quotes none of it', async (text) => {
  const { records } = await capture();
  try {
    JSON.parse(text);
  } catch (error) {
    logger.error('Refused: {Reason}', error.message, error);
  }
  expect(records[0].error.message).toMatch(/\[redacted\] is not valid JSON$/);
  expect(JSON.stringify(records)).not.toMatch(/QZ|ZQ|'Q'/);
});

test('a function that compares with a hash shows no text, and one that looks a hash up does', async () => {
  const { messages } = await capture();
  wrap(function compare(_value, _hash) {})('kitten', '9f86d081:a2feaa0c');
  wrap(function getCommit(_hash) {})('9f86d081');
  expect(messages().filter((each) => each.includes('Starting'))).toEqual([
    'compare([redacted], [redacted]) | Starting.',
    'getCommit("9f86d081") | Starting.',
  ]);
});

test('text that is masked by place is masked in the calls beneath and in its error, not beside', async () => {
  const { records } = await capture();
  const derive = wrap(function derive(input) {
    if (input === 'refused-text') throw new Error(`Cannot use ${input}`);
  });
  const relay = wrap((text) => derive(text), { name: 'relay' });
  const hashPassword = wrap(({ value }) => relay(value), { name: 'hashPassword' });
  const job = () => {
    hashPassword({ value: 'order-8812' });
    derive('order-8812');
    hashPassword({ value: 'refused-text' });
  };
  expect(() => withActivity('job', job)).toThrow('refused-text');
  const derived = records.filter((each) => each.source === 'derive' && each.outcome);
  expect(derived.map((each) => each.args.input)).toEqual([
    '[redacted]',
    'order-8812',
    '[redacted]',
  ]);
  expect(JSON.stringify(records)).not.toContain('refused-text');
});
