import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { requestId } from 'overtime-apm';
import { createClient, createClientPool, defineScript } from 'redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { captureQueries, expectOwnQueries, request, servers, unique } from './support.js';

const QUICK = { profiles: { Default: { executionTimeThreshold: 100 } } };
const sources = (queries) => queries().map(({ source }) => source);
const numberIn = ({ db }) => Number(db.values.flat().at(-1));

function ioredis(options = {}, url = servers.redis) {
  const client = new Redis(url, { retryStrategy: () => 5, ...options }).on('error', () => {});
  onTestFinished(() => client.disconnect());
  return client;
}

function nodeRedis(options = {}, url = servers.redis) {
  const client = createClient({ url, socket: { reconnectStrategy: 5 }, ...options });
  client
    .on('error', () => {})
    .connect()
    .catch(() => {});
  onTestFinished(() => client.destroy());
  return client;
}

/** Each begins to connect, and takes commands at once. */
const CLIENTS = {
  ioredis(url) {
    const client = ioredis({}, url);
    return {
      client,
      send: (...words) => client.call(...words),
      multi: (commands) => client.multi(commands).exec(),
      pipeline: (commands) => client.pipeline(commands).exec(),
      subscribe: (channel, listener) => client.on('message', listener).subscribe(channel),
    };
  },
  'node-redis'(url) {
    const client = nodeRedis({}, url);
    const batch = (commands) =>
      commands.reduce((all, each) => all.addCommand(each), client.multi());
    return {
      client,
      send: (...words) => client.sendCommand(words),
      multi: (commands) => batch(commands).exec(),
      pipeline: (commands) => batch(commands).execAsPipeline(),
      subscribe: (channel, listener) => client.subscribe(channel, listener),
    };
  },
};

