import { setTimeout as delay } from 'node:timers/promises';
import { wrap } from 'overtime-apm';
import { describe, expect, test, vi } from 'vitest';
import { testIncidents } from './incidents.js';
import { closing, knexOn, mysqlPool, POOLS } from './pools.js';
import { captureQueries, request, servers } from './support.js';

for (const { name, open, code, hasServer } of POOLS) {
  describe.runIf(hasServer)(`through ${name}, the warning tells`, () => {
    testIncidents(open, code);
  });
}

/** Brings about a leak and a deadlock, and returns what ends them. */
async function getStuck({ open }, n) {
  const [leaky, tight] = [open(1), open(2)];
  const leaked = await request(
    `leaky${n}`,
    wrap(() => leaky.take(), { name: 'Orders.save' }),
  );
  await request(`tidy${n}`, () => tight.take().then((connection) => connection.commit()));
  const held = [];
  let release;
  const both = new Promise((resolve) => (release = resolve));
  const stuck = ['a', 'b'].map((id) =>
    request(id + n, async () => {
      if (held.push(await tight.take()) === 2) release();
      await both;
      await tight.query('select 1');
    }),
  );
  return () => Promise.all([...[leaked, ...held].map((each) => each.commit()), ...stuck]);
}

/** Connections that look held for good, and are not. */
async function raiseNoAlarm() {
  const pool = closing(mysqlPool(2), 'end');
  await request('destroyed', async () => (await pool.getConnection()).destroy());
  const ended = mysqlPool(1);
  await request('ended', () => ended.getConnection());
  await ended.end();
  const kept = await request('handed on', () => pool.getConnection());
  for (let n = 0; n < 8; n++) await delay(450).then(() => kept.query('select 1'));
  kept.release();
}

// The alarms take seconds to go off, so all the libraries wait for theirs together.
test.runIf(servers.isRealPostgres && servers.mysql)(
  'each pool reports its leak once and its deadlock while it lasts, and nothing else',
  async () => {
    const { records } = await captureQueries();
    const reports = (kind) => records.filter(({ properties }) => properties?.pool === kind);
    const deadlocks = (n) => reports('deadlock').filter(({ requestId }) => requestId.endsWith(n));
    const [, ...endings] = await Promise.all([raiseNoAlarm(), ...POOLS.map(getStuck)]);
    await vi.waitUntil(
      () =>
        reports('leak').length >= POOLS.length && POOLS.every((_, n) => deadlocks(n).length > 1),
      15_000,
    );
    await Promise.all(endings.map((ending) => ending()));

    const leaks = reports('leak');
    expect(leaks.map(({ requestId }) => requestId).toSorted()).toEqual(
      POOLS.map((_, n) => `leaky${n}`),
    );
    for (const { message } of leaks)
      expect(message).toMatch(/^Leaked connection: .* taken by Orders\.save/);
    for (const { message } of reports('deadlock')) {
      expect(message).toMatch(
        /^Pool deadlock for .* All 2 are held by a request that waits for another: request [ab](\d) .*; request [ab]\1 /,
      );
    }
  },
);

for (const { name, open, hasServer } of POOLS) {
  test.runIf(hasServer)(
    `${name} has one wait for a full pool, and none for idle connections`,
    async () => {
      const pool = open(2);
      const ask = (id) => request(id, () => pool.query('select 1'));
      for (const each of await Promise.all([pool.take(), pool.take()])) await each.commit();
      const { records } = await captureQueries();
      await Promise.all(['a', 'b', 'c'].map(ask));
      const waits = records.filter(
        ({ source, outcome }) => source.endsWith('a connection') && outcome,
      );
      expect(waits).toMatchObject([{ source: 'waiting for a connection', requestId: 'c' }]);
    },
  );
}

test.runIf(servers.isRealPostgres)(
  'over a driver whose queries are not seen, a holder is named and a slow query is no deadlock',
  async () => {
    const { records } = await captureQueries({
      databases: { ignore: ['pg'] },
      profiles: { Default: { executionTimeThreshold: 1000 } },
    });
    const db = knexOn('pg', servers.postgres, 1);
    await request('r', () => Promise.all([db.raw('select pg_sleep(1.4)'), db.raw('select 1')]));
    expect(records.filter(({ properties }) => properties?.pool)).toEqual([]);
    expect(records.find(({ obstacle }) => obstacle).obstacle.text).toMatch(
      /by request r \(job\)\.( 1 asked earlier\.)?$/,
    );
  },
);
