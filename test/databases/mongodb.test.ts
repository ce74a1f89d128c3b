import { setTimeout as delay } from 'node:timers/promises';
import { MongoClient, ObjectId } from 'mongodb';
import { Mongoose } from 'mongoose';
import { expect, onTestFinished, test, vi } from 'vitest';
import { cursor, mongoMock } from './mongodb-mock.js';
import { captureQueries, expectOwnQueries, request } from './support.js';

const QUICK = { profiles: { Default: { executionTimeThreshold: 100 } } };

/** The client connects when it is first used. */
async function open(answer, options = {}) {
  const mock = await mongoMock(answer);
  const client = new MongoClient(mock.url, { maxPoolSize: 1, ...options });
  onTestFinished(() => client.close());
  return { ...mock, client, users: client.db().collection('users') };
}

test('a command has its shape without values, its server and its rows, in a record and a span', async () => {
  const { queries, spans } = await captureQueries();
  const { users, port } = await open();
  const filter = {
    _id: new ObjectId(),
    name: { $in: ['S3CRET', /S3CRET/, 7] },
    'seen.ann@S3CRET.example': true,
    'scores.507f1f77bcf86cd799439011.best': { $gt: new Date() },
  };
  const rows = await request('r', () => users.find(filter).sort({ name: 1 }).toArray());
  const statement =
    '{"find":"users","filter":{"_id":"?","name":{"$in":["?"]},"?":"?","scores.?.best":{"$gt":"?"}},"sort":{"name":"?"}}';
  expect(rows).toEqual([{ name: 'Ann' }]);
  expect(queries()).toMatchObject([{ source: 'find users', db: { statement, rows: 1 } }]);
  expect(spans.find(({ kind }) => kind === 'query').attributes).toEqual({
    'request.id': 'r',
    'db.system.name': 'mongodb',
    'db.namespace': 'shop',
    'db.operation.name': 'find',
    'db.collection.name': 'users',
    'db.query.text': statement,
    'db.response.returned_rows': 1,
    'server.address': '127.0.0.1',
    'server.port': port,
  });
});

test('a statement is bounded, does not depend on a list’s length, and calls no getter', async () => {
  const { queries } = await captureQueries();
  const { users } = await open();
  const letters = (n) => n.toString(26).replace(/\d/g, (digit) => 'qrstuvwxyz'[digit]);
  const wide = (value) =>
    Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`field_${letters(n)}`, value]));
  const deep = Array.from({ length: 50 }).reduce((inner) => ({ inner }), 1);
  const get = vi.fn(() => 1);
  const watched = () => Object.defineProperty({}, 'age', { get, enumerable: true });
  await users.findOne(watched());
  const callsWithoutUs = get.mock.calls.length;
  await request('r', async () => {
    for (const length of [1, 500]) await users.insertMany(Array.from({ length }, () => ({ a: 1 })));
    for (const filter of [wide(wide(1)), deep, watched()]) await users.findOne(filter);
  });
  const [one, many, ...rest] = queries().map(({ db }) => db);
  expect([one.rows, many.rows, many.statement]).toEqual([1, 500, one.statement]);
  expect(rest.map(({ statement }) => [statement.length <= 2001, statement.includes('…')])).toEqual([
    [true, true],
    [true, true],
    [true, false],
  ]);
  expect(get).toHaveBeenCalledTimes(callsWithoutUs * 2);
});

test('an error has its code and no value, and reaches the application as it is', async () => {
  const { queries, records, spans } = await captureQueries();
  const errmsg = "Failed to parse number 'S3CRET' in $convert";
  const duplicate = 'E11000 duplicate key error index: name_1 dup key: { name: "S3CRET" }';
  const { users } = await open((command) => {
    if (command.aggregate) return { ok: 0, code: 241, errmsg };
    if (command.insert)
      return { n: 0, writeErrors: [{ index: 0, code: 11_000, errmsg: duplicate }] };
  });
  await expect(request('r', () => users.aggregate([]).toArray())).rejects.toThrow(errmsg);
  await request('r', async () => {
    await expect(users.insertOne({})).rejects.toMatchObject({ code: 11_000, message: duplicate });
  });
  expect(queries()).toMatchObject([
    { outcome: 'failure', db: { code: '241' }, error: { message: 'Failed to parse number ?' } },
    { outcome: 'failure', db: { code: '11000' } },
  ]);
  expect(JSON.stringify([records, spans])).not.toContain('S3CRET');
});