/** A way to the shared server whose connections this test may cut. */
async function relay() {
  const { hostname, port } = new URL(servers.redis);
  const sockets = [];
  const server = createServer((near) => {
    const far = connect(Number(port), hostname);
    sockets.push(near, far);
    near
      .on('error', () => {})
      .pipe(far.on('error', () => {}))
      .pipe(near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cut = () => sockets.splice(0).forEach((socket) => socket.destroy());
  onTestFinished(() => (server.close(), cut()));
  return { url: `redis://127.0.0.1:${server.address().port}`, cut };
}

describe.runIf(servers.redis).each(Object.entries(CLIENTS))('%s', (_, open) => {
  test('a command has its name and server, and neither its key nor the handshake', async () => {
    const { queries, records, spans } = await captureQueries();
    const key = unique('S3CRET');
    const reply = await request('r', async () => {
      const { client } = open();
      await client.setEx?.(key, 9, 'S3CRET');
      await client.setex?.(key, 9, 'S3CRET');
      await client.select(2);
      return client.get(key);
    });
    expect(reply).toBeNull();
    expect(sources(queries)).toEqual(['SETEX', 'SELECT', 'GET']);
    expect(spans.find(({ name }) => name === 'GET').attributes).toEqual({
      'request.id': 'r',
      'db.system.name': 'redis',
      'db.namespace': '2',
      'db.operation.name': 'GET',
      'server.address': '127.0.0.1',
      'server.port': Number(new URL(servers.redis).port),
    });
    expect(JSON.stringify([records, spans])).not.toContain('S3CRET');
  });

  test('an error has its code and no argument, also in the records of its callers', async () => {
    const { queries, records, spans, getLogger } = await captureQueries();
    const { send } = open();
    for (const words of [
      ['absent', "it's S3CRET", 'S3CRET'],
      ['xreadgroup', 'group', 'S3CRET', 'c', 'streams', unique('S3CRET'), '>'],
      [
        'eval',
        'return redis.error_reply("DENIED to " .. ARGV[1])',
        '0',
        `S3CRET\n${'x'.repeat(2000)}`,
      ],
      ['set S3CRET'],
    ]) {
      const error = await request('r', () => send(...words)).catch((thrown) => thrown);
      expect(error.message).toContain('S3CRET');
      getLogger('app').error('It failed: {Error}', error);
    }
    await expect(request('r', () => send('get'))).rejects.toThrow('wrong number');
    expect(queries().map(({ db }) => db.code)).toEqual(['ERR', 'NOGROUP', 'DENIED', 'ERR', 'ERR']);
    expect(queries().at(-1).error.message).toBe("ERR wrong number of arguments for 'get' command");
    expect(JSON.stringify([records, spans])).not.toContain('S3CRET');
  });

  test('includeValues shows keys, but never what AUTH and HELLO are given', async () => {
    const { queries, records, spans } = await captureQueries({
      databases: { includeValues: true },
    });
    const { send, pipeline } = open();
    await request('r', async () => {
      await send('exists', 'shown');
      await send('auth', 'nobody', 'S3CRET').catch(() => {});
      await send('hello', '3', 'S3CRET').catch(() => {});
      await pipeline([['auth', 'nobody', 'S3CRET']]).catch(() => {});
    });
    expect(queries().map(({ db }) => db.values)).toEqual([
      ['shown'],
      undefined,
      undefined,
      [['AUTH']],
    ]);
    expect(JSON.stringify([records, spans])).not.toContain('S3CRET');
  });

  test('a pipeline or a MULTI is one query, which fails if one of its commands does', async () => {
    const { queries } = await captureQueries();
    const { multi, pipeline } = open();
    const key = unique('key');
    const good = [
      ['setex', key, '9', 'text'],
      ['get', key],
      ['get', key],
    ];
    const bad = [
      ['get', key],
      ['lpop', key],
    ];
    const replies = await request('r', async () => {
      const both = [await pipeline(good), await multi(good)];
      for (const run of [pipeline, multi]) await run(bad).catch(() => {});
      return both;
    });
    expect(replies.flat(2).filter(Boolean)).toEqual(['OK', 'text', 'text', 'OK', 'text', 'text']);
    expect(
      queries().map(({ source, db }) => [source, db.statement, db.batchSize, db.code]),
    ).toEqual([
      ['PIPELINE', 'SETEX; GET', 3, undefined],
      ['MULTI', 'SETEX; GET', 3, undefined],
      ['PIPELINE', 'GET; LPOP', 2, 'WRONGTYPE'],
      ['MULTI', 'GET; LPOP', 2, 'WRONGTYPE'],
    ]);
  });

  test('200 requests have their own commands, before the connection is ready and during a reconnect', async () => {
    const { url, cut } = await relay();
    let redis;
    let reconnecting;
    let answered = 0;
    const lost = new Promise((resolve) => (reconnecting = resolve));
    expect.hasAssertions();
    await expectOwnQueries(
      async (n) => {
        if (redis === undefined) (redis = open(url)).client.once('reconnecting', reconnecting);
        await redis.send('echo', `${n}`);
        if (++answered === 200) cut();
        await lost;
        await redis.send('echo', `${n}`);
        await redis.multi([['echo', `${n}`]]);
      },
      numberIn,
      3,
    );
  });

  test('a subscriber’s messages are not the subscribing request’s', async () => {
    const { queries } = await captureQueries();
    const channel = unique('news');
    const other = open();
    let listener;
    const heard = new Promise((resolve) => {
      listener = () => other.send('ping').then(() => resolve(requestId()));
    });
    await request('r', () => open().subscribe(channel, listener));
    await other.send('publish', channel, 'hello');
    expect(await heard).toBeUndefined();
    expect(sources(queries)).toEqual(['SUBSCRIBE']);
  });
});

describe.runIf(servers.redis)('Redis', () => {
  test('a blocking command is neither overtime nor still running, but one stuck behind it is', async () => {
    const { records, queries } = await captureQueries({
      profiles: {
        Default: { executionTimeThreshold: '1m' },
        Quick: { executionTimeThreshold: 300 },
      },
      databases: { profile: 'Quick' },
    });
    const key = unique('jobs');
    const clients = Object.values(CLIENTS).flatMap((open) => [open(), open()]);
    const waits = clients.map(({ send }, n) =>
      request('r', () =>
        n % 2
          ? send('xread', 'block', '1500', 'streams', unique('s'), '$')
          : send('blpop', key, '0'),
      ),
    );
    const stuck = request('r', () => clients[0].send('ping'));
    await delay(1500);
    await ioredis().rpush(key, 'a', 'b');
    await Promise.all([...waits, stuck]);
    expect(queries()).toHaveLength(5);
    const warned = records.filter(({ level }) => level === 'warn').map(({ source }) => source);
    expect(new Set(warned)).toEqual(new Set(['PING']));
  });

  test('ioredis: 200 requests have their own commands with auto-pipelining and callbacks', async () => {
    const client = ioredis({ enableAutoPipelining: true, lazyConnect: true });
    expect.hasAssertions();
    await expectOwnQueries(
      (n) => new Promise((resolve) => client.echo(n, () => resolve(client.echo(n)))),
      numberIn,
      2,
    );
  });

  test('ioredis: an auto-pipelined command fails alone', async () => {
    const { queries } = await captureQueries();
    const client = ioredis({ enableAutoPipelining: true });
    await Promise.allSettled([request('a', () => client.get()), request('b', () => client.ping())]);
    const outcomes = queries().map(({ requestId: id, outcome }) => `${id} ${outcome}`);
    expect(outcomes.toSorted()).toEqual(['a failure', 'b success']);
  });

  test('node-redis: a script that the server does not know yet is no failure, and pings are nobody’s', async () => {
    const { queries } = await captureQueries();
    const SCRIPT = `return 7 -- ${unique('script')}`;
    const seven = defineScript({ SCRIPT, NUMBER_OF_KEYS: 0, parseCommand() {} });
    await request('r', async () => {
      const client = nodeRedis({ scripts: { seven }, pingInterval: 5 });
      expect(await client.seven()).toBe(7);
      await once(client, 'ping-interval');
    });
    expect(queries()).toMatchObject([{ source: 'EVALSHA', outcome: 'success' }]);
  });

  async function poolOfOne(options) {
    const pool = createClientPool({ url: servers.redis }, { maximum: 1, ...options });
    onTestFinished(() => pool.destroy());
    await pool.connect();
    return pool;
  }

  test('node-redis: 200 requests on a pool of one have their own commands', async () => {
    const pool = await poolOfOne({ acquireTimeout: 0 });
    expect.hasAssertions();
    await expectOwnQueries(
      (n) => pool.echo(`${n}`).then(() => pool.multi().echo(`${n}`).exec()),
      numberIn,
      2,
    );
  });

  test('node-redis: a full pool names its holder, also when the wait times out', async () => {
    const { warningOf } = await captureQueries(QUICK);
    const pool = await poolOfOne({ acquireTimeout: 150 });
    const holder = request('holder', () => pool.blPop(unique('jobs'), 0.4));
    await expect(request('waiter', () => pool.ping())).rejects.toThrow('Timeout');
    await holder;
    expect(warningOf('waiter').message).toMatch(
      /waiting for a connection .* The only one was held, for .* by request holder \(job\) in BLPOP\./,
    );
  });
});