test('handshakes, authentication and heartbeats are nobody’s, and a password is never shown', async () => {
  const { queries } = await captureQueries({ databases: { includeValues: true } });
  const { client, commands } = await open(undefined, {
    auth: { username: 'ann', password: 'S3CRET' },
    authMechanism: 'PLAIN',
    heartbeatFrequencyMS: 20,
    minHeartbeatFrequencyMS: 10,
  });
  await request('r', async () => {
    await client.db().command({ createUser: 'S3CRET', pwd: 'S3CRET' });
    await vi.waitUntil(() => commands.includes('hello'), 5000);
    await client.close();
  });
  await vi.waitUntil(() => commands.includes('endSessions'), 5000);
  expect(commands).toEqual(expect.arrayContaining(['ismaster', 'saslStart']));
  expect(queries().map(({ source }) => source)).toEqual(['createUser']);
  expect(JSON.stringify(queries())).not.toContain('S3CRET');
});

test('a getMore belongs to its reader, and is not slow while a change stream waits', async () => {
  const { queries } = await captureQueries(QUICK);
  const { users } = await open(async ({ find, aggregate, getMore }) => {
    if (find) return cursor([{ n: 1 }], 7);
    if (aggregate) return cursor([], 8);
    if (getMore === 7) return cursor([{ n: 2 }, { n: 3 }], 0, 'nextBatch');
    if (getMore === 8) return delay(200, cursor([{ _id: { at: 1 } }], 8, 'nextBatch'));
  });
  const found = users.find();
  await request('opener', () => found.next());
  expect(await request('reader', () => found.stream().toArray())).toEqual([{ n: 2 }, { n: 3 }]);
  await request('watcher', () => users.watch().next());
  expect(queries().map(({ requestId, source, db }) => [requestId, source, db.rows])).toEqual([
    ['opener', 'find users', 1],
    ['reader', 'getMore users', 2],
    ['watcher', 'aggregate users', 0],
    ['watcher', 'getMore users', 1],
  ]);
  expect(queries().at(-1).level).toBe('debug');
});

test('a full pool names its holder', async () => {
  const { warningOf } = await captureQueries(QUICK);
  const { users, commands } = await open(({ update }) => update && delay(300));
  const holder = request('holder', () => users.updateOne({}, { $set: { paid: true } }));
  await vi.waitUntil(() => commands.includes('update'), { interval: 5, timeout: 5000 });
  await Promise.all([holder, request('waiter', () => users.findOne())]);
  expect(warningOf('waiter').message).toMatch(
    /Time: waiting for a connection .* by request holder \(job\) in update users\.$/,
  );
});

test('200 requests on a pool of one each have their own queries', async () => {
  const { users } = await open();
  expect.hasAssertions();
  await expectOwnQueries(
    (n) => users.findOne({ n }).then(() => users.find({ n }).toArray()),
    ({ db }) => db.values.filter.n,
    2,
  );
});

test('so they have through Mongoose, which holds them back until one of them has connected', async () => {
  const { url } = await mongoMock();
  const mongoose = new Mongoose({ autoCreate: false, autoIndex: false });
  const User = mongoose.model('User', new mongoose.Schema({ n: Number }));
  onTestFinished(() => mongoose.disconnect());
  expect.hasAssertions();
  await expectOwnQueries(
    async (n) => {
      if (n === 6) await mongoose.connect(url, { maxPoolSize: 1 });
      await Promise.all([User.findOne({ n }), User.collection.findOne({ n })]);
    },
    ({ db }) => db.values.filter.n,
    2,
  );
});
